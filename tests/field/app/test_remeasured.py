"""A failed traverse is mended by keys, once its faulty set-up has been repeated."""

from tests.support.app_visitor import visiting
from tests.support.site import Site


async def test_the_old_set_up_is_voided_from_the_explanation(tmp_path):
    site = Site(A=(0, 0), B=(90, 5), D=(250, 60), E=(300, -40), S=(150, 40), T=(200, -10), Q=(141, 18))
    site.fixed("A", "B", "D", "E").station("B", "A", "S").station("S", "B", "T", "Q", turn={"T": 0.3137})
    site.station("T", "S", "D").station("D", "T", "E").station("S", "B", "T", zero=40)
    async with visiting(tmp_path, site.lines, "f2") as visitor:
        old = next(
            record
            for record in visitor.session.records
            if record.statement.verb == "station" and record.entry.id == "S"
        )
        await visitor.press("enter", see="A is in class 1")
        # B is the first point that the failed finding names.
        await visitor.press("n", see="The set-up on S was repeated.")
        await visitor.see("That leaves Q without coordinates", f"void {old.ref}")
        await visitor.press("1", see="stays in the log")
        await visitor.press("enter", see="Saved 1 entry")
        assert visitor.last_entry == f"void {old.ref}"
        await visitor.until(lambda: visitor.session.current and visitor.session.points["T"].accepted)
