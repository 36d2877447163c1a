"""What holds on every page: it fits a phone, and speaks the reader's language."""

import ast
import re
from pathlib import Path

import pytest

import jalon
from jalon.translation import _, speaking
from jalon_office.jobs import open_crews
from jalon_office.web.remark_texts import COMPOSED, WHOLE
from jalon_office.web.remarks import translated
from tests.support.mapped_jobs import two_crews

COVERED = """() => [...document.querySelectorAll('td button, td .button')].flatMap(button => {
  const b = button.getBoundingClientRect();
  return [...button.closest('tr').cells].filter(cell => {
    const c = cell.getBoundingClientRect();
    return !cell.contains(button) && Math.min(b.right, c.right) - Math.max(b.left, c.left) > 1
      && Math.min(b.bottom, c.bottom) - Math.max(b.top, c.top) > 1;
  }).map(cell => `${button.innerText} covers ${cell.innerText}`);
})"""


@pytest.fixture
def website(website_on_each_store):
    return website_on_each_store


def test_phone_width_uploads_and_a_revoked_crew(website, page, tmp_path, monkeypatch):
    monkeypatch.setenv("JALON_HOME", str(tmp_path))
    job = two_crews(website, tmp_path, "village")
    website.log_in(page, "ada")
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(job)
    tabs = page.eval_on_selector_all(".tabs a", "links => links.map(link => link.href)")
    assert len(tabs) > 8
    for url in ["/", "/accounts", "/password", f"{job}/point?id=201", *tabs]:
        assert page.goto(url).ok
        assert page.evaluate(COVERED) == [], url

    async def revoke(office_store):
        async with open_crews(office_store, "village") as crews:
            await crews.revoke("bruno")

    page.goto(f"{job}/return-trip")
    assert "Return trip of bruno" in page.inner_text("main")
    website.with_office_store(revoke)
    page.reload()
    assert "bruno" not in page.inner_text("main")
    assert "201" in page.inner_text(".sheet:has-text('Return trip of office')")

    def upload(content):
        (file := tmp_path / "list.csv").write_bytes(content)
        page.goto(f"{job}/files")
        page.set_input_files("[name=files]", file)
        with page.expect_navigation():
            page.click("form:has([name=files]) button")
        return page.inner_text("main")

    assert "20 files, of 10 MB in all" in upload(bytes(12_000_000))
    page.context.add_cookies([{"name": "jalon_language", "value": "fr", "url": website.office.url}])
    shown = upload(b"id,east,north\n7,1010.00,2010.00\n8,1020.00,2020.00\n9,1030.00,\n")
    assert "list.csv:4: ignoré : il manque une coordonnée" in shown
    assert "2 points avec leurs seules coordonnées : classe 5" in shown
    assert not re.search(r"\b(the|and|is|with)\b", shown)
    assert page.evaluate(COVERED) == []


def test_each_whole_remark_is_still_worded_so_in_the_source():
    made = set()
    for folder in ("readers", "importing", "exports"):
        for path in (Path(jalon.__file__).parent / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.JoinedStr | ast.Constant):
                    text = "".join(
                        str(part.value) if isinstance(part, ast.Constant) else "{}"
                        for part in getattr(node, "values", [node])
                    )
                    made.add(re.sub(r"^(\{\})?; |; \{\}$", "", text))
    assert [text for text in WHOLE if re.sub(r"\{\w+\}", "{}", text) not in made] == []


def test_each_remark_is_recognised_and_quotations_are_kept():
    for wording in WHOLE + COMPOSED:
        values = {name: f'"{name}; the height"' for name in re.findall(r"\{(\w+)\}", wording)}
        english = f"a.csv:3: {wording.format(**values)}; unknown words"
        assert translated(english) == english
        with speaking("de"):
            assert translated(english) == f"a.csv:3: {_(wording).format(**values)}; unknown words" != english
