import pytest

from jalon.errors import InputError
from jalon.importing.load import load
from jalon.key_values import typed_pairs
from jalon.readers.options import Hints, read_hints


def test_pairs_are_taken_in_any_case_and_as_a_message_spells_them():
    typed = typed_pairs('--assume ORDER=NE sheet="Points fixes" crs=lv03 columns=id,,east,north')
    expected = Hints(2, order="ne", sheet="Points fixes", crs="EPSG:21781", columns=("id", "-", "east", "north"))
    assert read_hints(2, typed) == expected


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["order"], "takes KEY=VALUE.*the keys are format, encoding"),
        (["colour=red"], "the keys are"),
        (["order=up"], "order is one of en, ne"),
        (["order=en", "order=ne"], "given twice"),
        (["sheet="], "sheet is empty"),
        (["columns=id,east"], "names each column"),
        (["columns=id,east,north,east"], "names each column"),
        (["crs=Bern"], "--assume crs"),
        *(([f"encoding={name}"], "a name like cp1252") for name in ("klingon", "zlib", "unicode_escape", "utf-7")),
    ],
)
def test_a_bad_pair_is_refused(words, cause):
    with pytest.raises(InputError, match=cause):
        read_hints(None, words)


@pytest.mark.parametrize("encoding", ["cp1251", "cp866", "utf-16-le"])
def test_an_encoding_can_be_named(tmp_path, encoding):
    (path := tmp_path / "day").write_bytes("point Жук\n".encode(encoding))
    source = load(path, read_hints(None, [f"encoding={encoding}"]))
    assert (source.lines, source.code_page_guessed) == (["point Жук"], False)


def test_a_wrong_encoding_or_format_is_named_with_its_line(tmp_path):
    (path := tmp_path / "day").write_bytes("note a\npoint Pré\n".encode("cp1252"))
    with pytest.raises(InputError, match="day:2: the file is assumed to be utf-8"):
        load(path, read_hints(None, ["encoding=utf8"]))
    with pytest.raises(InputError, match=r"day:1: .*nothing in this Leica GSI file"):
        load(path, read_hints(None, ["format=gsi"]))
    with pytest.raises(InputError, match="format is one of fieldbook, gsi"):
        load(path, read_hints(None, ["format=dwg"]))
