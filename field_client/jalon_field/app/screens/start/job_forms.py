"""The forms that open, create and join a job."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import Button, Static

from jalon.errors import InputError
from jalon.jobs.job import Job
from jalon.jobs.join import join_job
from jalon.journal.errors import StoreError, SyncError
from jalon.journal.storage.job_file import is_job_file
from jalon.translation import LANGUAGES, N_, _
from jalon_field.app.widgets.form import Field, Form
from jalon_field.app.widgets.page import Page
from jalon_field.app.widgets.paths import typed_path

_NAME = Field("file", N_("Name"), N_("like village; a folder may come first"), path=True)
_UNSET = N_("not set")


class JobForm(Page):
    """A form that ends the app with a job's path, or stays and gives the cause."""

    AUTO_FOCUS = "Input"
    DEFAULT_CSS = "JobForm Form, JobForm .hint { margin-top: 1; }"
    FIELDS: ClassVar[Sequence[Field]]
    ADVICE: ClassVar[str]
    VERB: ClassVar[str]

    def __init__(self) -> None:
        super().__init__()
        self._form = Form(self.FIELDS)
        self._job: Path | None = None
        self._warning = ""

    def compose_body(self) -> ComposeResult:
        yield self._form
        yield Horizontal(Button(_(self.VERB), "primary", compact=True), classes="buttons")
        yield Static(Text(_(self.ADVICE)), classes="prose hint")
        yield Static(Text(_("Working folder: {folder}").format(folder=Path.cwd())), classes="prose hint")

    @abstractmethod
    async def prepare(self, typed: Mapping[str, str]) -> Path:
        """The job, once it is ready to be opened."""

    async def on_form_sent(self) -> None:
        if self._job:
            self.app.exit(self._job)
            return
        self.remark.say(_("Working…"))
        try:
            self._job = await self.prepare(self._form.values())
        except (InputError, StoreError, SyncError, OSError) as error:
            self.remark.refuse(error)
            return
        if self._warning:
            self.remark.say(f"! {self._warning} {_('The job is ready. Press Enter to open it.')}")
            self.app.bell()
        else:
            self.app.exit(self._job)

    def warn(self, warning: str) -> None:
        """Keeps the form open once the job is ready, until this has been read."""
        self._warning = warning

    async def on_button_pressed(self) -> None:
        await self.on_form_sent()


class OpenScreen(JobForm):
    HEADING, VERB = N_("Open a job"), N_("Open")
    FIELDS = (Field("file", N_("File"), N_("like village.jalon"), path=True),)
    ADVICE = N_("The right arrow completes a name.")

    async def prepare(self, typed: Mapping[str, str]) -> Path:
        return _existing(typed["file"])


class NewScreen(JobForm):
    HEADING, VERB = N_("New job"), N_("Create")
    FIELDS = (
        _NAME,
        Field("crs", N_("Grid"), N_("local, LV95, LV03 or EPSG:n"), value="local"),
        Field("angles", N_("Angle unit"), choices=("gon", "deg", "dms")),
        Field("level", N_("Tolerance level"), value="TS2", choices=("TS1", "TS2", "TS3", "TS4", "TS5")),
        Field("language", N_("Report language"), value=_UNSET, choices=(_UNSET, *LANGUAGES)),
        Field("tolerance", N_("Own tolerance"), N_("metres; needed only for TS1"), optional=True),
        Field("height", N_("Site height"), N_("metres; optional, for reductions to a grid"), optional=True),
    )
    ADVICE = N_("The grid is local (a plane), LV95, LV03 or EPSG:n. A job entry can change any of this later.")

    async def prepare(self, typed: Mapping[str, str]) -> Path:
        path = _job_path(typed["file"])
        chosen = [f"{key}={text}" for key, text in typed.items() if text not in ("", _UNSET) and key != "file"]
        async with Job.create(path, chosen):
            return path


class JoinScreen(JobForm):
    HEADING, VERB = N_("Join an office's job"), N_("Join")
    FIELDS = (_NAME, Field("invitation", N_("Invitation"), N_("paste the one that the office sent")))
    ADVICE = N_("Joining needs a connection to the office. To attach a job begun offline, give that job's name.")

    async def prepare(self, typed: Mapping[str, str]) -> Path:
        path = _job_path(typed["file"])
        await join_job(path, typed["invitation"], self.warn)
        return path


def require_job(path: Path) -> Path:
    if not path.is_file():
        raise InputError(_("there is no such file"), str(path))
    if not is_job_file(path):
        raise InputError(_("this is not a job; create one, then import this file"), str(path))
    return path


def _existing(typed: str) -> Path:
    path = typed_path(typed)
    return require_job(path if path.is_file() else _job_path(typed))


def _job_path(typed: str) -> Path:
    path = typed_path(typed)
    return path if path.suffix.lower() == ".jalon" else typed_path(f"{path}.jalon")
