"""Writes docs/field-app.svg from the real app, on the demo's village: python scripts/screenshot.py"""

import asyncio
import os
import re
import tempfile
from pathlib import Path

from make_village import field_books

from jalon.jobs.job import Job
from jalon.translation import set_language
from jalon_field.app.field_app import FieldApp
from jalon_field.app.map import MapView
from jalon_field.session.job_session import JobSession

TARGET = Path(__file__).resolve().parent.parent / "docs" / "field-app.svg"


async def picture(path: Path) -> str:
    books = field_books()
    async with Job.create(path, []) as job:
        await job.add([*books["office.txt"], *books["bruno.txt"], *books["aline.txt"]])
        app = FieldApp(session := JobSession(job, path.stem))
        async with app.run_test(size=(132, 38)) as pilot, asyncio.timeout(20):
            await pilot.press(*books["aline-last-tapes.txt"][1], "enter")
            while not (session.plan_current and session.findings_current and 4 < session.points["105"].grade < 5):
                await pilot.pause(0.1)
            session.select("105")
            await pilot.pause(1)
            app.survey.query_one(MapView).action_zoom(2)
            await pilot.press(*"shot 108 61.2040 31.27")
            # The map follows the plan a moment later.
            await pilot.pause(1)
            return app.export_screenshot(title="jalon open village.jalon")


def self_contained(svg: str) -> str:
    """Rich links to a web font, which a reader's browser would fetch."""
    svg = re.sub(r"\s*@font-face\s*\{.*?\}|\s*<!--.*?-->", "", svg, flags=re.DOTALL)
    return svg.replace("Fira Code,", '"DejaVu Sans Mono", Menlo, Consolas,')


if __name__ == "__main__":
    set_language("en")
    with tempfile.TemporaryDirectory(prefix="jalon-screenshot-") as folder:
        os.environ["JALON_HOME"] = str(Path(folder) / "home")
        os.environ.pop("NO_COLOR", None)
        TARGET.write_text(self_contained(asyncio.run(picture(Path(folder) / "village.jalon"))), encoding="utf-8")
