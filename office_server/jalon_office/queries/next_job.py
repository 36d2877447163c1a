"""What a new job would take over from this one."""

from jalon.errors import InputError
from jalon.jobs.carry_over import CarryOver, carry_over
from jalon_office.compute.live_job import LiveJob


def carried_over(live: LiveJob, name: str) -> CarryOver:
    return carry_over(live.ledger, live.result, name)


def left_out(live: LiveJob) -> list[str]:
    """Says what would be left out, or why nothing can be taken over."""
    try:
        return carried_over(live, "").notices
    except InputError as error:
        return [str(error)]
