"""Uploads with their preview, and downloads."""

import html
import json
import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import unquote

import httpx2
import pytest

from jalon.exports.registry import Format
from jalon_office.compute.worker_pool import WorkerPool
from jalon_office.web import file_pages
from jalon_office.web.site import create_site
from scripts.sample_files import SAMPLES

# Point 1 lies at (20, 20), and nothing checks it yet.
SURVEY = ["fixed A 0 0", "fixed B 0 40", "fixed C 40 20", "fixed D 20 0", "station A", "shot B 0 40", "shot D 100 20"]
SURVEY += ["shot 1 50 28.284"]
TAPES = "tape 1 C 20.00\ntape 1 D 20.00\n"
GSI = "110001+00000008 81..00+00012500 82..00+00003000\n110002+00000009 81..00+0001x500 82..00+00003000\n"


def text(response):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def upload(reader, job, *files, **fields):
    return reader.submit(f"{job}/files", [("files", (name, content)) for name, content in files], **fields)


def confirm(reader, job, preview):
    fields = dict(re.findall(r'name="(upload|grade|assume|seen)" value="([^"]*)"', preview.text))
    return reader.submit(f"{job}/files/import", **fields)


def log(reader, job):
    return reader.get(f"{job}/files/log").json()


def points(reader, job):
    return reader.get(f"{job}/files/export/json").json()["points"]


def test_messages_name_the_forms_fields_and_no_flags(website):
    job, sam = website.job("flags", *SURVEY), website.reader()
    assert "“Assume” has no key" in text(upload(sam, job, ("tapes.txt", TAPES), assume="colour=red"))
    assert "“Options” date is a day" in text(sam.get(f"{job}/files/export/html?date=never"))
    preview = text(upload(sam, job, ("list.csv", "7,10.5,20.5\n8,11.5,21.5\n")))
    assert "“" in preview and not re.search("--(assume|class)", preview)


def test_a_preview_stores_nothing_and_a_double_click_imports_once(website):
    job, sam = website.job("preview", *SURVEY), website.reader()
    before = log(sam, job)
    preview = upload(sam, job, ("tapes.txt", TAPES), ("list.gsi", GSI), ("known.txt", "fixed B 0.5 40\n"), grade="3")
    for said in ("2 × tape", "tape 1 C 20.00", "Leica GSI", "list.gsi:2: skipped", "8 12.500 3.000 3 accepted"):
        assert said in text(preview)
    assert "Conflicts to settle after this import: 1" in text(preview)
    assert "B 1 accepted 1 conflict" in text(preview)
    assert "jalon-" not in text(preview)
    assert log(sam, job) == before
    with ThreadPoolExecutor(4) as clicks:
        answers = list(clicks.map(lambda _: confirm(sam, job, preview).status_code, range(4)))
    assert sorted(answers) == [200, 409, 409, 409]
    added = [(row["file"], row["author"]) for row in log(sam, job)[len(before) :]]
    assert added == [("tapes.txt", "sam")] * 2 + [("list.gsi", "sam"), ("known.txt", "sam")]
    assert points(sam, job)["8"]["class"] == 3


def test_a_file_comes_in_once_and_again_after_an_undo(website):
    job, sam = website.job("again", *SURVEY), website.reader()
    for _ in range(2):
        preview = upload(sam, job, ("tapes.txt", TAPES), ("copy.txt", TAPES))
        assert "1 5 needs two tapes 4.0 accepted" in text(preview)
        assert "Imported 2 entries." in text(confirm(sam, job, preview))
        assert points(sam, job)["1"]["accepted"]
        repeated = upload(sam, job, ("other name.txt", TAPES))
        assert "holds all of this file already" in text(repeated)
        assert 'class="primary"' not in repeated.text
        sam.submit(f"{job}/undo", ref=log(sam, job)[-2]["ref"]).raise_for_status()
        assert not points(sam, job)["1"]["accepted"]


def test_every_bad_line_is_named_and_nothing_is_stored(website):
    job, sam = website.job("bad", *SURVEY), website.reader()
    before = log(sam, job)
    bad = ("../..\\up/<b>day.txt", "tape 1 C x\ntape 1 D 20\ntape 1\n")
    preview = upload(sam, job, ("good.txt", TAPES), bad, ("..", b"%PDF-1"), ("é" * 300 + ".txt", ""))
    assert re.findall(r"<li>&lt;b&gt;day.txt:(\d)", preview.text) == ["1", "3"]
    assert "_: this is a PDF" in text(preview)
    assert "é.txt: the file holds no entries" in text(preview)
    assert confirm(sam, job, preview).status_code == 409
    assert log(sam, job) == before


def test_an_upload_is_bound_to_its_account_job_time_and_reading(website):
    job, other, sam = website.job("bound", *SURVEY), website.job("other"), website.reader()
    preview = upload(sam, job, ("day.txt", "station D\nshot A 0 20\nshot 2 90 10\n"))
    assert confirm(website.reader("ada"), job, preview).status_code == 409
    assert confirm(website.reader("vic"), job, preview).status_code == 403
    assert confirm(sam, other, preview).status_code == 409
    website.office.run("add", "bound", "job angles=deg")
    again = confirm(sam, job, preview)
    assert "now read differently" in text(again)

    async def age(office_store):
        async with office_store.registry(write=True) as sql:
            await sql.rows("UPDATE uploads SET expires = expires - 3601")

    website.with_office_store(age)
    assert "no longer waiting" in text(confirm(sam, job, again))
    assert "2" not in points(sam, job)
    assert 'type="file"' not in website.reader("vic").get(f"{job}/files").text


def test_limits_and_refusals_are_pages(website):
    job, sam = website.job("limits"), website.reader()
    for files in ([("a.txt", TAPES)] * 21, [("a.txt", "#" * 5_000_001)] * 2):
        assert "up to 20 files, of 10 MB" in re.search('role="alert">(.*)', upload(sam, job, *files).text)[1]
    assert "Choose one or more files" in text(sam.submit(f"{job}/files"))
    assert upload(sam, job, ("a.txt", TAPES), grade="4").status_code == 400
    assert sam.get(f"{job}/files/preview?upload=%00").status_code == 404
    assert sam.get(f"{job}/files/export/none").status_code == 404
    refused = sam.get(f"{job}/files/export/gama")
    assert refused.status_code == 400
    assert "nothing to adjust" in text(refused)


def test_downloads_are_those_of_the_commands(website, jalon, tmp_path):
    name, book = 'Près "du"; 100%', tmp_path / "book.txt"
    job, vic = website.job(name, *SURVEY), website.reader("vic")
    book.write_text("\n".join(SURVEY))
    result = vic.get(f"{job}/files/export/json")
    assert (result.json()["points"]["1"]["east"], result.json()["points"]["1"]["north"]) == pytest.approx(
        (20, 20), 1e-4
    )
    assert result.json() == json.loads(jalon("compute", book, "--json").stdout)
    assert log(vic, job) == json.loads(website.office.run("log", name, "--json").stdout)
    jalon("export", book, "-o", tmp_path / "book.json")
    assert (tmp_path / "book.json").read_bytes() == result.content
    gama = vic.get(f"{job}/files/export/gama")
    assert "<gama-local" in gama.text
    disposition = "attachment; filename=\"Pr_s _du__ 100_.gkf\"; filename*=UTF-8''Près _du__ 100_.gkf"
    assert unquote(gama.headers["content-disposition"]) == disposition


def test_an_ambiguous_list_is_settled_on_its_preview_and_comes_back_with_options(website):
    job, sam = website.job("list", *SURVEY), website.reader()
    refused = upload(sam, job, ("list.csv", "7;30;10\n8;50;20\n"), assume="columns=id,east")
    assert (refused.status_code, "names each column" in text(refused)) == (400, True)
    preview = upload(sam, job, ("list.csv", "7;30;10\n8;50;20\n"), grade="2")
    token = re.search(r'name="upload" value="([^"]*)"', preview.text)[1]
    asked = {"upload": token, "grade": "2", "assume": "columns=id,north,east"}
    confirm(sam, job, sam.get(f"{job}/files/preview", params=asked))
    assert [points(sam, job)["7"][key] for key in ("east", "north", "class")] == [10, 30, 2]
    assert 'name="separator"' in sam.get(f"{job}/files").text
    answer = sam.get(f"{job}/files/export/csv?separator=tab&points=")
    if "attachment" not in answer.headers.get("content-disposition", ""):
        answer = sam.get(html.unescape(re.findall(r'href="([^"]*/export/csv[^"]*)"', answer.text)[-1]))
    assert "7\t10.0000\t30.0000" in answer.text
    assert sam.get(f"{job}/files/export/csv?separator=dot").status_code == 400


def test_the_csv_link_gives_what_excel_opens_in_the_reader_s_country(website):
    job, sam = website.job("excel", "fixed A 10.5 20"), website.reader()
    for language, row in (("en-GB", "A,10.5000,"), ("de-CH", "A;10.5000;"), ("fr-FR", "A;10,5000;")):
        page = sam.get(f"{job}/files", headers={"accept-language": language}).text
        assert ("<option selected>semicolon" in page) == (";" in row)
        answer = sam.get(html.unescape(re.search(r'href="([^"]*/export/csv[^"]*)"', page)[1]))
        assert answer.content.startswith(b"\xef\xbb\xbf") and row in answer.text


def write_ids(order, path):
    work, notices = order.work()
    path.write_text(" ".join([work.name, *work.result().points]))
    return [*notices, "<heights> are left out"]


def test_a_new_format_appears_and_its_notices_come_first(website, monkeypatch):
    job, cookies = website.job("ids", *SURVEY), dict(website.reader().cookies)
    monkeypatch.setattr(file_pages, "FORMATS", [Format("ids", "Ids alone", (".ids",), write_ids)])

    async def fetch(office_store):
        worker_pool, link, pages = WorkerPool(office_store), f"{job}/files", []
        transport = httpx2.ASGITransport(create_site(office_store, worker_pool))
        try:
            async with httpx2.AsyncClient(transport=transport, base_url=website.office.url, cookies=cookies) as client:
                for _ in range(2):
                    pages.append(await client.get(link))
                    link = re.findall(r'href="([^"]*/export/ids[^"]*)"', pages[-1].text)[-1]
                return *pages, await client.get(link)
        finally:
            await worker_pool.aclose()

    listing, notices, file = website.with_office_store(fetch)
    assert "Ids alone" in text(listing)
    assert "<heights> are left out" in text(notices)
    assert file.text == "ids 1 A B C D"


def test_an_uploaded_geopackage_keeps_the_area_and_the_control_that_a_later_file_sights(website):
    job, sam = website.job("area"), website.reader()
    files = ("commune.gpkg", SAMPLES["gpkg"](5)), ("day.txt", "station 1000\nshot 1003 0\nshot new 100 20\n")
    preview = upload(sam, job, *files, assume="around=1000 radius=10")
    assert "3 of its 5 points with coordinates alone left out" in text(preview)
    assert confirm(sam, job, preview).status_code == 200
    assert set(points(sam, job)) == {"1000", "1003", "new"}
