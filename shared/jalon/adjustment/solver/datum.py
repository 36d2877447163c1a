"""The motions of a whole part that no observation sees, and how datum points take them up."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jalon.adjustment.solver.design import Design, Floats, Indices, Mask
from jalon.adjustment.solver.equations import ORIENTATION, Equations
from jalon.adjustment.solver.ordering import distinct

# Relative to the motion itself. Rounding gives 1e-14; a base of 10 m holding 30 km of network gives 1e-6.
_UNSEEN = 1e-10


class LoosePart(NamedTuple):
    """A part that can move as a whole. `motions` has a row per unknown; those `unheld` move no datum coordinate."""

    unknowns: Indices
    rows: Indices
    motions: Floats
    unheld: Floats


def geometry_of(design: Design) -> Design:
    """The design with equal weights, so that no choice of σ can hide or feign a defect."""
    return design.weighted(1 / design.reach)


def loose_parts(equations: Equations, design: Design, state: Floats, among: Mask) -> Iterator[LoosePart]:
    """The parts with an unknown in `among` that can shift, turn, tilt or change scale as a whole."""
    part, geometry = equations.part, geometry_of(design)
    scale = np.sqrt(equations.reference(geometry))
    row_part = np.where(equations.live.any(axis=1), part[equations.columns[:, 0]], -1)
    wanted = distinct(part[among & (scale > 0)])
    place = np.zeros(equations.count, dtype=np.intp)
    for unknowns, rows in zip(_members(part, wanted), _members(row_part, wanted), strict=True):
        place[unknowns] = np.arange(len(unknowns))
        candidates = similarities(equations, state, unknowns) * scale[unknowns, None]
        basis, sizes, _ = np.linalg.svd(unit_columns(candidates), full_matrices=False)
        basis = basis[:, sizes > 1e-7] / scale[unknowns, None]
        within_part = geometry._replace(columns=place[geometry.columns[rows]], coefficients=geometry.coefficients[rows])
        motions = basis @ _null_space(within_part.times(basis), _UNSEEN)
        if motions.shape[1]:
            held = (motions * scale[unknowns, None])[equations.table.datum[equations.slot[unknowns]]]
            yield LoosePart(unknowns, rows, motions, motions @ _null_space(held, _UNSEEN))


def similarities(equations: Equations, state: Floats, unknowns: Indices) -> Floats:
    """The motions of a whole, as columns: shifts east, north and up; a turn; scale in plan and height; two tilts."""
    axis, point = equations.axis[unknowns], equations.point[unknowns]
    places = np.nan_to_num(state[: equations.table.coordinates].reshape(-1, 3)[point])
    if (axis != ORIENTATION).any():
        # About one of its points, so that equal coordinates give exact zeros.
        places -= places[(axis != ORIENTATION).argmax()]
    east, north, up = places.T
    e, n, h, orientation = (axis == code for code in range(4))
    turn = e * north - n * east + orientation
    return np.column_stack([e, n, h, turn, e * east + n * north, h * up, e * up - h * east, n * up - h * north])


def unit_columns(columns: Floats) -> Floats:
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.where(lengths > 0, lengths, 1.0)


def _members(labels: Indices, wanted: Indices) -> Iterator[Indices]:
    order = np.argsort(labels, kind="stable")
    lows, highs = np.searchsorted(labels[order], wanted), np.searchsorted(labels[order], wanted, "right")
    return (order[low:high] for low, high in zip(lows, highs, strict=True))


def _null_space(matrix: Floats, limit: float) -> Floats:
    width = matrix.shape[1]
    _, sizes, axes = np.linalg.svd(np.linalg.qr(np.vstack([matrix, np.zeros((width, width))]), mode="r"))
    return np.asarray(axes[sizes < limit].T, dtype=float)


class Datum:
    """The move of a solution with a few coordinates `pinned` onto its datum (Baarda's S-transformation).

    `gauges` measure how much of each of the `motions` a set of corrections holds at the datum coordinates. Parts share
    these columns, since no unknown is in two of them.
    """

    def __init__(self, equations: Equations, design: Design, state: Floats) -> None:
        is_datum = equations.table.datum[equations.slot]
        self.parts = list(loose_parts(equations, design, state, is_datum)) if is_datum.any() else []
        self.defect = sum(part.motions.shape[1] for part in self.parts)
        self.sufficient = not any(part.unheld.shape[1] for part in self.parts)
        width = max((part.motions.shape[1] for part in self.parts), default=0)
        self.motions, self.gauges = np.zeros((equations.count, width)), np.zeros((equations.count, width))
        self.pinned = np.zeros(equations.count, dtype=bool)
        if not self.parts or not self.sufficient:
            return
        firmness = np.sqrt(equations.reference(design)) * (equations.axis != ORIENTATION)
        for unknowns, _, motions, _ in self.parts:
            in_datum, count = is_datum[unknowns], motions.shape[1]
            self.motions[unknowns, :count] = motions
            self.gauges[unknowns[in_datum], :count] = np.linalg.pinv(motions[in_datum]).T
            self.pinned[unknowns[_firmest(motions * firmness[unknowns, None])]] = True

    def drift(self, moves: Floats) -> Floats:
        """The motion of each part that comes closest to `moves` at its datum coordinates."""
        drift = np.zeros_like(moves)
        for part in self.parts:
            drift[part.unknowns] = self.motions[part.unknowns] @ (self.gauges[part.unknowns].T @ moves[part.unknowns])
        return drift


def _firmest(motions: Floats) -> list[int]:
    """The rows to pin: one for each motion, each as independent of the earlier ones as can be."""
    chosen = []
    for _ in range(motions.shape[1]):
        lengths = np.linalg.norm(motions, axis=1)
        chosen.append(row := int(lengths.argmax()))
        along = motions[row] / lengths[row]
        motions = motions - np.outer(motions @ along, along)
    return chosen
