"""The entries that store a step of a mutation, or withdraw the whole of it. Pass them to `Job.add` together."""

from collections.abc import Collection, Iterable

from jalon.book.entries import INSIDE, Constructed, Parcel
from jalon.book.ledger import Ledger, Standing
from jalon.book.verbs import named_points
from jalon.book.words import quote
from jalon.errors import InputError, cite
from jalon.geometry.division import Ring, Shape
from jalon.jobs.mutations.design import Step
from jalon.translation import _


def step_entries(ledger: Ledger, mutation: str, step: Step) -> list[str]:
    """The new points and the projected parcels, and voids for what an earlier step made and this one does away with."""
    shapes = {**step.parcels, **step.neighbours}
    standing = list(ledger.all_standing())
    replaced = [found for found in standing if _projected(found, mutation) in {*shapes, step.dissolved} - {None}]
    corners = {corner.id for shape in shapes.values() for ring in shape.rings for corner in ring}
    return [
        *_voids(standing, mutation, replaced, corners),
        *(
            f"constructed {quote(point)} {east:z.4f} {north:z.4f} "
            f"by={quote(_by(mutation) + INSIDE * (point in step.inside))}"
            for point, (east, north) in step.points.items()
        ),
        *(_parcel_line(name, shape, mutation) for name, shape in shapes.items()),
    ]


def withdrawal_entries(ledger: Ledger, mutation: str) -> list[str]:
    """Voids for a mutation's parcels, and for the points made for it that no other entry names."""
    standing = list(ledger.all_standing())
    if lines := _voids(standing, mutation, [found for found in standing if _projected(found, mutation)], ()):
        return lines
    raise InputError(_("there is no mutation {name}").format(name=cite(mutation)))


def _by(mutation: str) -> str:
    return f"mutation {mutation}"


def _projected(found: Standing, mutation: str) -> str | None:
    return found.entry.name if isinstance(found.entry, Parcel) and found.entry.mutation == mutation else None


def _voids(standing: list[Standing], mutation: str, parcels: Iterable[Standing], kept: Collection[str]) -> list[str]:
    refs = [found.ref for found in parcels]
    by = _by(mutation), _by(mutation) + INSIDE
    made = {f.ref: f.entry.id for f in standing if isinstance(f.entry, Constructed) and f.entry.by in by}
    going = {*refs, *made}
    named = {point for found in standing if found.ref not in going for point in named_points(found.entry)}
    refs += [ref for ref, point in made.items() if point not in named and point not in kept]
    return [f"void {ref}" for ref in refs]


def _parcel_line(name: str, shape: Shape, mutation: str) -> str:
    holes = f" holes={quote(' / '.join(map(_ring_text, shape.holes)))}" if shape.holes else ""
    return f"parcel {quote(name)} {_ring_text(shape.outer)}{holes} mutation={quote(mutation)}"


def _ring_text(ring: Ring) -> str:
    return " ".join(quote(corner.id) + (f" r={round(corner.radius, 6)}" if corner.radius else "") for corner in ring)
