"""The known point that a set-up or a GNSS session should measure before the crew leaves it."""

from itertools import takewhile
from typing import NamedTuple

from jalon.engine.control.determinations import Trust
from jalon.engine.observations.model import SourceId
from jalon.engine.proof.series import series_of
from jalon.engine.reliability.classes import Classification
from jalon.geometry.plane import Position, distance


class Closing(NamedTuple):
    """The known point to measure, and the new `points` since the last one that could hide a knock or a jump."""

    target: str
    points: tuple[str, ...]


def _open_marks(state: Classification, source: SourceId) -> list[str]:
    """The marks that a set-up or session has set since its last known point, and that wait for the proof."""
    setup = state.index.setups.get(source.key) if source.kind == "setup" else None
    known = (s for target, s in setup.sights.items() if target in state.control.placed) if setup else ()
    last = max((s.numbers[1] for s in known if state.control.placed[s.target].as_base is Trust.STRONG), default=-1)
    return sorted(
        point
        for point, exposure in state.marks.exposures.items()
        for check in state.marks.compared[point]
        if exposure.unproven and check.source == source and not check.closed
        if not check.sight or check.sight.numbers[1] > last
    )


def opening(state: Classification, near: Position) -> Closing | None:
    """The nearest sound control, on which a new session should begin."""
    control = (point for point in state.index.given if state.index.is_control(point) and point in state.locations)
    sound = [point for point in control if state.locations[point].as_base is Trust.STRONG]
    target = min(sound, key=lambda point: (distance(near, state.locations[point].position), point), default=None)
    return Closing(target, ()) if target else None


def closing(state: Classification, source: SourceId) -> Closing | None:
    """What would close a set-up or session. None if it is closed, or if the job has no known point for it."""
    index, locations, series = state.index, state.locations, series_of(state, source)

    def is_known(point: str) -> bool:
        return point in series.bases[1:] or locations[point].as_base is Trust.STRONG

    def is_open(point: str) -> bool:
        exposure = state.results[point].exposure
        # A declared traverse is checked by its closure.
        on_route = source.kind == "setup" and any(point in named.route for named in index.routes.values())
        return not on_route and exposure is not None and bool(exposure.unproven)

    since = list(takewhile(lambda point: not is_known(point), reversed(series.points)))
    if not (points := (*filter(is_open, dict.fromkeys(reversed(since))), *_open_marks(state, source))):
        return None
    origin = series.bases[0] if series.bases else points[-1]

    def remoteness(point: str) -> tuple[float, str]:
        return round(distance(locations[origin].position, locations[point].position), 3), point

    # A backsight is known to be in view, and the farthest shows a turn best.
    if backsights := series.bases[1:]:
        return Closing(min(backsights, key=lambda point: (-remoteness(point)[0], point)), points)
    control = [point for point in index.given if point != origin and index.is_control(point) and is_known(point)]
    if source.kind == "session" and (fit := index.fits.get(source.key)) and fit.status in ("too-few", "unchecked"):
        control = [point for point in control if point not in series.steps] or control
    return Closing(min(control, key=remoteness), points) if control else None
