"""The app's connection to a GNSS receiver: where it is, its session, and the measuring of a point."""

import asyncio
import secrets
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING

from jalon.book.settings import Settings
from jalon.book.words import quote
from jalon.errors import InputError
from jalon.live.occupation import Occupation
from jalon.live.port import Arrival, ConnectionChange, Port, PortSettings, Timeouts
from jalon.readers.nmea.epochs import Epoch, EpochReader
from jalon.readers.nmea.standing import Mean
from jalon.translation import _
from jalon_field.session.subscriptions import Subscriptions

if TYPE_CHECKING:
    from jalon.geometry.geodetic import GeodeticConverter, GridPlace

_DAY = 86_400


class RoverLink:
    """Follows a receiver. A position causes no work but its conversion and the call of `moved`.

    `epoch` and `place` are None from the moment that the link is lost or silent, and `fault` then says which.
    """

    def __init__(self, job_settings: Callable[[], Settings]) -> None:
        self._job_settings = job_settings
        self._port: Port | None = None
        self._starting = asyncio.Lock()
        self._listening: asyncio.Task[None] | None = None
        self._watchdog: asyncio.TimerHandle | None = None
        self._reader = EpochReader()
        # When the present fix began, and the name that its session gave itself.
        self._fix: tuple[datetime, str] | None = None
        self._measured: asyncio.Future[str | None] | None = None
        self.timeouts = Timeouts()
        self.fault: str | None = None
        self.epoch: Epoch | None = None
        # The foot of the pole. It has no height until the pole's is known.
        self.place: GridPlace | None = None
        self.no_height: str | None = None
        self.pole: float | None = None
        self.given_name = ""
        self.occupation: Occupation | None = None
        self.point = ""
        # After each epoch, and after any change of state.
        self.moved: Subscriptions[[]] = Subscriptions()
        self.ring: Callable[[], None] = lambda: None

    @property
    def settings(self) -> PortSettings | None:
        """The port's settings, or None unless it listens."""
        return self._port.settings if self._port else None

    @property
    def session_name(self) -> str | None:
        """The session that a point would now belong to."""
        return self.given_name or (self._fix[1] if self._fix else None)

    @property
    def damaged(self) -> int:
        return self._reader.damaged

    async def start(self, settings: PortSettings) -> None:
        """Opens the port and begins to follow the receiver. Raises InputError."""
        port, job = Port(settings, self.timeouts), self._job_settings()
        async with self._starting:
            # A grid that was missing may have been fetched since.
            _converter.cache_clear()
            self.no_height = (await asyncio.to_thread(_converter, job.crs, job.heights)).no_height
            await self.stop()
            await port.open()
            self._port, self._reader = port, EpochReader()
            self._lose(_("no position from the receiver"))
            self._listening = asyncio.create_task(self._listen(port))

    async def stop(self) -> None:
        if self._port and self._listening:
            self._port.stop()
            await asyncio.shield(self._listening)

    def require_ready(self) -> None:
        """Raises InputError unless a point can be begun."""
        if not self._port:
            raise InputError(_("No receiver is connected. Press Ctrl+Y."))
        if self.pole is None:
            raise InputError(_("Give the pole's height first."))
        if self.occupation:
            raise InputError(_("Measuring {point}").format(point=self.point))

    def require_position(self) -> None:
        """Raises InputError without a position, as nothing would then show that the pole stays where it is."""
        if not self.place:
            raise InputError(_("no position from the receiver"))

    async def measure(self, point: str) -> str | None:
        """Waits for a mean, and gives its `gnss` line. None if it was cancelled. Raises InputError."""
        self.require_ready()
        self._measured = asyncio.get_running_loop().create_future()
        self.point, self.occupation = point, Occupation(self.epoch)
        if not self.epoch:
            self.occupation.interrupt("none")
        self.moved.publish()
        try:
            return await self._measured
        finally:
            self._measured = self.occupation = None
            self.moved.publish()

    def cancel(self) -> None:
        if self._measured and not self._measured.done():
            self._measured.set_result(None)

    async def _listen(self, port: Port) -> None:
        fault = None
        try:
            async for event in port.events():
                if isinstance(event, ConnectionChange):
                    lost = _("cable lost, trying again: {cause}").format(cause=event.fault)
                    self._lose(lost if event.fault and not event.silent else _("no position from the receiver"))
                elif isinstance(event, Arrival) and (epoch := self._reader.feed(event.piece.data.decode("latin-1"))):
                    self._take(epoch)
        except Exception as error:
            fault = _("Listening has stopped: {cause}").format(cause=f"{type(error).__name__}: {error}")
        finally:
            port.stop()
            self._port = None
            self.cancel()
            self._lose(fault)

    def _lose(self, fault: str | None) -> None:
        if self._watchdog:
            self._watchdog.cancel()
        if fault and self.epoch:
            self.ring()
        self.fault, self.epoch, self.place, self._fix = fault, None, None, None
        if self.occupation:
            self.occupation.interrupt("none")
        self.moved.publish()

    def _take(self, epoch: Epoch) -> None:
        place = None
        try:
            if epoch.quality != "none":
                place = self._foot(epoch)
        except InputError as error:
            self._lose(error.cause)
            return
        # Counted from the last position, as a receiver may go on sending other or damaged sentences.
        if self._watchdog:
            self._watchdog.cancel()
        self._watchdog = asyncio.get_running_loop().call_later(
            self.timeouts.pause, lambda: self._lose(_("no position from the receiver"))
        )
        self.fault, self.epoch, self.place = None, epoch, place
        if epoch.quality != "fixed":
            if self._fix:
                self.ring()
            self._fix = None
        elif not self._fix:
            since = _utc(epoch)
            # The random part tells two devices apart that got their fix in the same second.
            self._fix = since, f"{since:%y%m%d-%H%M%S}-{secrets.token_hex(3)}"
        if self.occupation and self._measured and not self._measured.done():
            if mean := self.occupation.take(epoch):
                self._measured.set_result(self._line(mean))
            elif self.occupation.left:
                self.ring()
                words = _("{point} was not measured: the pole left the place.")
                self._measured.set_exception(InputError(words.format(point=self.point)))
        self.moved.publish()

    def _foot(self, antenna: Epoch | Mean) -> "GridPlace":
        job = self._job_settings()
        converter = _converter(job.crs, job.heights)
        self.no_height = converter.no_height
        ground = None if antenna.h is None or self.pole is None else antenna.h - self.pole
        rough = antenna.altitude if antenna.h is None else antenna.h
        return converter.to_grid(antenna.latitude or 0.0, antenna.longitude or 0.0, ground, rough)

    def _line(self, mean: Mean) -> str:
        assert self._fix
        assert self.pole is not None
        words = ["gnss", quote(self.point), *(f"{value:.3f}" for value in self._foot(mean) if value is not None)]
        words += [f"session={quote(self.session_name or '')}", f"lat={mean.latitude:.9f}", f"lon={mean.longitude:.9f}"]
        if mean.h is not None:
            words.append(f"h={mean.h - self.pole:.3f}")
        words += [f"pole={self.pole:.3f}", f"epochs={mean.epochs}", f"spread={mean.spread:.3f}"]
        words.append(f"time={_utc(mean.last):%Y-%m-%dT%H:%M:%SZ}")
        if not self.given_name:
            words.append(f"since={self._fix[0]:%Y-%m-%dT%H:%M:%SZ}")
        return " ".join(words)


@lru_cache(maxsize=1)
def _converter(crs: str, heights: str) -> "GeodeticConverter":
    from jalon.geometry.geodetic import GeodeticConverter

    return GeodeticConverter(crs, heights)


def _utc(epoch: Epoch) -> datetime:
    """An epoch's time. If the receiver gives no date, it is the day that comes nearest to this computer's clock."""
    if epoch.time:
        return epoch.time
    days = round((datetime.now(UTC).timestamp() - epoch.seconds) / _DAY)
    return datetime.fromtimestamp(0, UTC) + timedelta(days=days, seconds=epoch.seconds)
