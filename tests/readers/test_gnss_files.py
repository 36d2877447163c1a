"""Latitudes and longitudes from lists and NMEA logs. True values are swisstopo's (Formeln und Konstanten, 2008)."""

from datetime import UTC, datetime

import pytest
from openpyxl import Workbook

from jalon.book.entries import Gnss
from jalon.engine.compute import compute
from jalon.errors import InputError
from jalon.geometry import geodetic
from jalon.importing.importer import read_files, read_text
from jalon.importing.load import load
from jalon.readers.options import read_hints
from scripts.sample_files import nmea_sentence
from tests.support.paths import SHARED

GEOID = SHARED / "geoid"
needs_geoid = pytest.mark.skipif(not GEOID.is_dir(), reason="the geoid grids are not beside this checkout")
PUBLISHED = """Name;Longitude;Latitude;Ellipsoidal height
Zimmerwald;7 27 54.983506;46 52 37.540562;947.149
Chrischona;7°40'6.983077"E;47°34'1.385301"N;504.935
Pfaender;E 9:47:03,697723;N 47:30:55,172797;1089,372
"""
PLANE = [(2602030.740, 1191775.030), (2617306.920, 1268507.870), (2776668.590, 1265372.250)]
HEIGHTS = {"LN02": ([897.915, 456.064, 1042.624], 0.005), "LHN95": ([897.906, 455.915, 1042.528], 0.002)}
ZIMMERWALD = pytest.approx(PLANE[0], abs=0.001)
LATITUDE, LONGITUDE = 46.8770946006, 7.4652731961


@pytest.fixture
def imported(tmp_path):
    def run(content, *assumed, job="crs=LV95"):
        (path := tmp_path / "P1.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        notices = read_files([path], ledger := read_text(f"job {job}"), read_hints(None, assumed))
        return [r.entry for r in ledger.records.values() if isinstance(r.entry, Gnss)], "\n".join(notices)

    return run


def gga(second, north=0.0, quality=4, age=1, separation="48.000", talker="GN"):
    """An epoch of an antenna 2 m above Zimmerwald, or some metres north of it."""
    time = f"{second // 3600 % 24:02}{second // 60 % 60:02}{second % 60:02}.00"
    place = f"46{52.62567603 + north / 1853:.8f},N,00727.91639177,E"
    return nmea_sentence(f"{talker}GGA,{time},{place},{quality},12,0.7,901.149,M,{separation},M,{age},0001") + "\r\n"


def log(seconds, **options):
    return "".join(gga(second, **options) for second in seconds)


@needs_geoid
@pytest.mark.parametrize("system", HEIGHTS)
def test_published_heights(imported, monkeypatch, system):
    monkeypatch.setenv("JALON_GRIDS", str(GEOID))
    found, _ = imported(PUBLISHED, job=f"crs=LV95 heights={system}")
    assert [point.height for point in found] == pytest.approx(HEIGHTS[system][0], abs=HEIGHTS[system][1])


@pytest.mark.parametrize(("content", "said"), [(None, "JALON_GRIDS"), (b"no grid", "damaged")])
def test_published_positions_get_no_height_without_the_geoid(imported, monkeypatch, tmp_path, content, said):
    monkeypatch.setattr(geodetic, "grid_folders", lambda: [tmp_path])
    if content:
        (tmp_path / "ch_swisstopo_chgeo2004_ETRS89_LN02.tif").write_bytes(content)
    found, notices = imported(PUBLISHED)
    assert [(point.east, point.north) for point in found] == [pytest.approx(place, abs=0.001) for place in PLANE]
    assert [point.height for point in found] == [None] * 3 and said in notices
    assert found[0].ellipsoidal_height == 947.149


@pytest.mark.parametrize(
    ("job", "assumed", "said"),
    [("crs=local", (), "local"), ("crs=EPSG:32632", (), "datum shift"), ("crs=LV95", ["datum=WGS84"], "datum shift")],
)
def test_no_position_without_an_exact_way_to_the_grid(imported, job, assumed, said):
    with pytest.raises(InputError, match=said):
        imported(PUBLISHED, *assumed, job=job)


def test_a_receivers_list_keeps_evidence_and_begins_a_session_at_a_lost_fix(imported):
    rows = [("1", "FIX", 10, 0.01), ("1", "FIX", 11, 0.01), ("2", "FLOAT", 12, 0.3), ("1", "FIX", 13, 0.01)]
    text = "Name,Easting,Northing,Longitude,Latitude,Ellipsoidal height,Lateral RMS,Antenna height,Solution status,"
    text += "Averaging end,Samples,Base longitude,Base latitude,Base ellipsoidal height\n"
    for name, status, hour, rms in [*rows, ("3", "FIX", 14, 0.2)]:
        text += f"{name},,,{LONGITUDE},{LATITUDE},947.149,{rms},2.134,{status},2026-05-04 {hour}:00:00.4 UTC+02:00,"
        text += "25,7.1,46.1,500\n"
    found, notices = imported(text)
    assert [(point.id, point.time.hour, point.since.hour) for point in found] == [
        ("1", 8, 8),
        ("1", 9, 8),
        ("1", 11, 11),
    ]
    assert found[0].session == found[1].session != found[2].session
    assert (found[0].east, found[0].north) == ZIMMERWALD
    assert (found[0].ellipsoidal_height, found[0].pole, found[0].epochs) == (947.149, 2.134, 25)
    assert "FLOAT" in notices and "accuracy of 0.200 m" in notices
    assert {(point.session, point.time) for point in imported(text.replace(" UTC+02:00", ""))[0]} == {(None, None)}


@pytest.mark.parametrize(
    ("files", "confirmed"),
    [
        ([["10:00 FIX"], ["11:00 FIX"]], True),
        ([["10:00 FIX", "10:30 FLOAT", "11:00 FIX"]], True),
        ([["10:00 FIX", "11:00 FIX"]], False),
        ([["10:00 FIX"], ["10:10 FIX"]], False),
        ([["10:00 FIX"], ["later FIX"]], False),
        ([["early FIX"], ["later FIX"]], False),
    ],
)
def test_only_independent_visits_confirm_a_point(tmp_path, files, confirmed):
    for number, visits in enumerate(files):
        rows = ["Name,Latitude,Longitude,Ellipsoidal height,Date time,Solution"]
        for at, (time, solution) in enumerate(map(str.split, visits)):
            for name, north in (("K1", 1e-3), ("K2", -1e-3), ("P", 0)):
                latitude = LATITUDE + north + (at + 3 * number) * 1e-8
                rows.append(f"{name},{latitude:.9f},{LONGITUDE},947.149,2026-05-04 {time}:00Z,{solution}")
        (tmp_path / f"{number}.csv").write_text("\n".join(rows))
    # A thousandth of a degree is 111.168 m here, and grid north is 0.021 gon off.
    known = "fixed K1 2602030.704 1191886.198 class=1\nfixed K2 2602030.776 1191663.862 class=1"
    read_files(tmp_path.glob("*.csv"), ledger := read_text(f"job crs=LV95\n{known}"))
    assert compute(ledger).points["P"].accepted == confirmed


def test_other_forms_of_a_list(imported, tmp_path):
    (workbook := Workbook()).active.append(["Nr", "Lat", "Lon", "Height"])
    workbook.active.append([1, LATITUDE, LONGITUDE, 897.9])
    workbook.save(tmp_path / "list.xlsx")
    (point,), notices = imported((tmp_path / "list.xlsx").read_bytes())
    assert (point.east, point.north) == pytest.approx(PLANE[0], abs=0.002)
    assert point.height is None and point.ellipsoidal_height is None and "ellipsoidal" in notices
    (point,), _ = imported("1 46.5237540562 7.2754983506 947.149", "columns=id,lat,lon,h", "angles=dms")
    assert (point.east, point.north) == ZIMMERWALD
    (point,), _ = imported("Nr,Lat,Lon,Ellipsoidal height\n1,4.68770946E+01,7.465273196E+00,947.149")
    assert (point.east, point.north) == ZIMMERWALD
    with pytest.raises(InputError, match="exchanged"):
        imported(f"Nr,Lat,Lon\n1,{LONGITUDE},{LATITUDE}")
    (tmp_path / "both").write_text(f"Nr,East,North,Lat,Lon\n1,2600000.5,1200000.5,{LATITUDE},{LONGITUDE}")
    reading = load(tmp_path / "both").reading
    assert (reading.records[0].east, reading.positions) == ("2600000.5", [])


def test_only_fixed_fresh_standing_epochs_of_a_log_count(imported):
    text = log(range(86390, 86393), north=0.6, quality=5) + log([86393, 86394], north=0.04, age=30)
    text += gga(86395, north=0.4) + gga(86396).replace("901.149", "901.249") + "$PXYZ,1*00\r\n"
    text += "".join(gga(second) + "12:00 " + gga(second, talker="GP") for second in range(86397, 86403))
    text += nmea_sentence("GNZDA,000003.00,05,05,2026,,")
    (point,), notices = imported(b"\xb5b\x01\x07\0\0" + text.encode(), "pole=2")
    assert (point.id, point.epochs, point.ellipsoidal_height, point.pole) == ("P1", 6, 947.149, 2)
    assert (point.east, point.north) == ZIMMERWALD
    assert (point.since, point.time) == (
        datetime(2026, 5, 4, 23, 59, 53, 0, UTC),
        datetime(2026, 5, 5, 0, 0, 2, 0, UTC),
    )
    assert "3 float, 2 with stale corrections, 1 with a bad checksum" in notices


def test_what_a_log_lacks_is_said(imported):
    (point,), notices = imported(log(range(5)))
    assert "no pole" in notices and (point.ellipsoidal_height, point.time, point.session) == (949.149, None, None)
    (point,), notices = imported(log(range(5), separation=""))
    assert "separation" in notices and (point.height, point.ellipsoidal_height) == (None, None)


def test_ggk_numbers_its_qualities_otherwise_and_has_the_month_first(imported):
    def ggk(quality):
        rest = f"050426,4652.62567603,N,00727.91639177,E,{quality},09,1.9,EHT947.149,M"
        return "\n".join(nmea_sentence(f"PTNL,GGK,10000{second}.00,{rest}") for second in range(4))

    (point,), _ = imported(ggk(3))
    assert (point.east, point.north) == ZIMMERWALD and (point.time.month, point.ellipsoidal_height) == (5, 947.149)
    for quality, said in ((2, "float"), (4, "differential")):
        with pytest.raises(InputError, match=said):
            imported(ggk(quality))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (log(range(9), quality=5), "9 float"),
        (log(range(9), age=60), "stale"),
        (log(range(2)), "stood still"),
        ("".join(gga(second, north=second) for second in range(20)), "moves"),
        ("".join(gga(second, north=second * 0.004) for second in range(20)), "moves"),
        (log(range(20)) + log(range(20, 24), north=0.2), "second place"),
        (log(range(20)) + gga(20, quality=5) + log(range(21, 25), north=0.04), "two fixes"),
        ("log\n$GPGGA,081500.00,4630.1,N,00637.2,E,4,9,0.9,410.2,M", "NMEA log .* checksum"),
        ("$PLSVD,1,0,-16,12,14,13*77", "no GGA"),
    ],
    ids=["float", "stale", "short", "walk", "creep", "jump", "two fixes", "no checksum", "maker's only"],
)
def test_a_log_that_shows_no_one_fixed_place_is_refused(imported, text, said):
    with pytest.raises(InputError, match=said):
        imported(text)


def test_exchanged_latitude_and_longitude_are_named(imported):
    with pytest.raises(InputError, match="seem exchanged"):
        imported(f"Name,Longitude,Latitude\n1,{LATITUDE},{LONGITUDE}\n")


@needs_geoid
def test_importing_again_with_the_geoid_says_how_to_get_the_heights(tmp_path, monkeypatch):
    (path := tmp_path / "list.csv").write_text(PUBLISHED, "utf-8")
    ledger = read_text("job crs=LV95")
    for folder in (tmp_path, GEOID):
        monkeypatch.setattr(geodetic, "grid_folders", lambda folder=folder: [folder])
        notices = "\n".join(read_files([path], ledger, read_hints(None, ())))
    assert "no height was added to the 3" in notices and "LN02" not in notices
