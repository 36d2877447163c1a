"""The table of points, a point's page, the return trip and the map's data, over HTTP."""

import json
import re
import time

import httpx2
import pytest

from jalon.jobs import decisions
from jalon_office.jobs import open_job
from tests.support.mapped_jobs import (
    AWKWARD,
    AWKWARD_ENTRIES,
    CONTROL,
    SETUP,
    links_to,
    rows_of,
    send,
    text_of,
    two_crews,
)


@pytest.fixture(scope="module")
def village(website, tmp_path_factory):
    folder = tmp_path_factory.mktemp("crews")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JALON_HOME", str(folder))
        return two_crews(website, folder, "village")


def listed(website, url, **query):
    return [row[0] for row in rows_of(website.reader("vic").get(f"{url}/points", params=query).text)]


def decide(website, job, decision, *arguments):
    async def work(office_store):
        async with open_job(office_store, job) as opened:
            return await decision(opened, "sam", *arguments)

    return website.with_office_store(work)


@pytest.mark.parametrize("route", ["map", "map-features", "points", "point?id=A", "return-trip"])
def test_nothing_shows_without_a_login(website, village, route):
    answer = httpx2.get(f"{website.office.url}{village}/{route}", trust_env=False)
    assert (answer.status_code, answer.content) == (303, b"")


@pytest.mark.parametrize(
    ("query", "ids"),
    [
        ({}, "101 102 103 201 202 999 A B C"),
        ({"status": "accepted"}, "101 103 A B C"),
        ({"status": "open"}, "102 201 202 999"),
        ({"status": "undetermined"}, "999"),
        ({"class": "6"}, "201"),
        ({"class": "4", "status": "open"}, ""),
        ({"crew": "bruno", "status": "open"}, "201 202"),
        ({"search": "02"}, "102 202"),
        ({"search": " a "}, "A"),
        ({"order": "id", "reverse": 1, "class": "1"}, "C B A"),
        ({"order": "east", "status": "open"}, "201 202 102 999"),
        ({"order": "east", "reverse": 1, "status": "open"}, "102 202 201 999"),
        ({"order": "status", "crew": "bruno"}, "201 202 A B C"),
    ],
)
def test_the_table_filters_and_sorts(website, village, query, ids):
    assert listed(website, village, **query) == ids.split()


def test_long_lists_come_in_pages(website):
    url = website.job("long", *(f"gnss {n} {1000 + 7 * (n % 25)} {2000 + 7 * (n // 25)}" for n in range(1, 651)))
    assert listed(website, url, page=2) == [str(n) for n in range(101, 201)]
    assert listed(website, url, page=99)[-1] == "650"
    assert listed(website, url, search="50")[:2] == ["50", "150"]


@pytest.mark.parametrize("route", ["points?order=x", "points?page=x", "point", "return-trip?longest=0"])
def test_a_bad_address_is_refused(website, village, route):
    assert website.reader().get(f"{village}/{route}").status_code == 400


def test_a_point_s_page_suggests_the_correction_to_surveyors(website, village):
    page = website.reader("sam").get(f"{village}/point?id=201").text
    assert "201 is in class 6, and is not accepted." in text_of(page)
    (suggested,) = (link for link in links_to(page, "entry") if "line" in link)
    assert suggested["line"] == "shot 201 300 20.00"
    assert ["bruno", "shot 201 300 29.00 · station A", "", "", suggested["ref"]] in [row[1:] for row in rows_of(page)]
    assert 'value="shot 201 300 20.00"' in website.reader("sam").get(f"{village}/entry", params=suggested).text
    assert (links_to(page, "separate"), links_to(page, "merge")) == ([{"id": "201"}], [{"old": "201"}])

    viewed = website.reader("vic").get(f"{village}/point?id=201").text
    assert "shot 201 300 20.00" in viewed
    assert not [*links_to(viewed, "separate"), *links_to(viewed, "merge")]
    assert all("line" not in link for link in links_to(viewed, "entry"))


def test_points_without_coordinates_and_unknown_ids(website, village):
    page = website.reader().get(f"{village}/point?id=999").text
    assert "No entry places it" in page
    assert {"id": "999"} not in links_to(page, "map")
    for unknown in ("998", "", "\0", "x" * 5000):
        assert website.reader().get(f"{village}/point", params={"id": unknown}).status_code == 404


def test_a_point_s_history_shows_what_was_voided_corrected_and_merged(website, tmp_path):
    url = website.job("history", *CONTROL)
    *_, shot, tape, _ = send(
        website, tmp_path, "history", "aline", [*SETUP, "shot 1 0 29", "tape 1 B 3", "gnss 2 1000 2020"]
    )
    decide(website, "history", decisions.correct, shot, "shot 1 0 20", [])
    decide(website, "history", decisions.void, tape, "", [])
    rows = [row[1:4] for row in rows_of(website.reader().get(f"{url}/point?id=1").text)]
    assert rows[-4:] == [
        ["aline", "shot 1 0 29 · station A", "(corrected)"],
        ["office (sam)", f"correct {shot} shot 1 0 20", ""],
        ["aline", "tape 1 B 3", "(void)"],
        ["office (sam)", f"void {tape}", ""],
    ]

    head, *_ = decide(website, "history", decisions.merge, "2", "1")
    gone = website.reader().get(f"{url}/point?id=2").text
    assert "2 and 1 are one point, now called 1" in gone
    assert (links_to(gone, "point"), links_to(gone, "merge")) == ([{"id": "1"}], [])
    deadline = time.monotonic() + 30
    while "Class 3: accepted" not in (
        steps := text_of(website.reader().get(f"{url}/point?id=1").text.partition('id="steps"')[2])
    ):
        assert time.monotonic() < deadline, steps
        time.sleep(0.1)

    decide(website, "history", decisions.undo, head.ref)
    assert "now called" not in website.reader().get(f"{url}/point?id=2").text


def test_awkward_ids_show_as_typed_and_link_to_themselves(website):
    url, reader = website.job("awkward", *AWKWARD_ENTRIES), website.reader()
    assert sorted(listed(website, url)) == sorted(AWKWARD)
    for page in (reader.get(f"{url}/points").text, reader.get(f"{url}/return-trip").text):
        assert {link["id"] for link in links_to(page, "point")} == set(AWKWARD)
        assert "<img src=x" not in page
    for at, name in enumerate(AWKWARD):
        page = reader.get(f"{url}/point", params={"id": name}).text
        assert f"East {1000 + 20 * at}.000" in text_of(page)
        assert links_to(page, "merge") == [{"old": name}]
        assert "<img src=x" not in page


def sheets(website, url, **query):
    page = website.reader("vic").get(f"{url}/return-trip", params=query).text
    return {re.search(r"Return trip of (\w+)", sheet)[1]: sheet for sheet in page.split("<section")[1:]}


def test_the_return_trip_sends_each_crew_to_its_own_points(website, village):
    found = sheets(website, village)
    aline = rows_of(found["aline"])
    assert [(row[0], row[3], row[5]) for row in aline] == [("1", "102", ""), ("2", "102", "")]
    assert "999 No coordinates yet" in text_of(found["aline"])
    assert any("202" in row[3] for row in rows_of(found["bruno"]))
    assert {"id": "201"} in links_to(found["bruno"], "point")
    logged = json.loads(website.office.run("log", "village", "--json").stdout)
    assert re.search(rf"village · 20\d\d-.* · {len(logged)} entries", text_of(found["bruno"]))
    # An expected length would have decimals.
    assert not re.search(r"\d\.\d", text_of("".join(found.values())))
    assert list(sheets(website, village, crew="bruno")) == ["bruno"]


def test_checks_and_missing_marks_show_on_the_overview_and_the_return_trip(website):
    given = ("fixed A 0 0", "fixed B 100 0", "fixed C 0 50", "fixed 1 0 20 class=3", "fixed 2 9 9", "fixed 3 -20 0")
    shots = ("station A", "shot B 100 100", "shot C 0 50", "shot 1 0 20 use=check", "shot 3 300 20.5 use=check")
    url = website.job("marks", *given, *shots, "missing 2", "point 3 kind=control")
    displaced, missing = "3 A -0.500 +0.000 ✗ found 0.500 m off, limit 0.150", "2 ○ mark not found"
    assert f"{displaced} {missing} 1 A +0.000 +0.000 ✓" in text_of(website.reader().get(url).text)
    trip = text_of(sheets(website, url)["office"])
    assert f"{missing} {displaced}" in trip and "✓" not in trip


def test_the_longest_tape_decides_what_can_be_taped(website):
    url = website.job("far", *CONTROL, *SETUP, "shot 1 50 56.569")
    assert not rows_of(sheets(website, url)["office"])
    assert {frozenset(row[1:3]) for row in rows_of(sheets(website, url, longest=50)["office"])} == {
        frozenset("1B"),
        frozenset("1C"),
    }


def test_an_empty_job_is_not_shown_as_done(website):
    url = website.job("empty")
    assert "banner good" not in website.reader().get(f"{url}/return-trip").text
    assert website.reader().get(f"{url}/map-features").json()["features"]["complete"] is False
    assert "No point to list." in website.reader().get(f"{url}/points").text


def test_the_map_s_data(website, village):
    sent = website.reader("vic").get(f"{village}/map-features").json()
    features = sent["features"]
    ids = features["ids"]
    symbols = {name: features["verdicts"][at][0] for name, at in zip(ids, features["verdict"], strict=True)}
    assert symbols == dict.fromkeys("ABC", "control") | dict.fromkeys(("101", "103"), "taped") | {
        "102": "unchecked",
        "202": "unchecked",
        "201": "failed",
    }
    ((crew, ends),) = features["tapes"]["fails"]
    assert (crew, [ids[at] for at in ends]) == ("bruno", ["201", "B", "201", "C"])
    assert {ids[at]: major for at, major, *_ in features["ellipses"]}["202"] is None

    assert website.reader().get(f"{village}/map-features", params={"held": sent["stamp"]}).status_code == 204
    plain = website.reader().get(f"{village}/map-features", headers={"accept-encoding": "identity"})
    assert "content-encoding" not in plain.headers and plain.json() == sent


def test_a_withheld_point_of_class_4_does_not_look_accepted(website):
    square = ["gnss 1 0 0", "gnss 2 10 0", "gnss 3 0 10", "tape 1 2 10", "tape 1 3 10"]
    features = website.reader().get(f"{website.job('adrift', *square)}/map-features").json()["features"]
    assert features["verdicts"][features["verdict"][0]] == ["withheld", "Class 4.0: unchecked session"]
