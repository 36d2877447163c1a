"""The page of a mutation, and what a mutation means for the map and the sign-off."""

import html
import re

from tests.support.mutation_job import DIVIDED, UNCLOSED


def words(answer):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", answer.text)).split())


def test_the_page_has_the_table_the_work_left_and_the_files(website):
    url, reader = website.job("divided", *DIVIDED.splitlines()), website.reader("vic")
    page = reader.get(f"{url}/mutation")
    for text in ("[10] 928 928 [12] 300 300", "Old area 1228", "New points to set out: g, h.", "The mutation closes"):
        assert text in words(page)
    links = dict(map(reversed, re.findall(r'href="([^"]*/export/([a-z-]+)[^"]*)"', page.text)))
    assert set(links) == {"dossier", "dossier-html", "dmav", "dxf", "gpkg"}
    assert "Projektmutation" in reader.get(links["dmav"]).text
    features = reader.get(f"{url}/map-features").json()["features"]
    assert [(name, len(rings)) for name, _, *rings in features["projected"]] == [("10", 2), ("12", 1)]
    assert reader.get(f"{url}/mutation?name=8").status_code == 400
    assert "Failed checks" not in reader.get(f"{url}/sign-off").text


def test_a_mutation_that_does_not_close_is_a_failed_check(website):
    url, reader = website.job("unclosed", *UNCLOSED.splitlines()), website.reader("vic")
    page = reader.get(f"{url}/mutation").text
    assert "does not close" in page and 'class="faulty"' in page and 'title="Failed check"' in page
    assert "Failed checks: 1" in reader.get(f"{url}/sign-off").text
