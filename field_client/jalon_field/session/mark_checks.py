"""What came of the check that has just been stored."""

from jalon.book.entries import Ref
from jalon.presentation.text.results import mark_check_text
from jalon_field.session.job_session import JobSession


async def check_outcome(session: JobSession, point: str, ref: Ref) -> tuple[str, bool | None] | None:
    """The words and the verdict for the check stored under `ref`. None if the engine has no answer."""
    try:
        checks = await session.ask(lambda engine, _ledger: engine.checks(point))
    except Exception:
        # The entry is on disk, and the screen says that the computation has failed.
        return None
    if (check := next((check for check in checks if ref in check.entries), None)) is None:
        return None
    ok = False if check.height_ok is False else check.ok
    sign = "!" if ok is None else "✓" if ok else "✗"
    return f"{sign} {point}: {mark_check_text(check)}", ok
