"""A building with hidden corners, surveyed by keys at 80×24."""

import pytest

from jalon.jobs.job import Job
from jalon_field.app.map.features import figure_links
from tests.support.app_surveyor import opened


@pytest.mark.slow
async def test_a_building_with_hidden_corners(tmp_path):
    async with Job.create(tmp_path / "job.jalon", ()) as job:
        await job.add(["job kind=detail", "fixed S 0 -5", "fixed A 0 -55", "fixed B 50 -5"])
        async with opened(job) as surveyor:
            surveyor.keys("station S\nshot A 200 50\nshot B 100 50\nshot 1 0 5\nshot 2 74.8668 13\n")
            surveyor.keys("chain 1 9 h1 5 h2 3 h3 -7 h4 6 2\noutline house 1 h1 h2 h3 h4 2 1 code=BAT\n")
            session = surveyor.app.session
            await surveyor.until(lambda: session.records[-1].statement.verb == "outline" and session.current)
            await surveyor.until(lambda: "All 9 points are accepted" in surveyor.screen())
            result, drawn = await session.ask(lambda engine, _: (engine.result(), engine.outlines()))
    assert result.complete
    assert result.outlines["house"].area == pytest.approx(87, abs=0.01)
    assert [link.end for link in figure_links(drawn["outline house"])] == ["h1", "h2", "h3", "h4", "2", "1"]
