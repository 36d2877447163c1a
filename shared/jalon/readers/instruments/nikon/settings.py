"""The settings of a Nikon RAW file, which stand in its comment lines."""

from dataclasses import dataclass

from jalon.errors import cite
from jalon.readers.instruments.file_units import FileUnits
from jalon.readers.records import LineError
from jalon.readers.text import vocabulary
from jalon.readers.units import from_gon, in_gon

_ANGLES = vocabulary(
    dms="dddmmss dms", gon="gon gons grad grads", deg="decdegrees decimaldegrees", mil="mil mils mil6400 mils6400"
)
_LENGTHS = vocabulary(
    m="metres meters metre meter m",
    feet="feet ft",
    usft="usfeet feetus usft ftus ussurveyfeet",
    ft="intfeet feetint intlfeet ift intft internationalfeet",
)


@dataclass
class Settings(FileUnits):
    """The units and zeros in force. `azimuths` is whether directions are azimuths, or None if that is not said."""

    vertical: str | None = None
    from_south: bool = False
    azimuths: bool | None = None

    def take(self, comment: str) -> None:
        name, _, stated = comment.partition(":")
        key, value = _letters(name), _letters(stated)
        if key == "distunits":
            self.lengths = _LENGTHS.get(value, "?")
        elif key == "angleunits":
            self.angles = _ANGLES.get(value, "?")
        elif key == "coordorder":
            self.order = {"nez": "ne", "enz": "en"}.get(value, "?")
        elif key == "harawdata":
            self.azimuths = {"azimuth": True, "hazerotobs": False}.get(value)
        elif key == "zeroazimuth":
            if value not in ("north", "south"):
                raise LineError(
                    f"the zero of azimuths is {cite(stated.strip())}, not North or South", self.builder.line
                )
            self.from_south = value == "south"
            if self.from_south:
                self.builder.assume("azimuths count from south, so they are turned by half a circle")
        # Ruide writes "VA:", and so does the setting of the tilt sensor.
        elif key == "zerova" or (key == "va" and not value.startswith(("on", "off"))):
            if value not in ("zenith", "horizon", "horizontal", "compass"):
                cause = f"the zero of vertical angles is {cite(stated.strip())}, not Zenith, Horizon or Compass"
                raise LineError(cause, self.builder.line)
            self.vertical = value

    def zenith(self, text: str, *, second_face: bool) -> str | None:
        angle = self.angle(text, "the vertical angle")
        if angle and self.vertical is None:
            self.builder.assume("the zero of vertical angles is not stated, so they are taken as zenith angles")
        if angle is None or self.vertical in (None, "zenith"):
            return angle
        # A compass angle is the same on both faces.
        return from_gon(300 + in_gon(angle) if second_face and self.vertical == "compass" else 100 - in_gon(angle))


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text[:80])).lower()
