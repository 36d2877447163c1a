"""A step of a mutation in words, for the commands and the app."""

from jalon.jobs.mutations.design import Step
from jalon.presentation.text.results import listed
from jalon.translation import _


def step_text(step: Step) -> list[str]:
    """The new areas, the new points, and the neighbours that gain a corner."""
    lines = [_("Parcel {name}: {area} m²").format(name=n, area=f"{s.area:.2f}") for n, s in step.parcels.items()]
    for point, (east, north) in step.points.items():
        lines.append(_("New point {point}: {place}").format(point=point, place=f"{east:z.3f} {north:z.3f}"))
    if step.neighbours:
        lines.append(_("Neighbours that gain a corner: {names}").format(names=listed(list(step.neighbours))))
    return lines
