"""One point: why it has its class, and what may have been keyed wrongly."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.widgets import Static

from jalon.engine.explanation import Explanation
from jalon.engine.slips import Slip
from jalon.errors import InputError
from jalon.presentation.text.explanation import entry_text, more_shots_text, sections, title
from jalon.presentation.text.results import finding_text, height_text, number_text
from jalon.presentation.text.slips import slip_text
from jalon.translation import N_, _
from jalon_field.app.panels.summary_bar import proof_progress
from jalon_field.app.widgets.confirmation import confirm
from jalon_field.app.widgets.page import JobPage
from jalon_field.app.widgets.verdicts import verdict
from jalon_field.session.job_session import JobSession


class PointScreen(JobPage):
    HEADING = N_("Point")
    AUTO_FOCUS = "VerticalScroll"
    DEFAULT_CSS = """
    PointScreen #verdict { padding: 0 1; background: $panel; text-style: bold; }
    PointScreen VerticalScroll { scrollbar-size: 1 1; }
    PointScreen #explanation { max-width: 120; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(str(n), f"apply({n})", N_("Apply this correction"), show=n == 1) for n in range(1, 10)),
        Binding("n", "step(1)", N_("Next")),
        Binding("p", "step(-1)", N_("Previous")),
        Binding("l", "log", N_("Its entries")),
        Binding("m", "map", N_("Map")),
    ]

    def __init__(self, session: JobSession, point: str) -> None:
        super().__init__(session)
        self.point = point
        self._explained: Explanation | None = None
        self._verdict, self._body = Static(id="verdict"), Static(id="explanation", classes="prose")

    def compose_body(self) -> ComposeResult:
        yield self._verdict
        yield VerticalScroll(self._body)

    def on_mount(self) -> None:
        self.session.select(self.point)

    def show_results(self) -> None:
        point, (grade, status, tone) = self.session.points.get(self.point), verdict(self.session, self.point)
        place = (number_text(point.east), number_text(point.north), height_text(point)) if point else ()
        self.set_heading(self.point, "  ".join(place).strip())
        self._verdict.update(Text(self.lag or _("Class {grade}: {status}").format(grade=grade, status=status)))
        self._verdict.set_classes(tone)
        # The old explanation may say that the point is accepted.
        self._explained = None
        self._body.update(Text("" if self.lag else self._so_far() if self.session.proving else _("Computing…")))
        self.refresh_bindings()
        self.run_if_current(self._explain)

    def _so_far(self) -> str:
        """What the explanation waits for, and the findings that are known about the point meanwhile."""
        session = self.session
        about = session.findings.about([self.point]).values()
        return "\n\n".join(
            [
                f"{_('The explanation follows once the proof is complete.')} ({proof_progress(session)})",
                *(finding_text(finding, session.settings.angles) for finding in about),
            ]
        )

    async def _explain(self) -> None:
        point = self.point
        # The engine would complete the proof at one go, and new entries would wait for it.
        await self.session.until_proved()
        try:
            found = await self.session.ask(lambda engine, _ledger: engine.explain(point))
        except InputError as error:
            self._body.update(Text(str(error)))
            return
        except Exception as error:
            self._body.update(Text(_("The computation failed: {cause}").format(cause=error)))
            return
        self._explained = found
        self._body.update(_worded(found))
        self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "apply":
            return self._explained is not None and parameters[0] in range(1, len(self._explained.slips) + 1)
        return True

    def action_apply(self, number: int) -> None:
        if not self._explained:
            return
        slip, count = self._explained.slips[number - 1], len(self.session.records)

        def lines(_typed: str) -> list[str]:
            if len(self.session.records) != count:
                raise InputError(_("The job has changed meanwhile. Cancel, and look at the suggestion again."))
            return [line for applied in (slip, *slip.companions) for line in applied.lines]

        question = _("Apply correction {number}?").format(number=number)
        confirm(self, question, _proposal(slip), lines)

    def action_step(self, way: int) -> None:
        if ids := self.session.ids:
            self.point = ids[(self.session.index(self.point) + way) % len(ids)]
            self.session.select(self.point)
            self.remark.say()
            self.show_results()

    def action_log(self) -> None:
        from jalon_field.app.screens.log.screen import LogScreen

        self.app.push_screen(LogScreen(self.session, self.point))

    def action_map(self) -> None:
        from jalon_field.app.screens.map import MapScreen

        self.app.push_screen(MapScreen(self.session))


def _worded(explanation: Explanation) -> Text:
    parts = sections(explanation)
    # On a small screen, what to do about it comes before the evidence.
    parts.sort(key=lambda part: {"summary": 0, "checks": 1, "slips": 1, "exposure": 2, "remedies": 3}.get(part.key, 4))
    text = Text()
    for _key, heading, lines in parts:
        text.append(f"\n{heading}\n" if heading else "\n", "bold underline")
        text.append("\n".join(lines) + "\n")
    text.append(f"\n{title('entries')}\n", "bold underline")
    text.append("\n".join("  ".join(filter(None, (e.ref, e.crew, entry_text(e)))) for e in explanation.entries))
    text.append(f"\n{more_shots_text(explanation)}")
    return text


def _proposal(slip: Slip) -> str:
    lines = []
    for part in (slip, *slip.companions):
        lines += [slip_text(part), ""]
        for correction in part.corrections:
            lines += [f"− {correction.old}", f"+ {correction.new or correction.line}", ""]
    if slip.voids:
        return "\n".join([*lines, _("A voided entry stays in the log, and can be restored.")])
    return "\n".join([*lines, _("Apply it only if your notes or a new measurement bear it out.")])
