"""An upload that is limited to an area."""

from scripts.sample_files import SAMPLES
from tests.office.web.test_file_pages import confirm, points, text, upload


def test_an_uploaded_geopackage_keeps_the_area_and_the_control_that_a_later_file_sights(website):
    job, sam = website.job("area"), website.reader()
    files = ("commune.gpkg", SAMPLES["gpkg"](5)), ("day.txt", "station 1000\nshot 1003 0\nshot new 100 20\n")
    preview = upload(sam, job, *files, assume="around=1000 radius=10")
    assert "3 of its 5 points with coordinates alone left out" in text(preview)
    assert confirm(sam, job, preview).status_code == 200
    assert set(points(sam, job)) == {"1000", "1003", "new"}
