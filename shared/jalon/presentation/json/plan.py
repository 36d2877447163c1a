"""A plan as the document that `jalon plan --json` prints."""

from typing import Any

from jalon.engine.planning import Plan
from jalon.presentation.text.plan import advice_text
from jalon.translation import ENGLISH, speaking


@speaking(ENGLISH)
def plan_json(plan: Plan) -> dict[str, Any]:
    return {
        "tapes": [
            {"from": tape.start, "to": tape.end, "serves": list(tape.serves), "purposes": list(tape.purposes)}
            for tape in plan.tapes
        ],
        "sights": [{"station": sight.station, "to": sight.target} for sight in plan.sights],
        "positions": [{"session": position.session or None, "id": position.point} for position in plan.positions],
        "unreachable": list(plan.unreachable),
        "reasons": {
            point: {"kind": reason, "text": advice_text(reason, plan.max_length)}
            for point, reason in plan.unreachable.items()
        },
        "undecided": list(plan.undecided),
        "max_length": plan.max_length,
    }
