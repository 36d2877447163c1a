"""The catalogues are whole, and the language changes what people read but nothing that is stored or shared."""

import ast
import asyncio
import gettext
import io
import json
import random
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest
from hatchling.builders.wheel import WheelBuilder

from jalon import InputError
from jalon.book import columns
from jalon.book import language as entry_language
from jalon.book.ledger import Ledger
from jalon.book.verbs import VERBS, to_entry
from jalon.engine.compute import Engine, compute
from jalon.engine.explanation import explain
from jalon.engine.planning.planner import plan
from jalon.engine.result import Finding
from jalon.engine.slips import all_slips
from jalon.jobs.job import Job
from jalon.presentation.json.plan import plan_json
from jalon.presentation.json.result import result_json
from jalon.presentation.status import status_text
from jalon.presentation.terminal.explanation import explanation_json
from jalon.presentation.text.explanation import sections
from jalon.presentation.text.results import finding_text, summary_text, traverse_text
from jalon.presentation.text.slips import cases_json
from jalon.readers.instruments.gsi import reader
from jalon.translation import LANGUAGES, _, language, ngettext, preferred_language, set_language, speaking
from scripts import translations
from scripts.translations import TRANSLATED, Key
from tests.support.random_jobs import random_job, random_village
from tests.support.site import Crews, Site

in_each_language = pytest.mark.parametrize("code", TRANSLATED)


@pytest.fixture(scope="module")
def messages():
    return translations.extract()


@pytest.fixture(scope="module")
def jobs():
    made = [random_job(random.Random(seed)) for seed in range(25)]
    return made + [random_village(random.Random(seed)) for seed in range(3)]


def test_every_message_is_translated_with_its_fields_and_plurals(messages):
    assert len(messages) > 500
    assert list(translations.missing(messages)) == [], "run: python scripts/translations.py missing"


@in_each_language
def test_the_compiled_catalogue_is_not_stale(code):
    def content(data):
        catalogue = gettext.GNUTranslations(io.BytesIO(data))
        return {key: text for key, text in catalogue._catalog.items() if key}, catalogue.info()["plural-forms"]

    held = translations.po_path(code).with_suffix(".mo").read_bytes()
    assert content(held) == content(translations.compiled(code)), "run: python scripts/translations.py compile"


@in_each_language
def test_what_the_user_must_type_is_not_translated(code):
    typed = re.compile(r"\b(?:job [a-z]+=\S*\w|jalon [a-z]+$|station ID|line FROM TO|void \{void\})|--[a-z]+|\b[a-z]+=")
    lost = [
        (word, forms[0])
        for key, forms in translations.read(code).items()
        for word in typed.findall(key.text)
        if word not in forms[0]
    ]
    assert lost == []


@pytest.mark.parametrize(
    ("code", "rejected"),
    [
        ("fr", r"\u2019|oblique|visée d'appui|calque|rivales|(sa|une|autre) mise en station|coordonnées reprises"),
        ("de", r"\u2019|annullier|festpunkt|nachgewiesen|tippfehler|freiwillig|\blayer|fassade|standpunkt"),
        ("it", r"\u2019|stazionament|battut[ae]|tracciamento|caposald"),
    ],
)
def test_no_synonym_replaces_a_term_of_the_glossary(code, rejected):
    texts = [text for forms in translations.read(code).values() for text in forms]
    assert [text for text in texts if re.search(rejected, text, re.IGNORECASE)] == []


def test_no_function_hides_the_translator_behind_a_throwaway_name():
    hiding = []
    for path in (path for top in translations.SOURCES for path in top.rglob("*.py")):
        source = path.read_text(encoding="utf-8")
        if "jalon.translation" in source and re.search(r"[\s,(*]_[\s,)]*(?:=[^=]| in |,)", source):
            for function in ast.walk(ast.parse(source)):
                if isinstance(function, ast.FunctionDef | ast.AsyncFunctionDef):
                    called = any(getattr(getattr(node, "func", None), "id", "") == "_" for node in ast.walk(function))
                    if called and "_" in _bound_in(function):
                        hiding.append(f"{path.name}: {function.name}")
    assert hiding == []


def _bound_in(node):
    """A comprehension's variables are its own."""
    names = {node.id} if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) else set()
    inner = (child for child in ast.iter_child_nodes(node) if not isinstance(child, ast.comprehension))
    return names.union(*map(_bound_in, inner))


def test_the_wheel_holds_the_compiled_catalogues(tmp_path):
    (built,) = WheelBuilder(str(translations.ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(built) as wheel:
        assert {f"jalon/locale/{code}/LC_MESSAGES/jalon.mo" for code in TRANSLATED} <= set(wheel.namelist())


def test_the_results_of_random_jobs_read_in_every_language(jobs):
    kinds = set()
    for crews in jobs:
        result = compute(Ledger(crews.records))
        kinds |= {finding.kind for finding in result.findings}
        said = {}
        for code in LANGUAGES:
            with speaking(code):
                said[code] = [
                    summary_text(result),
                    *map(finding_text, result.findings),
                    *map(traverse_text, result.traverses),
                    *map(status_text, result.points.values()),
                ]
        for english, *others in zip(*said.values(), strict=True):
            for text in others:
                assert text != english
                assert not re.search(r"[{}]|\b(the|and|from|of)\b", text)
                assert sorted(re.findall(r"\d+\.\d+", text)) == sorted(re.findall(r"\d+\.\d+", english))
    assert len(kinds) >= 10


@in_each_language
def test_a_suspect_in_a_traverse_is_named_in_a_whole_phrase(code):
    errors = (("angle", "T1", 0.01), ("length", "T1–T2", -0.5), ("bearing", "T2–B", 0.01))
    finding = Finding("traverse-misclosure", ("A", "B"), {"metres": 0.5, "limit": 0.1, "errors": errors}, "linear")
    assert finding_text(finding).endswith(
        " The likeliest error is the angle at T1, too small by 0.6366 gon; or the length of T1–T2, too large by"
        " 0.500 m; or the bearing of T2–B, too small by 0.6366 gon."
    )
    with speaking(code):
        text = finding_text(finding)
    assert "T2–B" in text
    assert not re.search(r"\b(the|too|or|length|bearing)\b", text)


def test_json_is_the_same_in_every_language(jobs):
    def documents(crews):
        ledger = Ledger(crews.records)
        engine, result = Engine(ledger), compute(ledger)
        points = [*result.points][:4] + [*result.undetermined][:1]
        explained = [explain(ledger, engine.state, point, engine.findings()) for point in points]
        written = [result_json(result), plan_json(plan(engine.state)), *map(explanation_json, explained)]
        return json.dumps(written), [sections(explanation) for explanation in explained]

    for crews, code in zip(jobs[3:], TRANSLATED, strict=False):
        english, read = documents(crews)
        with speaking(code):
            written, translated = documents(crews)
        assert written == english
        assert translated != read


def test_the_json_of_slips_is_the_same_in_every_language():
    site, crews = Site(A=(0, 0), B=(0, 100), C=(60, 0), P=(20, 30)), Crews()
    site.fixed("A", "B", "C").add("line A B 100", "ortho P 30 -20").tape("P", "C", "B", "A")
    crews.write("a", *site.lines)
    ledger = Ledger(crews.records)
    cases = all_slips(ledger, Engine(ledger).state)
    english = cases_json(cases)
    assert "The sign may be wrong" in json.dumps(english)
    for code in TRANSLATED:
        with speaking(code):
            assert cases_json(cases) == english


async def test_why_an_event_is_unread_does_not_depend_on_the_language(tmp_path, monkeypatch):
    async with Job.create(tmp_path / "a.jalon", None) as job:
        await job.add(["tape 1 2 3"])
    monkeypatch.setattr(columns, "to_entry", lambda s: to_entry(s._replace(fields={**s.fields, "length": "-3"})))
    with speaking("de"):
        async with Job.open(tmp_path / "a.jalon") as job:
            assert [record.entry.reason for record in job.ledger.records.values()] == ["length -3 is negative"]


def test_why_an_instrument_line_is_skipped_does_not_depend_on_the_language():
    lines = ["110001+00000001 21.324+01275000 22.324+09861000 31..00+0002x310"]
    english = reader.read(lines)
    assert english.skipped
    with speaking("fr"):
        assert reader.read(lines) == english


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("en", 'length "x" is not a number'),
        ("fr", 'longueur : "x" n\'est pas un nombre'),
        ("de", 'Länge: "x" ist keine Zahl'),
        ("it", 'lunghezza: "x" non è un numero'),
    ],
)
def test_a_refused_entry_says_why_in_the_language(code, cause):
    with speaking(code), pytest.raises(InputError) as refusal:
        entry_language.parse("tape 1 2 x")
    assert refusal.value.cause == cause


def test_every_value_that_can_be_left_out_has_its_sentence():
    for name, verb in VERBS.items():
        # A list of corners and a text may be empty.
        if "corners" not in verb.slots and "text" not in verb.slots:
            for given in range(len(verb.required)):
                with pytest.raises(InputError, match=" is missing; write: "):
                    entry_language.parse(" ".join([name, *"123456"[:given]]))


@in_each_language
def test_a_missing_translation_falls_back_to_english(code):
    with speaking(code):
        assert [_("Not in any catalogue"), _("")] == ["Not in any catalogue", ""]
        assert [ngettext("a yak", "yaks", count) for count in (1, 2)] == ["a yak", "yaks"]


def test_plurals_follow_each_language():
    def forms(code):
        with speaking(code):
            return [ngettext("{count} point", "{count} points", n).split()[1] for n in (0, 1, 2, 1_000_000)]

    assert forms("fr") == ["point", "point", "points", "points"]
    assert forms("de") == ["Punkte", "Punkt", "Punkte", "Punkte"]
    assert forms("it") == ["punti", "punto", "punti", "punti"]


async def test_a_language_is_chosen_for_the_process_or_for_one_task():
    async def spoken(code):
        with speaking(code):
            await asyncio.sleep(0)
            return _("Findings")

    assert await asyncio.gather(*map(spoken, LANGUAGES)) == ["Findings", "Constats", "Befunde", "Riscontri"]
    before = language()
    set_language("it")
    try:
        with speaking("fr"), ThreadPoolExecutor() as pool:
            assert (language(), pool.submit(language).result()) == ("fr", "it")
        with pytest.raises(ValueError, match="en, fr, de, it"):
            set_language("rm")
    finally:
        set_language(before)


@pytest.mark.parametrize(
    ("environment", "code"),
    [
        ({"JALON_LANGUAGE": "IT", "LANG": "de_CH.UTF-8"}, "it"),
        ({"JALON_LANGUAGE": "rm", "LANG": "de_CH.UTF-8"}, "de"),
        ({"LANGUAGE": "rm:fr_CH", "LANG": "de_CH"}, "fr"),
        ({"LC_ALL": "C", "LANG": "de_CH"}, "en"),
        ({"LANG": "gsw_CH"}, "de"),
    ],
)
def test_the_preferred_language(monkeypatch, environment, code):
    for name in ("JALON_LANGUAGE", "LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        monkeypatch.setenv(name, environment.get(name, ""))
    assert preferred_language() == code


def test_a_command_is_english_unless_told(jalon, tmp_path):
    (book := tmp_path / "day.txt").write_text("fixed A 0 0\n", encoding="utf-8")
    assert "The one point is accepted." in jalon("compute", book, LANG="fr_CH.UTF-8", JALON_LANGUAGE="").stdout
    assert "L'unique point est accepté." in jalon("compute", book, JALON_LANGUAGE="fr").stdout


def test_a_batch_is_listed_checked_and_compiled(tmp_path):
    (tmp_path / "screen.py").write_text(
        'from jalon.translation import _\n_("To {point} ")\nngettext("{n} tape", "{n} tapes", 2)\n', encoding="utf-8"
    )
    messages = translations.extract([tmp_path])
    one, many = (line for line in translations.missing(messages, tmp_path) if line.startswith("@"))
    batch = f"{one}\nfr: Vers {{point}}\nde: Zu {{punkt}}\nit:\n{many}\nfr: {{n}} mesure\nde: {{n}} Mass || {{n}} Masse"
    added, faults = translations.read_batch(batch, messages)
    assert faults == ["line 3: its {fields} differ from the English", "line 6: needs 2 form(s)"]
    translations.update(messages, added, tmp_path)
    assert translations.read("fr", tmp_path) == {Key("To {point} "): ("Vers {point} ",)}
    assert gettext.translation("jalon", tmp_path, ["de"]).ngettext("{n} tape", "{n} tapes", 2) == "{n} Masse"
    assert list(translations.missing(messages, tmp_path)) == ["# screen.py", one, "de:", "it:", many, "fr:", "it:"]


def test_an_f_string_is_refused(tmp_path):
    (tmp_path / "screen.py").write_text('from jalon.translation import _\n_(f"To {point}")\n', encoding="utf-8")
    with pytest.raises(ValueError, match=r"screen\.py:2: an f-string"):
        translations.extract([tmp_path])
