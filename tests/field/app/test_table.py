"""The scrolling table, on its own."""

from textual.app import App

from jalon_field.app.widgets.table import Column, Row, Table


class Holder(App):
    def __init__(self):
        super().__init__()
        self.table, self.headings, self.chosen = Table([Column("Point"), Column("Note")], "Nothing here"), [], 0

    def compose(self):
        yield self.table

    def on_table_heading_clicked(self, event):
        self.headings.append(event.column)

    def on_table_chosen(self):
        self.chosen += 1

    def lines(self):
        return [strip.text.rstrip() for strip in self.table.render_lines(self.table.size.region)]


async def test_a_long_table_asks_only_for_the_rows_in_view_and_keeps_its_heading():
    asked = set()

    def row(index):
        asked.add(index)
        return Row((f"P{index}", "a note that is far wider than the screen, to its end"))

    async with (app := Holder()).run_test(size=(30, 8)) as pilot:
        assert app.lines()[2] == "  Nothing here"
        app.table.show(100_000, row)
        await pilot.press("end")
        await pilot.pause()
        assert app.lines()[0].split() == ["Point", "Note"]
        assert app.lines()[6].startswith("▸ P99999  a note")
        assert all(index < 10 or index > 99_990 for index in asked)

        for x in (7, 12):
            await pilot.click(Table, offset=(x, 0))
        await pilot.click(Table, offset=(3, 1))
        assert (app.headings, app.table.cursor, app.chosen) == ([0, 1], 99_994, 0)
        await pilot.click(Table, offset=(3, 1))
        assert app.chosen == 1

        app.table.scroll_to(x=100, animate=False)
        await pilot.pause()
        assert app.lines()[1].endswith("to its end")
