"""The application around the screens."""

from typing import ClassVar

from textual.app import App
from textual.binding import Binding, BindingType

from jalon.engine.compute import compute
from jalon.jobs.job import Job
from jalon_field.app.live_result import Engine
from jalon_field.app.survey_screen import SurveyScreen
from jalon_field.background_sync import Pace


class FieldApp(App[None]):
    TITLE = "Jalon"
    CSS_PATH = "field_app.tcss"
    ENABLE_COMMAND_PALETTE = False
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+q", "quit", "Quit", priority=True, key_display="ctrl+q")]

    def __init__(self, job: Job, job_name: str, engine: Engine = compute, pace: Pace | None = None) -> None:
        super().__init__()
        self._survey = SurveyScreen(job, job_name, engine, pace)

    def get_default_screen(self) -> SurveyScreen:
        return self._survey

    async def action_quit(self) -> None:
        if self.screen is not self._survey:
            await self.pop_screen()
        self._survey.leave()
