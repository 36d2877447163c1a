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


def test_a_wide_table_joins_its_empty_cells_and_keeps_each_part_in_its_column(website):
    count = 30
    lines = [f"fixed {k}{side} {10 * k} {north} class=3" for k in range(count + 1) for side, north in ("s0", "n8")]
    for k in range(count):
        lines += [f"parcel {k} {k}s {k}n {k + 1}n {k + 1}s", f"parcel {k} {k}s {k}n {k + 1}n mutation=M"]
        lines.append(f"parcel {k}b {k}s {k + 1}n {k + 1}s mutation=M")
    page = website.reader("vic").get(f"{website.job('wide', *lines)}/mutation").text
    rows = re.findall(r'<th scope="row">\[(\d+)b?\]</th>\s*(.*)', page)
    assert len(rows) == 2 * count and 'colspan="29"' in page
    for old, row in rows:
        cells = re.findall(r'<td class="number"(?: colspan="(\d+)")?>(\d*)</td>', row)
        areas = [area for columns, area in cells for _ in range(int(columns or 1))]
        # The last is the rounding.
        assert areas == ["40" if at == int(old) else "" for at in range(count + 1)]
