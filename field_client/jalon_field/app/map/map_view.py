"""The map as a widget: follows the job, and pans, zooms and selects."""

import asyncio
import time
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING, ClassVar

from rich.cells import cell_len
from rich.segment import Segment
from textual import events
from textual.binding import Binding, BindingType
from textual.cache import LRUCache
from textual.geometry import Offset, Region
from textual.message import Message
from textual.strip import Strip

from jalon.book.entries import Parcel
from jalon.translation import N_, _, language
from jalon_field.app.map.canvas import Canvas, Cell
from jalon_field.app.map.loading import update_scene, whole_scene
from jalon_field.app.map.rows import as_pending, legend_rows, with_rover
from jalon_field.app.map.viewport import Viewport
from jalon_field.app.widgets.cached import CachedWidget
from jalon_field.session.job_session import JobSession

if TYPE_CHECKING:
    from jalon_field.app.map.scene import Scene, Spot

# Seconds that the map waits, so that an entry's own result is painted first.
_DELAY = 0.15
# A map that is slow to draw waits this many times as long as that took, up to a second, or three during a proof.
_IDLE_RATIO = 40
_MOST_PAUSES = 5
_TAPES_AT_ONCE = 500
_ROWS_AT_ONCE = 6
_ZOOM_STEP = 1.5
_REACH_IN_COLUMNS = 6
_INKS = ("control", "accepted", "open", "failed", "faint", "label", "line", "ellipse", "selected", "projected")


@dataclass
class PointChosen(Message):
    """The surveyor asked for the explanation of a point on the map."""

    point: str


@dataclass
class ParcelClicked(Message):
    """The surveyor clicked inside a parcel, away from any point. A legal parcel goes before a projected one."""

    parcel: Parcel


class MapView(CachedWidget, can_focus=True):
    """The map. It shows the job's work until it is panned or zoomed."""

    ALLOW_SELECT = False
    COMPONENT_CLASSES: ClassVar[set[str]] = {f"map--{ink}" for ink in _INKS}
    DEFAULT_CSS = """
    MapView {
        width: 1fr; height: 1fr; background: $background; color: $foreground;
        & > .map--control { color: $text-primary; }
        & > .map--accepted { color: $text-success; }
        & > .map--open { color: $text-warning; text-style: bold; }
        & > .map--failed { color: $text-error; text-style: bold; }
        & > .map--faint { color: $foreground 65%; }
        & > .map--label { color: $foreground; }
        & > .map--line { color: $text-primary; }
        & > .map--projected { color: $text-error; }
        & > .map--ellipse { color: $text-accent; }
        & > .map--selected { color: $background; background: $foreground; text-style: bold; }
    }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "pan(-1, 0)", N_("Pan"), key_display="←↑↓→"),
        Binding("right", "pan(1, 0)", show=False),
        Binding("up", "pan(0, -1)", show=False),
        Binding("down", "pan(0, 1)", show=False),
        Binding("plus,equals_sign", "zoom(1)", N_("In")),
        Binding("minus", "zoom(-1)", N_("Out")),
        Binding("a,home", "fit", N_("All")),
        Binding("n", "step(1)", N_("Next point")),
        Binding("p", "step(-1)", show=False),
        Binding("space", "select_middle", show=False),
        Binding("u", "next_left", N_("Not accepted")),
        Binding("s", "sights", N_("Sights")),
        Binding("g", "rover", N_("GNSS rover")),
        Binding("enter", "choose", N_("Explain")),
    ]

    def __init__(self, session: JobSession, *, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes)
        self.session = session
        self.viewport = Viewport()
        self._scene: Scene | None = None
        self._canvas: Canvas | None = None
        self._spots: list[Spot] = []
        self._legend: list[list[Cell]] = []
        self._language = language()
        # The points that the scene has yet to take in, or None for all.
        self._changed: set[str] | None = None
        # Those of them that each new entry has changed. The proof leaves links and outlines as they are.
        self._entered: list[set[str]] = []
        self._due = asyncio.Event()
        self._outdated = self._all_sights = self._dragged = self._selection_moved = self._whole = False
        self._fitting = self._plan_changed = True
        self._drag_start: Offset | None = None
        self._cost = 0.0
        self._rover_cell: tuple[int, int] | None = None
        self._strips: LRUCache[object, Strip] = LRUCache(256)

    def on_mount(self) -> None:
        session = self.session
        self._unsubscribe = [
            session.results_changed.subscribe(self._note_results),
            session.entries_computed.subscribe(self._note_entries),
            session.plan_changed.subscribe(self._note_plan),
            session.selection_changed.subscribe(lambda _point: self._note_selection()),
            session.rover.moved.subscribe(self._note_rover),
        ]
        self.run_worker(self._follow(), group="map")

    def on_unmount(self) -> None:
        for end in self._unsubscribe:
            end()

    def on_resize(self) -> None:
        width, height = self.size
        self._legend = legend_rows(width)[: max(height // 6, 1)]
        self.viewport = replace(self.viewport, columns=max(width, 1), rows=max(height - len(self._legend), 1))
        self._redraw()
        self._due.set()

    def on_show(self) -> None:
        self._due.set()

    def show_point(self, point: str) -> None:
        """Selects a point and brings it to the middle."""
        self.session.select(point)
        if found := self.session.points.get(point):
            self._move(replace(self.viewport, east=found.east, north=found.north))

    def _note_results(self, changed: set[str] | None) -> None:
        if changed is None or self._changed is None:
            self._changed = None
        else:
            self._changed |= changed
        self._due.set()
        # Only taking back an acceptance cannot wait.
        if not self._outdated and self._withdraws(changed):
            self._outdated = True
            self.refresh()

    def _note_entries(self, changed: set[str]) -> None:
        self._entered.append(changed)

    def _withdraws(self, changed: set[str] | None) -> bool:
        if changed is None or not self.session.current or self._scene is None:
            return True
        points, scene = self.session.points, self._scene
        return any(scene.accepts(name) for name in changed if name not in points or not points[name].accepted)

    def _note_rover(self) -> None:
        """Repaints the cells that the rover has left and entered. The drawing under it stays."""
        before, self._rover_cell = self._rover_cell, self._rover_now()
        if before != self._rover_cell:
            self.refresh(*(Region(0, cell[1], self.size.width, 1) for cell in (before, self._rover_cell) if cell))

    def _rover_now(self) -> tuple[int, int] | None:
        place = self.session.rover.place
        return self.viewport.cell(*place[:2]) if place and self.viewport.shows(*place[:2]) else None

    def _note_plan(self) -> None:
        self._plan_changed = True
        self._due.set()

    def _note_selection(self) -> None:
        self._selection_moved = True
        self._due.set()

    async def _follow(self) -> None:
        while True:
            await self._due.wait()
            if self._scene:
                await self._pause()
            self._due.clear()
            if self.session.current and self.size.area:
                await self._take_changes()

    async def _pause(self) -> None:
        """Waits for a gap between entries, though not for ever, as drawing a costly map would hold up the next one."""
        for _attempt in range(_MOST_PAUSES):
            entries = len(self.session.records)
            await asyncio.sleep(min(max(_DELAY, _IDLE_RATIO * self._cost), 3.0 if self.session.proving else 1.0))
            if entries == len(self.session.records):
                return

    async def _take_changes(self) -> None:
        changed, entered, self._changed, self._entered = self._changed, self._entered, set(), []
        try:
            if changed is None or self._scene is None:
                self._scene, self._plan_changed = await whole_scene(self.session), True
            elif (moved := self._scene.rank_again(changed, self.session.points)) or entered:
                await update_scene(self._scene, self.session, moved.union(*entered))
        except Exception:
            # The session reports a failed computation. The map must not end the app, nor show anything as accepted.
            self._changed, self._outdated = None, True
            self.refresh()
            return
        if self._plan_changed:
            await self._take_plan(self._scene)
        self._outdated = self._withdraws(self._changed)
        selected = self.session.points.get(self.session.selected or "")
        if self._selection_moved and selected and not self.viewport.shows(selected.east, selected.north):
            self.viewport = replace(self.viewport, east=selected.east, north=selected.north)
        self._selection_moved = False
        self._refit()
        # In steps, so that an entry made meanwhile waits for one of them at most.
        await self._yield_to_entries()
        self._drawn()
        for y in range(self.viewport.rows):
            if y % _ROWS_AT_ONCE == 0:
                await self._yield_to_entries()
            self.render_line(y)
        await self._yield_to_entries()
        self.refresh()

    async def _yield_to_entries(self) -> None:
        await asyncio.sleep(0.001)
        await self.session.give_way()

    async def _take_plan(self, scene: "Scene") -> None:
        self._plan_changed = False
        tapes = self.session.plan.tapes if self.session.plan else ()
        for count, (ends, wanted) in enumerate(await asyncio.to_thread(scene.plan_changes, tapes), 1):
            scene.set_planned(ends, wanted=wanted)
            if count % _TAPES_AT_ONCE == 0:
                await asyncio.sleep(0)

    def _refit(self) -> None:
        self._canvas = None
        if self._fitting and self._scene and (extent := self._scene.extent(whole=self._whole)):
            self.viewport = self.viewport.fitted(*extent)
        self._rover_cell = self._rover_now()

    def _redraw(self) -> None:
        self._refit()
        self.refresh()

    def _move(self, viewport: Viewport) -> None:
        self.viewport, self._fitting, self._selection_moved = viewport, False, False
        self._redraw()

    def _drawn(self) -> Canvas:
        if self._canvas:
            return self._canvas
        view, session = self.viewport, self.session
        if self._scene is None or not session.points:
            self._canvas, self._spots = Canvas(view.columns, view.rows), []
            text = _("No point has coordinates yet.") if self._scene else _("Computing…")
            self._canvas.write(max((view.columns - cell_len(text)) // 2, 0), view.rows // 2, text, "faint")
            return self._canvas
        from jalon_field.app.map.drawing import draw

        began, name, station = time.thread_time(), session.selected or "", session.station
        sights = None if self._all_sights else [name, station.id if station else ""]
        self._spots = self._scene.spots(view)
        selected = (name, session.points[name]) if name in session.points else None
        spans = list(self._scene.spans(view, sights))
        self._canvas = draw(view, self._spots, spans, selected, self._scene.parcels.numbers(view))
        self._cost = time.thread_time() - began
        return self._canvas

    def draw_rows(self, crop: Region) -> list[Strip]:
        if self._language != language():
            self._language = language()
            self.on_resize()
        return super().draw_rows(crop)

    def render_line(self, y: int) -> Strip:
        if y < self.viewport.rows:
            cells = self._drawn().row(y)
            if self._outdated or not self.session.current:
                cells = [as_pending(cell) for cell in cells]
            if self._rover_cell and self._rover_cell[1] == y:
                cells = with_rover(cells, self._rover_cell[0])
        else:
            cells = next(iter(self._legend[y - self.viewport.rows :]), [])
        if (strip := self._strips.get(key := (*cells, self.size.width))) is None:
            styles = {ink: self.get_component_rich_style(f"map--{ink}") for ink in _INKS} | {"": self.rich_style}
            runs = groupby(cells, key=lambda cell: cell[1])
            segments = [Segment("".join(cell[0] for cell in run), styles[ink]) for ink, run in runs]
            strip = self._strips[key] = Strip(segments).adjust_cell_length(self.size.width, styles[""])
        return strip

    def notify_style_update(self) -> None:
        self._strips.clear()
        super().notify_style_update()

    def action_pan(self, across: int, down: int) -> None:
        self._move(self.viewport.panned(across * self.viewport.columns / 8, down * self.viewport.rows / 6))

    def action_zoom(self, way: int) -> None:
        point = self.session.points.get(self.session.selected or "")
        about = (point.east, point.north) if point and self.viewport.shows(point.east, point.north) else None
        self._move(self.viewport.zoomed(_ZOOM_STEP**way, about))

    def action_fit(self) -> None:
        """Shows everything. Pressed again, it goes back to the work, if that lies on a background."""
        self._fitting, self._whole = True, not (self._fitting and self._whole)
        self._redraw()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "rover" or self.session.rover.settings is not None

    def action_rover(self) -> None:
        if place := self.session.rover.place:
            self._move(replace(self.viewport, east=place.east, north=place.north))

    def action_sights(self) -> None:
        self._all_sights = not self._all_sights
        self._redraw()

    def action_step(self, way: int) -> None:
        """Selects the next or the previous point in view, in reading order."""
        self._drawn()
        if names := [spot.point for spot in self._spots]:
            at = names.index(self.session.selected) + way if self.session.selected in names else min(way, 0)
            self._select(names[at % len(names)])

    def action_next_left(self) -> None:
        session = self.session
        after = session.index(session.selected) + 1 if session.selected else 0
        in_turn = (*session.ids[after:], *session.ids[:after])
        placed = ((name, session.points[name]) for name in in_turn if name in session.points)
        if point := next((name for name, found in placed if not (found.accepted or found.background)), None):
            self._select(point)
            if not self.viewport.shows(session.points[point].east, session.points[point].north):
                self.show_point(point)

    def action_select_middle(self) -> None:
        self._select_near(Offset(self.viewport.columns // 2, self.viewport.rows // 2), self.viewport.columns)

    def action_choose(self) -> None:
        if self.session.selected:
            self.post_message(PointChosen(self.session.selected))

    def _select(self, point: str) -> None:
        self.session.select(point)
        self._redraw()

    def _select_near(self, place: Offset, reach: int) -> bool:
        def apart(spot: "Spot") -> int:
            return (spot.column - place.x) ** 2 + (2 * (spot.row - place.y)) ** 2

        self._drawn()
        nearest = min(self._spots, key=apart, default=None)
        if nearest is None or apart(nearest) > reach**2:
            return False
        self._select(nearest.point)
        return True

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self._drag_start, self._dragged = event.screen_offset, False
        self.capture_mouse()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._drag_start is not None and (moved := self._drag_start - event.screen_offset):
            self._drag_start, self._dragged = event.screen_offset, True
            self._move(self.viewport.panned(*moved))

    def on_mouse_up(self) -> None:
        self._drag_start = None
        self.release_mouse()

    def on_click(self, event: events.Click) -> None:
        place = event.get_content_offset(self)
        if place is None or self._dragged:
            return
        if self._select_near(place, _REACH_IN_COLUMNS):
            if event.chain > 1:
                self.action_choose()
        elif self._scene and (parcels := self._scene.parcels.at(*self.viewport.ground(*place))):
            self.post_message(ParcelClicked(parcels[0]))

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._wheel(event, 1)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._wheel(event, -1)

    def _wheel(self, event: events.MouseEvent, way: int) -> None:
        event.stop()
        about = self.viewport.ground(*event.get_content_offset_capture(self))
        self._move(self.viewport.zoomed(_ZOOM_STEP**way, about))
