"""One survey from known truth, written in every format that can express it, gives the same result."""

import math
from functools import reduce
from operator import xor
from typing import NamedTuple

import pytest

from jalon import compute_files
from tests.support.instrument_samples import reading, save

# The ground is level, and instrument and target are equally high. 1 lies 300 m from the station A.
TRUTH = {"A": (500, 800), "B": (600, 900), "C": (380, 890), "1": (680, 560), "2": (482, 776)}


def azimuth(point):
    east, north = (end - start for start, end in zip(TRUTH["A"], TRUTH[point], strict=True))
    return math.atan2(east, north) * 200 / math.pi % 400


class Round(NamedTuple):
    """Sights from A. The circle reads `circle` on the backsight, whose azimuth is keyed in `error` gon off."""

    backsight: str
    circle: float
    targets: str
    error: float = 0

    @property
    def azimuth(self):
        return azimuth(self.backsight) + self.error

    def direction(self, point):
        return (azimuth(point) - azimuth(self.backsight) + self.circle) % 400


class Survey(NamedTuple):
    rounds: tuple
    given: str = "ABC"
    faces: int = 1
    feet: bool = False

    def length(self, metres):
        return metres / 0.3048 if self.feet else metres

    def place(self, point):
        return [self.length(metres) for metres in (*TRUTH[point], 400)]

    def sights(self, sights):
        """Each target with its direction, zenith angle and slope distance."""
        for point in sights.targets:
            for face in range(self.faces):
                length = self.length(math.dist(TRUTH["A"], TRUTH[point]))
                yield point, (sights.direction(point) + 200 * face) % 400, 100 + 200 * face, length

    @property
    def pole(self):
        return self.length(1.524)


def rw5(survey):
    yield f"MO,AD0,UN{int(not survey.feet)},SF1.0,EC0,EO0.0,AU1"
    for point in survey.given:
        yield "SP,PN{},N {north:.4f},E {east:.4f},EL{height:.4f},--".format(point, **named(survey, point))
    yield "OC,OPA,N {north:.4f},E {east:.4f},EL{height:.4f}".format(**named(survey, "A"))
    yield f"LS,HI{survey.pole:.3f},HR{survey.pole:.3f}"
    for sights in survey.rounds:
        yield f"BK,OPA,BP{sights.backsight},BS{sights.azimuth:.5f},BC{sights.circle:.5f}"
        for sight in survey.sights(sights):
            yield "SS,OPA,FP{},AR{:.5f},ZE{:.5f},SD{:.4f},--".format(*sight)


def named(survey, point):
    return dict(zip(("east", "north", "height"), survey.place(point), strict=True))


def nikon(survey):
    unit = "Feet" if survey.feet else "Metres"
    settings = f"Dist Units: {unit}|Angle Units: Gons|Zero VA: Zenith|Coord Order: ENZ|HA Raw data: HA zero to BS"
    yield from (f"CO,{setting}" for setting in settings.split("|"))
    for point in survey.given:
        yield "MP,{},,{:.4f},{:.4f},{:.4f},".format(point, *survey.place(point))
    for sights in survey.rounds:
        yield f"ST,A,,{sights.backsight},,{survey.pole:.3f},{sights.azimuth:.5f},{sights.circle:.5f}"
        for point, direction, zenith, slope in survey.sights(sights):
            yield f"SS,{point},{survey.pole:.3f},{slope:.4f},{direction:.5f},{zenith:.5f},10:00:00,"


def sdr(survey):
    def record(kind, ids, *numbers):
        return kind + "".join(f"{name:>16}" for name in ids) + "".join(f"{number:<16.5f}" for number in numbers)

    yield f"00NMSDR33 V04-04.02 000001-Jan-25 08:00 2{1 + survey.feet}3121"
    yield from (record("08KI", point, *survey.place(point)) for point in survey.given)
    yield from (record("02TP", "A", *survey.place("A"), survey.pole), record("03NM", "", survey.pole))
    for sights in survey.rounds:
        yield record("07TP", "A" + sights.backsight, sights.azimuth, sights.circle)
        for point, direction, zenith, slope in survey.sights(sights):
            yield record("09F1" if zenith < 200 else "09F2", "A" + point, slope, zenith, direction)


def gts7(survey):
    yield f"UNITS   {'F' if survey.feet else 'M'},G"
    for point in survey.given:
        yield from (f"SS      {point},,", "XYZ     {:.4f},{:.4f},{:.4f}".format(*survey.place(point)))
    yield from (f"STN     A,{survey.pole:.3f},", "XYZ     {:.4f},{:.4f},{:.4f}".format(*survey.place("A")))
    for sights in survey.rounds:
        yield f"BKB     {sights.backsight},{sights.azimuth:.5f},{sights.circle:.5f}"
        for point, *values in survey.sights(sights):
            yield from (f"SS      {point},{survey.pole:.3f},", "SD      {:.5f},{:.5f},{:.4f}".format(*values))


def jobxml(survey):
    """JobXML holds metres and degrees, whatever the instrument shows."""

    def fields(**values):
        return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())

    def record(kind, key="", **values):
        return f'<{kind}Record ID="{key}">{fields(**values)}</{kind}Record>'

    survey = survey._replace(feet=False)
    yield "<JOBFile><FieldBook>" + record("Target", "t", PrismConstant=0, TargetHeight=survey.pole)
    for point in survey.given:
        yield record("Point", Name=point, Grid=fields(East=TRUTH[point][0], North=TRUTH[point][1], Elevation=400))
    yield record("Station", "s", StationName="A", TheodoliteHeight=survey.pole)
    for key, sights in enumerate(survey.rounds):
        angles = {"Face1HorizontalCircle": sights.circle, "OrientationCorrection": sights.azimuth - sights.circle}
        yield record("BackBearing", key, BackSight=sights.backsight, **{k: 0.9 * gon for k, gon in angles.items()})
        for point, direction, zenith, slope in survey.sights(sights):
            circle = fields(HorizontalCircle=0.9 * direction, VerticalCircle=0.9 * zenith, EDMDistance=slope)
            yield record("Point", Name=point, Circle=circle, StationID="s", BackBearingID=key, TargetID="t")
    yield "</FieldBook></JOBFile>"


def m5(survey):
    """After a stationing, M5 writes directions that are oriented already."""
    unit = "ft" if survey.feet else "m"

    def line(block, *values):
        cells = [f"{kind:<2} {number:>14.5f} {name:<4}" for kind, number, name in values]
        return "|".join(["For M5", "Adr 00001", f"{block:<31}", *cells, *[" " * 22] * (3 - len(cells)), " "])

    def at(point, code=""):
        return line(f"PI1 {code:>15}{point:>12}", *zip("YXZ", survey.place(point), [unit] * 3, strict=True))

    yield from map(at, survey.given)
    yield line("TI  INPUT", ("th", survey.pole, unit), ("ih", survey.pole, unit))
    for sights in survey.rounds:
        zero = (sights.azimuth - sights.circle) % 400
        yield from (line("TI  KN STAT"), line(f"PI1 {'A':>15}{sights.backsight:>12}", ("Hz", sights.circle, "gon")))
        yield from (at("A", "S"), line("TI", ("Om", zero, "gon")))
        for point, direction, zenith, slope in survey.sights(sights):
            values = ("SD", slope, unit), ("Hz", (direction + zero) % 400, "gon"), ("V1", zenith, "gon")
            yield line(f"PI1 {point:>27}", *values)


def gsi(survey):
    """GSI has no backsight record, so the backsight is a sight like any other."""

    def line(point, *words):
        return f"*110001+{point:0>16} " + " ".join(f"{head}+{round(digits):016}" for head, digits in words)

    def length(index, value):
        return f"{index}..1{7 if survey.feet else 6}", value * 10_000

    for point in survey.given:
        yield line(point, *map(length, (81, 82, 83), survey.place(point)))
    for sights in survey.rounds:
        yield line("A", *map(length, (84, 85, 86, 88), (*survey.place("A"), survey.pole)))
        yield line(sights.backsight, ("21.322", sights.circle * 1e5))
        for point, direction, zenith, slope in survey.sights(sights):
            angles = ("21.322", direction * 1e5), ("22.322", zenith * 1e5)
            yield line(point, *angles, length(31, slope), length(87, survey.pole))


def gts200(survey):
    """Like GSI, it has no backsight record. Its given points lead the stream."""

    def shot(point, text):
        return f"_+{point}_ {text}{reduce(xor, text.encode()):03d}_*_,{survey.pole:.3f}"

    for point in survey.given:
        east, north, height = (round(1000 * value) for value in survey.place(point))
        yield f"_+{point}_ x+{north:09}_ y+{east:09}_ z+{height:09}"
    for sights in survey.rounds:
        yield f"_'A_(_){survey.pole:.3f}" + shot(sights.backsight, f"<1000000+{round(sights.circle * 1e4):07}+0000g")
        for point, direction, zenith, slope in survey.sights(sights):
            length, angles = f"{round(slope * 1000):08}", f"{zenith * 10_000:07}+{round(direction * 1e4):07}g"
            yield shot(point, f"?+{length}{'f' if survey.feet else 'm'}{angles}+{length}t60+00+00")
    yield "_"


def geodimeter(survey):
    """Label 21 is the circle's reading on the reference object, and no label holds its azimuth."""

    def at(label, point):
        return "{}={}\n38={:.4f}\n37={:.4f}\n39={:.4f}".format(label, point, *survey.place(point))

    yield f"23=21{1 + survey.feet}1"
    yield from (at(5, point) for point in survey.given)
    yield from (at(2, "A"), f"3={survey.pole:.3f}", f"6={survey.pole:.3f}")
    for sights in survey.rounds:
        yield f"62={sights.backsight}\n21={sights.circle:.5f}"
        yield from ("5={}\n7={:.5f}\n8={:.5f}\n9={:.4f}".format(*sight) for sight in survey.sights(sights))


def landxml(survey):
    unit = 'Imperial linearUnit="foot"' if survey.feet else 'Metric linearUnit="meter"'
    yield f'<LandXML><Units><{unit} angularUnit="grads" directionUnit="decimal degrees"/></Units><CgPoints>'
    for point in survey.given:
        yield '<CgPoint name="{}">{north:.4f} {east:.4f} {height:.4f}</CgPoint>'.format(point, **named(survey, point))
    yield f'</CgPoints><Survey><InstrumentSetup id="s" stationName="A" instrumentHeight="{survey.pole:.3f}"/>'
    for sights in survey.rounds:
        yield f'<ObservationGroup><Backsight setupID="s" azimuth="{sights.azimuth * 0.9:.6f}" circle="{sights.circle}">'
        yield f'<BacksightPoint pntRef="{sights.backsight}"/></Backsight>'
        for point, *values in survey.sights(sights):
            yield '<RawObservation horizAngle="{:.5f}" zenithAngle="{:.5f}" slopeDistance="{:.4f}"'.format(*values)
            yield f'targetHeight="{survey.pole:.3f}"><TargetPoint name="{point}"/></RawObservation>'
        yield "</ObservationGroup>"
    yield "</Survey></LandXML>"


WITH_AZIMUTH = (rw5, nikon, sdr, gts7, jobxml, m5, landxml)
EVERY = (*WITH_AZIMUTH, gsi, gts200, geodimeter)
SOUND = Round("B", 10, "12")
# Each survey, the formats that can express it, and whether its points must fail.
VARIANTS = {
    "sound": (Survey((SOUND,)), EVERY, False),
    "circle set to the azimuth": (Survey((Round("B", 50, "12"),)), EVERY, False),
    "backsight measured": (Survey((Round("B", 10, "B12"),)), EVERY, False),
    "two faces": (Survey((SOUND,), faces=2), EVERY, False),
    "feet": (Survey((SOUND,), feet=True), EVERY, False),
    "oriented anew on another point": (Survey((Round("B", 10, "1"), Round("C", 123, "2"))), EVERY, False),
    "azimuth rounded": (Survey((SOUND._replace(error=0.001),)), WITH_AZIMUTH, False),
    "azimuth 0.04 gon off": (Survey((SOUND._replace(error=0.04),)), WITH_AZIMUTH, True),
    "circle set to an azimuth 0.04 gon off": (Survey((Round("B", 50.04, "12", 0.04),)), WITH_AZIMUTH, True),
    "azimuth 20 gon off": (Survey((SOUND._replace(error=20),)), WITH_AZIMUTH, True),
    "backsight without coordinates": (Survey((SOUND,), given="A"), WITH_AZIMUTH, False),
    "circle set to the azimuth of a backsight without coordinates": (
        Survey((Round("B", 50, "12"),), given="A"),
        (*WITH_AZIMUTH, gsi),
        False,
    ),
}


@pytest.mark.parametrize("given_class", [None, 1])
@pytest.mark.parametrize("name", VARIANTS)
def test_every_format_gives_the_same_points_classes_and_findings(tmp_path, name, given_class):
    survey, formats, fails = VARIANTS[name]
    verdicts = {}
    for write in formats:
        path = save(tmp_path, *write(survey), name=write.__name__)
        assert not reading(path).skipped
        result = compute_files(path, given_class=given_class)
        points, findings = result["points"], sorted((found["kind"], found["points"]) for found in result["findings"])
        verdicts[write.__name__] = {key: (p["class"], p["accepted"]) for key, p in points.items()}, findings
        for point in "12":
            # The instrument turned its points about the station by the error, if that was more than rounding.
            length = math.dist(TRUTH["A"], TRUTH[point])
            turned = (azimuth(point) + survey.rounds[0].error * fails) * math.pi / 200
            expected = TRUTH["A"][0] + length * math.sin(turned), TRUTH["A"][1] + length * math.cos(turned)
            assert (points[point]["east"], points[point]["north"]) == pytest.approx(expected, abs=1e-3), write.__name__
            assert (points[point]["class"] == 6) == fails, write.__name__
        assert ("orientation-mismatch" in dict(findings)) == fails, write.__name__
    assert verdicts == dict.fromkeys(verdicts, verdicts["rw5"])


def test_feet_get_the_same_notice_wherever_the_format_does_not_say_which(tmp_path):
    survey, notices = VARIANTS["feet"][0], []
    for write in (nikon, sdr, gts7, m5, gsi, gts200, geodimeter, landxml):
        notices += [text for _, text in reading(save(tmp_path, *write(survey))).assumptions if "feet" in text]
    assert notices == notices[:1] * 8


@pytest.mark.parametrize("write", [rw5, nikon, sdr, gts7])
def test_a_file_that_is_cut_anywhere_in_its_last_line_gives_no_wrong_number(tmp_path, write):
    *lines, last = write(VARIANTS["sound"][0])
    whole = reading(save(tmp_path, *lines, last)).records[-1]
    for length in range(1, len(last)):
        (tmp_path / "cut").write_text("\n".join([*lines, last[:length]]))
        for sight in (record for record in reading(tmp_path / "cut").records if record.id == "2"):
            for key in ("direction", "zenith", "slope"):
                assert getattr(sight, key) in (None, getattr(whole, key)), last[:length]
