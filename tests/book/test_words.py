import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jalon.book.words import Words, quote, split_words
from jalon.errors import InputError


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a\tb   c", [(None, "a"), (None, "b"), (None, "c")]),
        ("a #b c", [(None, "a")]),
        ("a#b", [(None, "a#b")]),
        ('"a b" Mark="iron ""pin"""', [(None, "a b"), ("mark", 'iron "pin"')]),
        ("12°34'56\" 7", [(None, "12°34'56\""), (None, "7")]),
        ('"#1" "a=b"', [(None, "#1"), (None, "a=b")]),
        ("2\u202f600\u202f100", [(None, "2\u202f600\u202f100")]),
    ],
)
def test_splitting(line, words):
    assert list(Words(line)) == list(split_words(line)) == words


@pytest.mark.parametrize(
    ("line", "cause"), [('"open', "not closed"), ('"a"b', "space is missing"), ("2\u00a0600", "one number or two")]
)
def test_doubtful_lines_are_refused(line, cause):
    with pytest.raises(InputError, match=cause):
        list(Words(line))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.text(' "#=aé1\t\u00a0', max_size=6), max_size=4))
def test_quoted_words_split_back_the_same(texts):
    assert list(Words(" ".join(map(quote, texts)))) == [(None, text) for text in texts]


def test_splitting_at_spaces_gives_what_the_search_does():
    chance = random.Random(1)
    for _ in range(500):
        line = "".join(chance.choices("aB1=-_. \t\x1c#\u2009", k=12))
        assert list(split_words(line)) == list(Words(line))
