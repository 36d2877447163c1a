from dataclasses import field

from jalon.frozen import frozen


def test_the_first_comparison_and_hash_are_like_the_later_ones():
    @frozen
    class Peg:
        name: str
        note: str = field(default="", compare=False)

    for _ in range(2):
        assert hash(Peg("a", "x")) == hash(("a",))
        assert Peg("a", "x") == Peg("a", "y") != Peg("b")
        assert Peg("a") != ("a",)
