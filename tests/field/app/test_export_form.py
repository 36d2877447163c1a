"""The options that the export form starts with."""

from jalon.translation import set_language
from tests.support.app_visitor import visiting


async def test_excel_s_csv_is_preselected_and_goes_with_its_format(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    async with visiting(tmp_path, ["job crs=EPSG:2154", "fixed A 700000.5 6600000"], "f9") as visitor:
        await visitor.press("pagedown", see="language=")
        chosen, options = (visitor.app.screen.query_one(key) for key in ("#format", "#options"))
        options.value = "points=all"
        set_language("fr")
        try:
            chosen.value = "csv (.csv)"
            await visitor.see("separator=semicolon decimal=comma points=all")
        finally:
            set_language("en")
        await visitor.press("enter", see="Wrote")
        assert "A;700000,5000;" in (tmp_path / "job.csv").read_text("utf-8")
        chosen.value = "dxf (.dxf)"
        await visitor.until(lambda: options.value == "points=all")
