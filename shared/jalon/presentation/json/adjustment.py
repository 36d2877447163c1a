"""An adjustment as JSON: metres and gon, unrounded, with null for what is unknown or infinite.

It comes in pieces, as a million observations would take gigabytes as dictionaries.
"""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jalon.adjustment.network import ANGULAR
from jalon.geometry.angles import GON
from jalon.presentation.adjustment_report import Report

_PIECE = 10_000
_encode = json.JSONEncoder(allow_nan=False).encode


def adjustment_json(report: Report) -> Iterator[str]:
    """The JSON document in pieces to be joined, with a line for each point and observation."""
    ids: dict[str | None, str] = {point: _encode(point) for point in report.network.points} | {None: "null"}
    yield "{\n"
    for key, value in _summary(report).items():
        yield f'  "{key}": {_encode(value)},\n'
    yield '  "points": {'
    for at, point in enumerate(report.outcome.points):
        yield f"{',' * (at > 0)}\n    {ids[point]}: {_encode(_point(report, point))}"
    yield '\n  },\n  "observations": ['
    for at in range(0, len(report.network.observations), _PIECE):
        yield "," * (at > 0) + ",".join(_observations(report, slice(at, at + _PIECE), ids))
    yield "\n  ]\n}\n"


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _summary(report: Report) -> dict[str, Any]:
    outcome, observations = report.outcome, report.network.observations
    test = outcome.test
    return {
        "dof": outcome.dof,
        "m0": report.m0,
        "sigma_apr": report.conventions.sigma_apr if report.conventions else 1.0,
        "sigma_act": "aposteriori" if report.aposteriori else "apriori",
        "defect": outcome.defect,
        "iterations": outcome.iterations,
        "test": test and {"ratio": outcome.m0, "low": test.low, "high": test.high, "passed": bool(test.passed)},
        "ratios": {kind: ratio._asdict() for kind, ratio in outcome.ratios.items()},
        "search_complete": bool(outcome.search_complete),
        **({"left_out": [omitted._asdict() for omitted in report.left_out]} if report.left_out else {}),
        "blunders": [
            {
                "observation": blunder.index,
                "kind": (observation := observations[blunder.index]).kind,
                "from": observation.start,
                "to": observation.end,
                "w": _finite(blunder.w),
                "error": _finite(blunder.error / (GON if observation.kind in ANGULAR else 1)),
                "rivals": list(blunder.rivals),
            }
            for blunder in outcome.blunders
        ],
    }


def _point(report: Report, point: str) -> dict[str, Any]:
    adjusted, given = report.outcome.points[point], report.network.points[point]
    found: dict[str, Any] = {"east": adjusted.east, "north": adjusted.north, "height": adjusted.height}
    if report.conventions:
        east, north = adjusted.east, adjusted.north
        x, y = (None, None) if east is None or north is None else report.conventions.from_grid(east, north)
        found |= {"x": x, "y": y, "z": adjusted.height}
    return found | {
        "major": report.scaled(adjusted.major),
        "minor": report.scaled(adjusted.minor),
        "bearing": None if adjusted.bearing is None else adjusted.bearing / GON,
        "height_sigma": report.scaled(adjusted.height_sigma),
        "shift": _finite(adjusted.shift),
        "height_shift": _finite(adjusted.height_shift),
        "weakest": adjusted.weakest,
        "shift_limit": report.limits.get(point),
        "reliable": report.reliable(point),
        "plane": given.plane,
        "vertical": given.vertical,
    }


def _numbers(column: NDArray[np.float64]) -> list[str]:
    texts = list(map(repr, column.tolist()))
    for at in np.flatnonzero(~np.isfinite(column)).tolist():
        texts[at] = "null"
    return texts


def _observations(report: Report, piece: slice, ids: dict[str | None, str]) -> list[str]:
    observations, checks = report.network.observations[piece], report.outcome.checks
    units = np.array([GON if observation.kind in ANGULAR else 1.0 for observation in observations])
    columns = (
        checks.residual[piece] / units,
        checks.redundancy[piece],
        checks.w[piece],
        checks.detectable[piece] / units,
        checks.weight[piece],
    )
    if report.lines:
        places = [f'"line": {line}' for line in report.lines[piece]]
    else:
        places = [f'"place": {_encode(observation.place or None)}' for observation in observations]
    flags = ["true" if flagged else "false" for flagged in checks.flagged[piece].tolist()]
    return [
        f'\n    {{"kind": "{observation.kind}", "from": {ids[observation.start]},'
        f' "to": {ids[observation.end]}, "back": {ids[observation.back]},'
        f' "residual": {residual}, "redundancy": {share}, "w": {w}, "flagged": {flagged},'
        f' "detectable": {detectable}, "weight": {weight}, {place}}}'
        for observation, place, flagged, residual, share, w, detectable, weight in zip(
            observations, places, flags, *map(_numbers, columns), strict=True
        )
    ]
