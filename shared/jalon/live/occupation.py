"""Collects a live receiver's epochs until they make a point."""

from jalon.readers.nmea.epochs import Epoch
from jalon.readers.nmea.standing import FEWEST, Mean, apart, mean, same_place, standing, why_not

# For how many seconds, by the receiver's clock, the pole must stand still.
DURATION = 5.0
# How many metres a fixed position may lie from where the measurement began, by the solution there was then.
# The first allows for levelling the pole, the others also for the solution's error.
_LEEWAY = {"fixed": 0.3, "float": 2.0, "differential": 3.0, "single": 10.0}


class Occupation:
    """An unbroken run of epochs that count. Any other epoch begins it afresh, and `hindrance` then says why.

    It belongs to the place of `start`, or else of its first epoch. Once the pole has `left` that, it gives no mean.
    """

    def __init__(self, start: Epoch | None = None) -> None:
        # The first epoch of each kind of solution.
        self._starts = {start.quality: start} if start and start.quality in _LEEWAY else {}
        self.left = False
        self._epochs: list[Epoch] = []
        self.hindrance: str | None = None

    @property
    def seconds(self) -> float:
        return self._epochs[-1].seconds - self._epochs[0].seconds if self._epochs else 0.0

    def interrupt(self, hindrance: str) -> None:
        self._epochs, self.hindrance = [], hindrance

    def take(self, epoch: Epoch) -> Mean | None:
        """Takes the next epoch, and gives the mean once the run is long enough."""
        if epoch.quality in _LEEWAY:
            self._starts.setdefault(epoch.quality, epoch)
        if epoch.quality == "fixed":
            self.left |= any(apart(epoch, start) > _LEEWAY[quality] for quality, start in self._starts.items())
        if hindrance := "moving" if self.left else why_not(epoch):
            self.interrupt(hindrance)
            return None
        # Against the first, since a mean would follow a pole that slowly leans.
        if self._epochs and not same_place(epoch, self._epochs[0]):
            self.interrupt("moving")
        elif self._epochs and epoch.seconds <= self._epochs[-1].seconds:
            self._epochs = []
        self._epochs.append(epoch)
        if self.hindrance != "moving" or self.seconds >= 1:
            self.hindrance = None
        if round(self.seconds, 3) >= DURATION and len(counted := standing(self._epochs)) >= FEWEST:
            return mean(counted)
        return None
