"""The words for each kind of finding."""

from typing import NamedTuple

from jalon.engine.findings.kinds import ByKind
from jalon.translation import N_

# A kind has one sentence, or one for each cause.
FINDINGS: "ByKind[str | dict[str, str]]" = {
    "unread-event": N_(
        "An entry could not be read ({reason}), so this result may be incomplete. A newer Jalon may read it."
    ),
    "old-number": N_(
        "Entries name {numbers}, which have been renumbered. Their measurements do not count until the office says "
        "which points are meant. Do not measure them again."
    ),
    "conflict": {
        "office": N_("A crew changed what the office gave for {name}: {versions}. The office must settle it."),
        "corrections": N_(
            "An entry for {points} was corrected in different ways: {versions}. To settle it, correct or void {ref} "
            "again."
        ),
        "corrections-of-no-point": N_(
            "An entry was corrected in different ways: {versions}. To settle it, correct or void {ref} again."
        ),
        "fixed": N_("{name} has been given different coordinates: {versions}. Enter the right one again to settle it."),
        "kind": N_("{name} has been given different kinds: {versions}. Enter the right one again to settle it."),
        "traverse": N_(
            "Traverse {name} has been given different routes: {versions}. Enter the right one again to settle it."
        ),
        "constructed": N_(
            "{name} has been constructed in different places: {versions}. Enter the right one again to settle it."
        ),
        "parcel": N_(
            "Parcel {name} has been given different boundaries: {versions}. Enter the right one again to settle it."
        ),
        "outline": N_(
            "Outline {name} has been entered in different ways: {versions}. Enter the right one again to settle it."
        ),
        "fit": N_("Session {name} has been given different fits: {versions}. Enter the right one again to settle it."),
        "job": N_(
            "The setting {name} is in dispute, so no point is accepted: {versions}. Enter the right one again to settle"
            " it."
        ),
    },
    "fit-failed": {
        "shift": N_(
            "The fit moves session {session} by {metres}, and nothing confirms that. Check the id, the mark and the "
            "coordinates of {points}, or measure another known point."
        ),
        "misfit": N_(
            "The fit of session {session} misses {points}. Check the id, the mark and its coordinates, "
            "or fit without it."
        ),
        "scale": N_(
            "The fit of session {session} needs a scale of {ppm} ppm and a rotation of {angle}. Check {points}."
        ),
    },
    "fit-unchecked": {
        "too-few": N_("Session {session} has too few known points for its fit, and is not moved. Measure more in it."),
        "unchecked": N_(
            "The fit of session {session} uses up its known points, so nothing checks it. Measure another in it."
        ),
        "outside": N_(
            "These lie far outside the fit of session {session}: {points}. Measure a known point beyond them."
        ),
    },
    "no-tolerance": N_("TS1 has no official figures, so no point is accepted until you enter: job tolerance=M"),
    "unknown-grid": N_(
        "This computer cannot use the job's grid ({reason}), so no point is accepted. Update Jalon here."
    ),
    "outside-grid": {
        "outside": N_(
            "These lie far outside the area of {crs}: {points}. Nothing is reduced there. Check their coordinates, and "
            "the job's crs."
        ),
        "swapped": N_("East and north look swapped for {crs}: {points}. Enter east (Swiss Y) first."),
    },
    "name-clash": N_("Crews {crews} put {points} more than 2 m apart. If these are two points, correct one crew's id."),
    "suspect-control": {
        "": N_("{points} fails its tapes to {partners}. Check its coordinates, and that the mark has not moved."),
        "checks": N_(
            "The measurements with {partners} put {points} {metres} from its given place. Check its coordinates, and "
            "that the mark has not moved."
        ),
        "gnss": N_(
            "The GNSS sessions put {points} {metres} from its given place. Check its coordinates and its mark, and the "
            "receiver's base and frame."
        ),
    },
    "traverse-misclosure": {
        "angular": N_("Traverse {traverse} misses by {angle} in its angles; the limit is {angle_limit}.{errors}"),
        "linear": N_("Traverse {traverse} misses its end by {metres}; the limit is {limit}.{errors}"),
        "repeats": N_("In traverse {traverse}, the repeated measurements at {station} differ by {metres}."),
        "unoriented": N_(
            "Traverse {traverse} has no orientation, so its misclosure of {metres} could hide an error of {lateral}. "
            "Sight a known point from one of its ends."
        ),
    },
    "orientation-mismatch": {
        "direction": N_(
            "The set-up on {station} does not fit its backsights: {target} is off by {angle}, which makes {metres}; the"
            " limit is {limit}. Check the ids and readings of {backsights}."
        ),
        "distance": N_(
            "The distance from {station} to backsight {target} differs from the coordinates by {metres}; the limit is "
            "{limit}. Check both ids and the distance."
        ),
        "repeats": N_(
            "The sights from {station} to backsight {target} differ by {metres}. The instrument may have moved."
        ),
    },
    "line-mismatch": {
        "length": N_(
            "Line {route} was taped as {taped} but computes to {computed}; the limit is {limit}. Check the coordinate "
            "differences (are these the right two points?), then the end points' coordinates, then the quotients (is "
            "the taped length right?)."
        ),
        "one-spot": N_("Line {route} has both its ends on one spot, so it gives no points."),
    },
    "chain-misclosure": {
        "length": N_(
            "The chain {start}–{end} misses by {metres}; the limit is {limit}. Check its walls, their signs and its "
            "two ends. Its corners are {points}."
        ),
        "one-spot": N_("The chain {start}–{end} has both its ends on one spot, so it gives no points."),
    },
    "determinations-disagree": {
        "undecided": N_(
            "The determinations of {points} differ by {metres} ({sources}). Survey it from one more station, or tape it"
            " from two directions."
        ),
        "outvoted": N_("For {points}, {sources} is off by {metres} and is not used."),
        "tapes": N_("For {points}, the tapes reject {sources}, which is off by {metres}."),
        "figure": N_(
            "The observations of the {method} for {points} contradict each other by {metres}; the limit is {limit}. "
            "Check those to and from {bases}."
        ),
        "network": N_("The adjustment reveals an error of {metres}; the limit is {limit}. The likeliest is {sides}."),
        "repeats": N_("The repeats of {sides} differ by {metres}; the limit is {limit}."),
        "no-solution": N_(
            "The observations of {points} contradict each other too much to be adjusted. Check the ids of their sights."
        ),
    },
    "tape-failed": {
        "tape": N_(
            "Tape {route} reads {measured} but computes to {computed}. The evidence is against the tape: measure it "
            "again, and correct or void it."
        ),
        "point": N_(
            "Tape {route} reads {measured} but computes to {computed}; the limit is {limit}. Check {suspects}."
        ),
    },
    "turned-setup": {
        "before": N_(
            "The failed tapes would pass if the instrument on {station} had been turned by {angle} before the shot to "
            "{target}. That would move {points}. Measure the failed tape again, or tape one of these to a point outside"
            " them."
        ),
        "shots-before": N_(
            "The instrument on {station} may have been turned by {angle} before the shot to {target}, which would move "
            "{points}. Sight the backsight again, or tape one of these to a point outside them."
        ),
        "shots-after": N_(
            "The instrument on {station} may have been turned by {angle} after the shot to {target}, which would move "
            "{points}. Tape one of these to a point outside them."
        ),
        "moved-before": N_(
            "Is a station entry missing? The shots from {target} on do not fit the set-up on {station}, and nothing "
            "ties {points} to it. Enter them again under their station, or tape one of them to a point outside them."
        ),
        "moved-after": N_(
            "Is a station entry missing? The shots up to {target} do not fit the set-up on {station}, and nothing ties "
            "{points} to it. Enter them again under their station, or tape one of them to a point outside them."
        ),
        "after": N_(
            "The failed tapes would pass if the instrument on {station} had been turned by {angle} after the shot to "
            "{target}. That would move {points}. Measure the failed tape again, or tape one of these to a point outside"
            " them."
        ),
    },
    "boundary-crosses": {
        "": N_(
            "The boundary of parcel {name} crosses itself, at sides {one} and {other}. Check the order of its corners."
        ),
        "outline": N_("Outline {name} crosses itself at {one} and {other}. Check the order of its corners."),
        "hole": N_("The hole {route} is not inside parcel {name}, or meets another hole. Check its corners."),
    },
    "area-mismatch": N_("Parcel {name} measures {area}, but is registered with {registered}."),
    "mutation-mismatch": {
        "number-taken": N_(
            "Mutation {name} uses the number {parcels}, which is taken by a parcel elsewhere. "
            "Withdraw it, and repeat it with a free number."
        ),
        "stale": N_(
            "Mutation {name} is out of date: the old boundary has moved, and no longer runs through {points}. "
            "Withdraw it, and design it again."
        ),
        "left-over": N_("Mutation {name} gives {area} of parcel {parcels} to no new parcel, around {place}."),
        "given-twice": N_("Mutation {name} gives {area} twice, to parcels {parcels}, around {place}."),
        "outside": N_("Mutation {name} gives parcel {parcels} {area} that no old parcel holds, around {place}."),
        "rival": N_("Mutations {name} and {parcels} give the same {area} to different parcels, around {place}."),
        "unmeasured": N_("Mutation {name} has no table, because these parcels have no area: {parcels}."),
    },
    "weak-geometry": {
        "no-rays": N_(
            "The rays from {bases} to {points} are parallel, so they give no point. Sight it from the side, or measure "
            "a distance."
        ),
        "no-circle": N_(
            "{points} lies on the danger circle through {bases}, so its resection gives no point. Sight a point off "
            "that circle, or measure a distance."
        ),
        "no-arcs": N_(
            "The arcs from {bases} to {points} do not cross, so they give no point. Check the distances, or add one "
            "from the side."
        ),
        "no-figure": N_(
            "The observations from {bases} do not fix {points}. Add a distance or a sight from another side."
        ),
        "two-places": N_(
            "The observations from {bases} fit two places for {points}, {metres} apart. Add a distance or a sight from "
            "a further known point."
        ),
        "rays": N_(
            "The rays from {bases} to {points} are nearly parallel. It may be {metres} off, on the bearing {angle}. "
            "Sight it from the side, or measure a distance."
        ),
        "circle": N_(
            "{points} lies near the danger circle through {bases}. It may be {metres} off, on the bearing {angle}. "
            "Sight a point off that circle, or measure a distance."
        ),
        "arcs": N_(
            "The arcs from {bases} to {points} barely cross. It may be {metres} off, on the bearing {angle}. Add a "
            "distance from that direction."
        ),
        "figure": N_(
            "The figure from {bases} to {points} is weak. It may be {metres} off, on the bearing {angle}. Add a "
            "distance from that direction."
        ),
    },
    "constructed-differs": N_("{points} was measured {metres} from where it was constructed; the limit is {limit}."),
    "control-replaced": N_(
        "{points} was entered again, {metres} from where it was. If that was meant for another point, correct the new "
        "entry; if not, void the old one."
    ),
    "height-mismatch": {
        "": N_("The heights at {points} differ by {metres}; the limit is {limit}. Check hi, ht and the zenith angles."),
        "gnss": N_(
            "GNSS misses the given heights of {points} by up to {metres}; the limit is {limit}. Check the pole's "
            "height and the height system. That session's heights are not checked."
        ),
        "positions": N_(
            "The GNSS heights of {points} differ by {metres}; the limit is {limit}. Check the pole's height and the "
            "height system."
        ),
    },
    "mark-in-doubt": N_(
        "{points} is in doubt: it was found {metres} off, limit {limit}. {why} Mend that, or void the check."
    ),
    "mark-height": {
        "high": N_("{points} was found {metres} too high, limit {limit}. Check hi and ht, or reset the mark."),
        "low": N_("{points} was found {metres} too low, limit {limit}. Check hi and ht, or reset the mark."),
    },
    "wall-unchecked": N_(
        "A misreading of these walls would only turn their chain, and fail no check: {walls}. Shoot "
        "{corners}, or tape from there to a known point in the direction of those walls."
    ),
    "mark-displaced": {
        "other-point": N_(
            "{points} was found {metres} off, but the check fits {other}. If that mark was measured, correct the "
            "check's id to {other}."
        ),
        "given": N_(
            "{points} was found {metres} off, limit {limit}. Check its coordinates, or reset the mark and check it "
            "again."
        ),
        "constructed": N_(
            "{points} was found {metres} off its design, limit {limit}. Reset the mark and check it again."
        ),
    },
    "faces-disagree": {
        "direction": N_(
            "From {station}, the two faces to {points} differ by {angle} in direction; the limit is {angle_limit}. "
            "Read both again, and void the wrong one."
        ),
        "zenith": N_(
            "From {station}, the two faces to {points} differ by {angle} in zenith angle; the limit is {angle_limit}."
            " Read both again, and void the wrong one."
        ),
    },
    "mark-missing": N_("The mark of {points} was looked for and not found."),
    "design-replaced": N_(
        "A measurement has replaced the design of {points}, which moves it by {metres} in its parcels too. To "
        "keep the design, measure it with use=check."
    ),
    "check-unused": {
        "no-parcel": N_(
            "The mark at {points} was set for a design, but no parcel uses it. "
            "Pull it, and void its check and its construction."
        ),
        "no-design": N_("The check of {points} does not count: the point is neither given nor constructed."),
        "no-distance": N_("The check of {points} does not count: it has no distance."),
        "no-source": N_(
            "The check of {points} does not count: its set-up is not oriented, or its line is not computed."
        ),
        "failed-source": N_(
            "The check of {points} does not count: its set-up, line or session fails on its known points."
        ),
        "weak-base": N_("The check of {points} does not count: its set-up or line rests on an unchecked point."),
        "disputed": N_("The check of {points} does not count: it rests on an entry that is in doubt."),
        "faces": N_("The check of {points} does not count: its two faces disagree. Measure it again."),
    },
    "long-line": N_("Line {route} is {metres} long. Keep lines of operation within 150 m."),
    "mirror": N_(
        "The tapes would also pass with {points} on the other side of line {start}–{end}. Tape to a point off the line."
    ),
    "national-coordinates": N_(
        "These look like national coordinates, but a local job makes no reductions: {points}. Name the grid, for "
        "example: job crs=EPSG:2056"
    ),
    "no-height": N_(
        "Lengths at {points} are not reduced for height, which makes 16 mm per 100 m at 1,000 m. Enter: job height=M"
    ),
    "own-station": N_(
        "The set-up on {points} has a shot to its own station, which is not used. Correct its id, or see whether a "
        "station entry is missing before it."
    ),
    "parcel-radius": {
        "": N_("In parcel {name}, the radius of side {route} is less than half its chord."),
        "outline": N_("In outline {name}, the radius of side {route} is less than half its chord."),
    },
    "recorded-differs": N_(
        "From {station}, the instrument recorded coordinates up to {metres} from those computed: {points}."
    ),
    "similar-id": N_("{points} has no coordinates. Did you mean {similar}?"),
    "single-backsight": {
        "backsight": N_(
            "The set-up on {station} has one known backsight, so it could be turned unseen, with {points}. Sight a "
            "second known point, or tape one of its far points to outside."
        ),
        "orientation": N_(
            "Nothing checks the orientation on {station}, so the set-up could be turned unseen, with {points}. Sight "
            "two known points, or tape one of its far points to outside."
        ),
    },
    "unproven": N_("{mistake} That would move {points} without failing a check. {check}"),
    "duplicate": {
        "setup": N_(
            "The set-up on {station} repeats another to the last digit, so it counts once. Void the copy. It names "
            "{points}."
        ),
        "session": N_(
            "GNSS session {session} repeats another to the last digit, so it counts once. Void the copy. It names "
            "{points}."
        ),
        "other": N_("These entries repeat others to the last digit, so they count once: {points}."),
    },
    "station-coordinates": {
        "overruled": N_(
            "The station coordinates recorded for {points} are up to {metres} from where the observations put them, so "
            "they are not used. Check that the stations have the right ids."
        ),
        "repeated": N_(
            "The same station coordinates are recorded for {points}, and the observations do not tie these together. "
            "Unless they are one mark, sight two known points from each."
        ),
    },
    "steep-sight": N_(
        "These were sighted almost vertically from {station}: {points}. Check that v= is a zenith angle."
    ),
    "unchecked-session": {
        "named": N_(
            "GNSS session {session} could be shifted unseen, with {points}. Measure a known point in it, or tape one of"
            " its points to two outside."
        ),
        "all": N_(
            "All GNSS sessions could be shifted alike, by a wrong base or frame, with {points}. Measure a known point "
            "in one of them."
        ),
        "unnamed": N_(
            "The GNSS positions without a session could be shifted unseen: {points}. Measure a known point too, or tape"
            " one of them to two points outside."
        ),
        "given": N_(
            "Unchecked given points could be shifted together unseen: {points}. Tape one of them to two measured "
            "points."
        ),
    },
    "weak-base": {
        "": N_("Determined from unchecked {bases}: {points}. Check the base first, by a second determination."),
        "mutual": N_(
            "These rest on each other, and nothing checks them all: {points}. Sight a further known point from one of "
            "them."
        ),
    },
}


class Withheld(NamedTuple):
    """The words for one reason to withhold acceptance: a label for lists, and the remedy."""

    label: str
    remedy: str


# For each kind that withholds, and for a constructed point.
WITHHELD = {
    "weak-base": Withheld(
        N_("weak base"),
        N_(
            "It rests on a point that is not of class 1 to 3, whose error its tapes might not show. Check that base by "
            "a second determination."
        ),
    ),
    "single-backsight": Withheld(
        N_("one backsight"),
        N_(
            "Its set-up could be turned as a whole without failing a tape inside it. Sight a second known point, or "
            "tape one of the set-up's far points to outside."
        ),
    ),
    "unchecked-session": Withheld(
        N_("unchecked session"),
        N_(
            "It could be shifted, with the points measured or given alongside it, without failing a tape among them. "
            "Tape one of them to two points outside, or determine one a second way."
        ),
    ),
    "fit-unchecked": Withheld(
        N_("unchecked fit"),
        N_("Nothing checks the fit of its session here. Measure a further known point in that session."),
    ),
    "turned-setup": Withheld(
        N_("instrument turned?"),
        N_(
            "The instrument may have been knocked during its set-up. Measure the failed tape again, or tape to a point "
            "that the knock would not have moved."
        ),
    ),
    "unproven": Withheld(
        N_("unproven"), N_("One mistake could have moved it without failing any check. Measure what the plan asks for.")
    ),
    "mirror": Withheld(
        N_("side unproven"),
        N_("Its tapes would pass on the other side of the line too. Tape it to a point off the line."),
    ),
    "suspect-control": Withheld(
        N_("suspect control"), N_("Two or more measurements contradict it. Check its coordinates and its mark.")
    ),
    "name-clash": Withheld(
        N_("name clash"), N_("Two crews put it, or a point it rests on, in different places. Correct one crew's id.")
    ),
    "conflict": Withheld(
        N_("conflict"), N_("Crews differ on an entry that it depends on. Enter the right value again.")
    ),
    "no-tolerance": Withheld(N_("no tolerance"), N_("TS1 has no official tolerance. Enter: job tolerance=M")),
    "unknown-grid": Withheld(N_("unknown grid"), N_("This computer cannot use the job's grid. Update Jalon here.")),
    "outside-grid": Withheld(
        N_("outside the grid"),
        N_("It, or a point it rests on, lies outside the job's grid. Check the coordinates and crs."),
    ),
    "weak-geometry": Withheld(
        N_("weak geometry"),
        N_("Its figure is so weak that it may be out of tolerance. Add a measurement from the side."),
    ),
    "constructed": Withheld(
        N_("constructed"), N_("Constructed, not yet set. Set it out, and measure it with use=check.")
    ),
    "mark-displaced": Withheld(
        N_("mark displaced"),
        N_("Found out of place. Reset the mark and check it again. Void a failed check from another set-up."),
    ),
    "mark-in-doubt": Withheld(
        N_("mark in doubt"),
        N_("A check misses it, but is itself in doubt. Mend what the check rests on, or void it and check again."),
    ),
    "constructed-differs": Withheld(
        N_("off its design"),
        N_(
            "Measured away from the design. Reset the mark, void those measurements and check it. If the mark is "
            "right, void the construction."
        ),
    ),
}
