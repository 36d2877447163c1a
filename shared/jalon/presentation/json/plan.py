"""A plan as the document that `jalon plan --json` prints."""

from typing import Any

from jalon.engine.planning import Plan, PlannedPosition, PlannedSight
from jalon.presentation.text.plan import Measurement, advice_text
from jalon.translation import ENGLISH, speaking


@speaking(ENGLISH)
def plan_json(plan: Plan) -> dict[str, Any]:
    return {
        "tapes": [
            {"from": tape.start, "to": tape.end, "serves": list(tape.serves), "purposes": list(tape.purposes)}
            for tape in plan.tapes
        ],
        "sights": list(map(_sight, plan.sights)),
        "positions": list(map(_position, plan.positions)),
        "unreachable": list(plan.unreachable),
        "reasons": {
            point: {"kind": reason, "text": advice_text(reason, plan.max_length)}
            for point, reason in plan.unreachable.items()
        },
        "undecided": list(plan.undecided),
        "stopped_early": list(plan.stopped),
        "max_length": plan.max_length,
    }


def measurement_json(measurement: Measurement) -> dict[str, Any]:
    if isinstance(measurement, PlannedSight):
        return {"kind": "sight", **_sight(measurement)}
    if isinstance(measurement, PlannedPosition):
        return {"kind": "position", **_position(measurement)}
    return {"kind": "tape", "from": measurement.start, "to": measurement.end}


def _sight(sight: PlannedSight) -> dict[str, Any]:
    return {"station": sight.station, "to": sight.target}


def _position(position: PlannedPosition) -> dict[str, Any]:
    return {"session": position.session or None, "id": position.point}
