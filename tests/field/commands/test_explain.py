import json

BOOK = """fixed A 0 0
fixed B 0 90
fixed C 50 40
fixed D 80 40
station A
shot B 0.0000
shot [b]7 100.0000 05.000
tape [b]7 C 40.00
tape [b]7 D 50.00
"""


def test_the_offered_line_is_accepted_by_add_and_mends_the_point(jalon, tmp_path):
    job = tmp_path / "village.jalon"
    jalon("new", job)
    refs = jalon("add", job, stdin=BOOK.encode()).stdout.split()
    line = f"correct {refs[6]} shot [b]7 100.0000 50.000"
    shown = jalon("explain", job, "[b]7").stdout
    assert shown.startswith("[b]7 is in class 6, and is not accepted.") and line in shown
    jalon("add", job, line)
    told = json.loads(jalon("explain", job, "[b]7", "--json").stdout)
    assert told["slips"] == [] and [tape["verdict"] for tape in told["tapes"]] == ["counts", "counts"]


def test_for_a_loose_file_it_gives_the_file_and_the_line(jalon, tmp_path):
    book = tmp_path / "book.txt"
    book.write_text(BOOK, encoding="utf-8")
    shown = jalon("slips", book).stdout
    assert (
        "Entered in book.txt: shot [b]7 100.0000 5.000" in shown and "Change it to: shot [b]7 100.0000 50.000" in shown
    )
    (case,) = json.loads(jalon("slips", book, "--json").stdout)["cases"]
    assert case["slips"][0]["corrections"][0]["ref"] is None
    assert 'did you mean "A"?' in jalon("explain", book, "a", status=2).stderr
