"""How each thing looks on the map. No two differ by colour alone."""

from typing import NamedTuple

from jalon.translation import N_
from jalon_field.app.map.features import Rank, Stroke


class LineStyle(NamedTuple):
    """The colour and dashes of a line. `sign` stands at the middle of a tape."""

    ink: str
    dashes: str
    sign: str = ""
    thick: bool = False


POINTS = {
    Rank.CONTROL: ("▲", "control"),
    Rank.ACCEPTED: ("●", "accepted"),
    Rank.MISSING: ("∅", "open"),
    Rank.OPEN: ("○", "open"),
    Rank.FAILED: ("✗", "failed"),
}
STATION = "Λ"
ROVER = ("@", "selected")
# Takes the place of every good verdict while the map lags behind the entries.
PENDING = ("◌", "faint")
GOOD_INKS = ("control", "accepted")

LINE_STYLES = {
    Stroke.SIGHT: LineStyle("faint", "#..."),
    Stroke.OUTLINE: LineStyle("faint", "###."),
    Stroke.PARCEL: LineStyle("label", "#"),
    Stroke.PROJECTED: LineStyle("projected", "#", thick=True),
    Stroke.LINE: LineStyle("line", "######..#.."),
    Stroke.PASSED: LineStyle("accepted", "#", "="),
    Stroke.PLANNED: LineStyle("open", "##..", "?"),
    Stroke.FAILED: LineStyle("failed", "#", "≠"),
}

LEGEND = (
    (*POINTS[Rank.CONTROL], N_("class 1–3")),
    (*POINTS[Rank.ACCEPTED], N_("accepted")),
    (*POINTS[Rank.OPEN], N_("not accepted")),
    (*POINTS[Rank.FAILED], N_("class 6")),
    (STATION, "line", N_("station")),
    ("=", "accepted", N_("tape passes")),
    ("≠", "failed", N_("tape fails")),
    ("?", "open", N_("to tape")),
    ("⠂⠂", "faint", N_("sight")),
    ("⠒⠂⠂", "line", N_("line")),
    ("⠒⠒", "label", N_("parcel")),
    ("⠶⠶", "projected", N_("projected")),
    ("⠒⠂", "faint", N_("outline")),
    (*POINTS[Rank.MISSING], N_("mark missing")),
)
