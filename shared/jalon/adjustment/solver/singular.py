"""Finds the points that the observations leave free to move, and says what they lack."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from jalon.adjustment.network import Network, SingularNetworkError
from jalon.adjustment.solver.arrays import DIRECTION, KINDS, NetworkArrays, kind_name
from jalon.adjustment.solver.cholesky import Factor
from jalon.adjustment.solver.datum import LoosePart, geometry_of, loose_parts, similarities, unit_columns
from jalon.adjustment.solver.design import Design, Floats, Indices, Mask, probes
from jalon.adjustment.solver.equations import ORIENTATION, Equations
from jalon.adjustment.solver.ordering import distinct

# A motion that is resisted less than this, relative to the reference diagonal, is free: doubles could not resolve it.
_SLACK = 1e-14
_MOVES = 1e-7
_LISTED = 5
_SEEDS = 24


class _Lack(NamedTuple):
    """What a loose point lacks, and whether only its height is loose."""

    text: str
    in_height: bool


def unstarted_error(table: NetworkArrays) -> SingularNetworkError:
    """The error for a network with points that have no start. What is loose without them is named too."""
    missing = np.isnan(table.given) & table.adjusted
    plane = missing[: table.coordinates].reshape(-1, 3)[:, :2]
    plane[:] = plane.any(axis=1, keepdims=True)
    lacks = _lacks(table, np.flatnonzero(missing), "no starting coordinates that the observations would give")
    rows = np.flatnonzero(~np.append(missing, False)[table.slots].any(axis=1))
    rest = table._replace(
        network=Network(table.network.points, [table.network.observations[row] for row in rows.tolist()]),
        adjusted=table.adjusted & ~missing,
        **{name: getattr(table, name)[rows] for name in ("kind", "start", "end", "slots", "value", "sigma", "lift")},
    )
    equations = Equations(rest)
    if not equations.count:
        return _error(table, lacks)
    state = equations.start()
    return _error(table, _faults(equations, equations.linearise(state), state, table) | lacks)


def singular_error(equations: Equations, design: Design, state: Floats) -> SingularNetworkError | None:
    """The error that names the loose points. None if the figure holds every point, however weakly."""
    faults = _faults(equations, design, state, equations.table)
    return _error(equations.table, faults) if faults else None


def _faults(equations: Equations, design: Design, state: Floats, whole: NetworkArrays) -> dict[int, _Lack]:
    geometry = geometry_of(design)
    reference = equations.reference(geometry)
    reference[reference == 0] = 1.0
    scale, is_point = np.sqrt(reference)[:, None], equations.axis != ORIENTATION
    free = _free_motions(equations, geometry, reference) * scale
    moving = _moving(free)
    is_datum = equations.table.datum[equations.slot]
    of_parts: dict[int, str] = {}
    for part in loose_parts(equations, design, state, moving):
        unknowns = part.unknowns
        if part.unheld.shape[1] < part.motions.shape[1]:
            moving[unknowns] = _outside_core(equations, part, free[unknowns], part.motions * scale[unknowns])
            if not moving[unknowns].all() and moving[unknowns][is_datum[unknowns]].any():
                # Datum points that are loose themselves hold nothing.
                held = (part.motions * scale[unknowns])[is_datum[unknowns] & ~moving[unknowns]]
                if not len(held) or np.linalg.matrix_rank(held, 1e-10) < part.motions.shape[1]:
                    moving[unknowns] = True
        if part.unheld.shape[1]:
            adrift = unknowns[_moving(part.unheld * scale[unknowns]) & is_point[unknowns]]
            moving[adrift] = True
            of_parts |= dict.fromkeys(equations.point[adrift].tolist(), _part_lacks(equations, state, part))
    otherwise = "too few observations, or a figure that does not fix the position"
    return _lacks(whole, np.sort(equations.slot[moving & is_point]), otherwise, of_parts)


def _moving(motions: Floats) -> Mask:
    return np.asarray(np.abs(motions).max(axis=1, initial=0.0) > _MOVES)


def _free_motions(equations: Equations, geometry: Design, reference: Floats) -> Floats:
    """Arbitrary motions, with all that an observation would see taken out. No pivot has to be judged."""
    slack = _SLACK
    while True:
        try:
            factor = Factor(equations.fronts, geometry, slack * reference)
            break
        except np.linalg.LinAlgError:
            if slack > 1:
                raise
            slack *= 10
    scale = np.sqrt(reference)[:, None]
    motions = probes(equations.count, 3) / scale
    for _ in range(30):
        seen = factor.solve(geometry.gather(geometry.times(motions)))
        motions -= seen
        if np.abs(seen * scale).max(initial=0.0) < _MOVES / 100:
            break
    return motions


def _outside_core(equations: Equations, part: LoosePart, free: Floats, motions: Floats) -> Mask:
    """The unknowns at fault in a free network, where everything moves: those outside its largest rigid piece."""
    columns = np.searchsorted(part.unknowns, equations.columns[part.rows])
    is_point = equations.axis[part.unknowns] != ORIENTATION
    # The best-observed sights are the likeliest to lie within that piece.
    columns = columns[np.argsort(-np.bincount(columns.ravel())[columns].min(axis=1), kind="stable")]
    best = np.ones(len(free), dtype=bool)
    untried = np.ones(len(columns), dtype=bool)
    for _ in range(_SEEDS):
        seed = np.zeros(len(free), dtype=bool)
        seed[columns[untried.argmax()]] = True
        untried[untried.argmax()] = False
        while np.linalg.matrix_rank(motions[seed], 1e-10) < motions.shape[1]:
            touching = seed[columns].any(axis=1) & ~seed[columns].all(axis=1)
            if not touching.any():
                break
            seed[columns[touching.argmax()]] = True
        outside = _moving(free - motions @ np.linalg.lstsq(motions[seed], free[seed])[0])
        if (outside & is_point).sum() < (best & is_point).sum():
            best = outside
        untried &= outside[columns].any(axis=1)
        if not untried.any():
            break
    return best


def _part_lacks(equations: Equations, state: Floats, part: LoosePart) -> str:
    candidates = similarities(equations, state, part.unknowns)
    shares = np.linalg.lstsq(unit_columns(candidates), part.unheld, rcond=1e-9)[0]
    shares /= np.abs(shares).max(axis=0)

    def rank(*kinds: int) -> int:
        return int(np.linalg.matrix_rank(shares[list(kinds)], 1e-6))

    # A turn about a fixed point shifts the part too; only a shift by itself shows that no point is fixed.
    count = shares.shape[1]
    wanting = {
        "fixed point": rank(2, 3, 4, 5, 6, 7) < count,
        "fixed height": rank(0, 1, 3, 4, 5, 6, 7) < count,
        "orientation": rank(3) > 0,
        "scale": rank(4) > 0,
        "vertical": rank(6, 7) > 0 and rank(3, 4, 6, 7) > rank(3, 4),
    }
    lacks = " and ".join(f"no {what}" for what, wanted in wanting.items() if wanted) or "no datum"
    return f"{lacks} for this part of the network"


def _lacks(
    table: NetworkArrays, slots: Indices, otherwise: str, of_parts: dict[int, str] | None = None
) -> dict[int, _Lack]:
    """What each point behind these slots lacks. A position counts before a height."""
    uses = np.bincount(table.slots.ravel() + 1, minlength=len(table.given) + 1)[1:]
    row_of = np.zeros(len(table.given) + 1, dtype=np.intp)
    row_of[table.slots] = np.arange(len(table.slots))[:, None]
    lacks: dict[int, _Lack] = {}
    for slot in distinct(slots).tolist():
        point, kind = slot // 3, int(table.kind[row_of[slot]]) if uses[slot] else DIRECTION
        if not uses[3 * point : 3 * point + 3].any():
            lack = "no observation"
        elif not uses[slot]:
            lack = "no observation of the height" if slot % 3 == 2 else "no observation of the position"
        elif uses[slot] == 1 and slot % 3 != 2:
            lack = f"only one {kind_name(KINDS[kind])}"
        else:
            lack = (of_parts or {}).get(point, "no height that the observations fix" if slot % 3 == 2 else otherwise)
        lacks.setdefault(point, _Lack(lack, slot % 3 == 2))
    return lacks


def _error(table: NetworkArrays, faults: dict[int, _Lack]) -> SingularNetworkError:
    groups: defaultdict[str, list[str]] = defaultdict(list)
    for point in sorted(faults):
        groups[faults[point].text].append(table.names[point])
    clauses = []
    for lack, names in groups.items():
        more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
        clauses.append(f"{', '.join(names[:_LISTED])}{more} {'has' if len(names) == 1 else 'have'} {lack}")
    return SingularNetworkError(
        f"the network is singular: {'; '.join(clauses)}",
        [table.names[point] for point in sorted(faults)],
        [faults[point].text for point in sorted(faults)],
        [table.names[point] for point, lack in faults.items() if lack.in_height],
    )
