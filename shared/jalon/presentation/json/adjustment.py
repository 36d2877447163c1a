"""An adjustment as JSON: metres and gon, unrounded, with null for what is unknown or infinite.

It comes in pieces, as a million observations would take gigabytes as dictionaries.
"""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args

import numpy as np

from jalon.adjustment.network import ANGULAR, Kind, Role
from jalon.geometry.angles import GON
from jalon.presentation.adjustment_report import Report
from jalon.presentation.json.numbers import number_texts

_PIECE = 3000
_encode = json.JSONEncoder(allow_nan=False).encode
_WORDS = {word: _encode(word) for word in (None, True, False, *get_args(Role), *get_args(Kind))}


def adjustment_json(report: Report) -> Iterator[str]:
    """The JSON document in pieces to be joined, with a line for each point and observation."""
    ids: dict[str | None, str] = {point: _encode(point) for point in report.network.points} | {None: "null"}
    yield "{\n"
    for key, value in _summary(report).items():
        yield f'  "{key}": {_encode(value)},\n'
    yield '  "points": {'
    points = list(report.outcome.points)
    for at in range(0, len(points), _PIECE):
        yield "," * (at > 0) + _points(report, points[at : at + _PIECE], ids)
    yield '\n  },\n  "observations": ['
    for at in range(0, len(report.network.observations), _PIECE):
        yield "," * (at > 0) + _observations(report, slice(at, at + _PIECE), ids)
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


def _points(report: Report, points: list[str], ids: dict[str | None, str]) -> str:
    adjusted, given = [report.outcome.points[p] for p in points], [report.network.points[p] for p in points]
    east, north, height, major, minor, bearing, height_sigma, shift, height_shift, _ = np.array(adjusted, dtype=float).T
    columns = {"east": number_texts(east), "north": number_texts(north), "height": number_texts(height)}
    if report.conventions:
        # A position is both coordinates or none.
        x, y = np.where(np.isnan(east + north), np.nan, report.conventions.from_grid(east, north))
        columns |= {"x": number_texts(x), "y": number_texts(y), "z": columns["height"]}
    columns |= {
        "major": number_texts(major * report.scale),
        "minor": number_texts(minor * report.scale),
        "bearing": number_texts(bearing / GON),
        "height_sigma": number_texts(height_sigma * report.scale),
        "shift": number_texts(shift),
        "height_shift": number_texts(height_shift),
        "weakest": ["null" if point.weakest is None else str(point.weakest) for point in adjusted],
        "shift_limit": number_texts(np.array([report.limits.get(point) for point in points], dtype=float)),
        "reliable": [_WORDS[report.reliable(point)] for point in points],
        "plane": [_WORDS[point.plane] for point in given],
        "vertical": [_WORDS[point.vertical] for point in given],
    }
    return _lines([f"\n    {ids[point]}: " for point in points], columns)


def _lines(starts: list[str], columns: Mapping[str, Iterable[str]]) -> str:
    """An object after each of `starts`, with its members from `columns`. Filled in by column, which is the quickest."""
    line = [text for at, key in enumerate(columns) for text in (f'{", " if at else "{"}"{key}": ', "")]
    texts, step = ["", *line, "},"] * len(starts), len(line) + 2
    texts[::step], texts[-1] = starts, "}"
    for at, column in enumerate(columns.values(), 1):
        texts[2 * at :: step] = column
    return "".join(texts)


def _observations(report: Report, piece: slice, ids: dict[str | None, str]) -> str:
    observations, checks = report.network.observations[piece], report.outcome.checks
    units = np.array([GON if observation.kind in ANGULAR else 1.0 for observation in observations])
    columns = {
        "kind": [_WORDS[observation.kind] for observation in observations],
        "from": [ids[observation.start] for observation in observations],
        "to": [ids[observation.end] for observation in observations],
        "back": [ids[observation.back] for observation in observations],
        "residual": number_texts(checks.residual[piece] / units),
        "redundancy": number_texts(checks.redundancy[piece]),
        "w": number_texts(checks.w[piece]),
        "flagged": [_WORDS[flagged] for flagged in checks.flagged[piece].tolist()],
        "detectable": number_texts(checks.detectable[piece] / units),
        "weight": ["1.0" if weight == 1.0 else repr(weight) for weight in checks.weight[piece].tolist()],
    }
    if report.lines:
        columns["line"] = [f"{line}" for line in report.lines[piece]]
    else:
        columns["place"] = [_encode(observation.place or None) for observation in observations]
    return _lines(["\n    "] * len(observations), columns)
