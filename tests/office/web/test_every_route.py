"""What must hold for every page of the site, including those added later."""

import asyncio
import re

import httpx2
import pytest

from jalon_office.storage.office_store import open_office_store
from jalon_office.web import posting
from jalon_office.web.site import create_site

PUBLIC = {"/login", "/language"}
ODD = ["", "\0", "9" * 5000, "-1", "1e999", "nan", "²", "\u202e'\"<%>\\", "A", "a\r\nb"]
MULTIPART = {"content-type": "multipart/form-data; boundary=b"}


def walk(routes):
    for route in routes:
        if inner := getattr(route, "original_router", None):
            yield from walk(inner.routes)
        elif route.path != "/static":
            yield route


ROUTES = list(walk(create_site(None, None).routes))
EVERY = [(method, route.path) for route in ROUTES for method in route.methods]
POSTS = [path for method, path in EVERY if method != "GET" and path not in PUBLIC]


@pytest.fixture(scope="module")
def at(website):
    job = website.job("secret-job", "fixed A 0 0", "fixed B 0 100", "tape A C 5")
    return lambda path: re.sub(r"\{.*?\}", "x", path.replace("/jobs/{job}", job))


@pytest.fixture
def stranger(website):
    with httpx2.Client(base_url=website.office.url, trust_env=False, timeout=60) as client:
        yield client


def test_the_walk_finds_the_pages():
    assert {("GET", "/"), ("POST", "/login"), ("POST", "/jobs/{job}/crews/invite")} <= set(EVERY)
    assert {method for method, _ in EVERY} == {"GET", "POST"}


def test_nothing_answers_without_a_login(stranger, at):
    for headers in ({}, {"cookie": "jalon_session=made-up"}):
        for method, path in EVERY:
            if path not in PUBLIC:
                answer = stranger.request(method, at(path), headers=headers)
                assert answer.status_code == 303 and answer.headers["location"].startswith("/login"), path
                assert not answer.content
    assert all(stranger.head(at(path)).status_code == 405 for _, path in EVERY)


def test_every_post_needs_the_sessions_own_token(website, at):
    for path in POSTS:
        for form in ({}, {"csrf": ""}, {"csrf": website.reader("sam").csrf}):
            answer = website.reader("ada").post(at(path), data=form)
            assert answer.status_code == 403 and "out of date" in answer.text, path


def test_a_viewer_can_post_nothing_and_is_offered_no_form(website, at):
    vic, own = website.reader("vic"), {"/logout", "/password"}
    for path in set(POSTS) - own:
        answer = vic.submit(at(path))
        assert answer.status_code == 403 and "Your role" in answer.text, path
    for path in {path for method, path in EVERY if method == "GET"} - PUBLIC:
        page = vic.get(at(path)).text
        buttons = re.findall(r'(?s)<form[^>]*method="post"[^>]*action="([^"]*)"(?:(?!</form>).)*<button', page)
        assert set(buttons) <= own, path


def test_only_an_administrator_reaches_the_accounts(website):
    sam = website.reader("sam")
    assert sam.get("/accounts").status_code == 403
    assert {sam.submit(path).status_code for path in POSTS if path.startswith("/accounts")} == {403}


def test_odd_values_in_any_address_give_no_server_error(website, at):
    ada = website.reader("ada")
    for route in ROUTES:
        if "GET" in route.methods and (names := [field.alias for field in route.dependant.query_params]):
            for odd in ODD:
                answer = ada.get(at(route.path), params=dict.fromkeys(names, odd), follow_redirects=False)
                assert answer.status_code < 500, (route.path, odd[:20])
    for path in ("/static/%00", "/static/" + "a" * 5000, "/jobs/%00", "/%ff%ed%a0%80", "/?live=%ed%a0%80"):
        assert 400 <= ada.get(path).status_code < 500, path[:20]
    for headers in ({"host": "["}, {"cookie": b'jalon_language=\xff; jalon_notice=%ff; jalon_login="\\000'}):
        assert ada.get("/login", headers=headers).status_code < 500


def test_odd_values_in_any_form_give_no_server_error(website, at):
    names = ["name", "crew", "url", "days", "first", "last", "role", "ref", "id", "old", "new", "settings", "token"]
    ada = website.reader("ada")
    for path in set(POSTS) - {"/logout"}:
        for odd in ODD[:4] + ODD[6:8]:
            answer = ada.post(at(path), data={"csrf": ada.csrf, **dict.fromkeys(names, odd)}, follow_redirects=False)
            assert answer.status_code < 500, (path, odd[:20])


def test_a_damaged_form_is_refused(website, stranger, at):
    part = b'--b\r\nContent-Disposition: form-data; name="name"%s\r\n\r\n%s\r\n--b--\r\n'
    for client, path in (
        (stranger, "/login"),
        (website.reader(), "/jobs"),
        (website.reader(), at("/jobs/{job}/files")),
    ):
        for headers, body in [
            ({"content-type": "multipart/form-data"}, b"x"),
            (MULTIPART, b"no parts"),
            (MULTIPART, part % (b'; filename="\0"', b"x")),
            # A lone surrogate.
            ({"content-type": MULTIPART["content-type"] + "; charset=utf-7"}, part % (b"", b"+2AA-")),
            ({"content-type": "application/x-www-form-urlencoded"}, b"name=%00"),
        ]:
            assert client.post(path, content=body, headers=headers).status_code == 400, (path, body)


def test_bodies_are_bounded(website, stranger, at):
    sam, files = website.reader(), at("/jobs/{job}/files")
    plain = {"content-type": "application/x-www-form-urlencoded"}
    assert stranger.post("/login", data={"name": "x" * 40_000}).status_code == 413
    assert stranger.post("/login", content=iter([b"x" * 10_000] * 4), headers=plain).status_code == 413
    assert sam.submit("/jobs", name="x" * 2**20).status_code == 413
    assert "is empty" in sam.submit("/jobs", ref=["0123456789abcdef"] * 10_000).text
    # This one is read whole, as it is refused only for its token.
    assert "out of date" in sam.post(files, files={"file": bytes(10 * 2**20)}).text
    assert sam.post(files, files={"file": bytes(66 * 2**20)}).status_code == 413


async def in_process(site, method, path, **given):
    async with httpx2.AsyncClient(transport=httpx2.ASGITransport(site), base_url="https://office") as client:
        return await client.request(method, path, **given)


async def test_a_form_that_stalls_is_given_up(monkeypatch):
    async def stalling():
        yield b"name=a"
        await asyncio.Event().wait()

    monkeypatch.setattr(posting, "SILENCE_SECONDS", 0.01)
    headers = {"content-type": "application/x-www-form-urlencoded"}
    answer = await in_process(create_site(None, None), "POST", "/login", content=stalling(), headers=headers)
    assert answer.status_code == 408


async def test_an_unexpected_fault_gives_a_plain_page_and_goes_to_the_log(tmp_path, caplog):
    site = create_site(open_office_store(str(tmp_path), create=True), None)

    @site.get("/faulty")
    async def faulty():
        raise RuntimeError("inner workings")

    answer = await in_process(site, "GET", "/faulty")
    assert answer.status_code == 500 and "Something went wrong" in answer.text and "inner" not in answer.text
    assert "content-security-policy" in answer.headers and "inner workings" in caplog.text
    assert (await in_process(site, "GET", "/login")).headers["set-cookie"].endswith("; Secure")
