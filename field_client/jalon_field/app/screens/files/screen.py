"""Import, with a preview, and export."""

import asyncio
import locale
import re
from pathlib import Path
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Button, Select, Static, TabbedContent, TabPane

from jalon.errors import InputError
from jalon.exports.preselection import preselected_options
from jalon.exports.registry import FORMATS
from jalon.importing.load import load
from jalon.jobs import export
from jalon.jobs.import_preview import Preview, TrialImport
from jalon.journal.errors import StoreError
from jalon.key_values import typed_pairs
from jalon.presentation.text.entries import entry_text
from jalon.readers.options import read_hints
from jalon.translation import N_, _, ngettext
from jalon_field.app.widgets.form import Field, Form, naming_fields
from jalon_field.app.widgets.page import JobPage
from jalon_field.app.widgets.paths import typed_path
from jalon_field.app.widgets.table import Column, Row, Table
from jalon_field.session.job_session import JobSession

_GRADES = (N_("as the file says, or else 5"), "1", "2", "3", "5")


class FilesScreen(JobPage):
    HEADING = N_("Files")
    AUTO_FOCUS = "#source"
    DEFAULT_CSS = """
    FilesScreen TabbedContent, FilesScreen TabbedContent > ContentSwitcher, FilesScreen TabPane { height: 1fr; }
    FilesScreen Tabs Tab { color: $foreground; }
    FilesScreen Tabs:focus Tab.-active { color: $background; background: $primary; }
    FilesScreen .notices { height: auto; max-height: 60%; margin-top: 1; scrollbar-size: 1 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("pagedown,pageup", "other_tab", N_("Import or export"), priority=True)
    ]

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        self._formats = {f"{form.name} ({' '.join(form.extensions)})": form for form in FORMATS}
        self._source = Form(
            [
                Field(
                    "source",
                    N_("File"),
                    N_("book, instrument, list, XML, DXF, GPKG; → completes"),
                    path=True,
                    sends=True,
                ),
                Field("grade", N_("Class of given points"), choices=_GRADES, flag="--class"),
                Field(
                    "assume",
                    N_("Assume"),
                    N_("optional, like order=ne or around=P1 radius=200"),
                    optional=True,
                    flag="--assume",
                ),
            ]
        )
        self._target = Form(
            [
                Field("format", N_("Format"), choices=list(self._formats), flag="--format"),
                Field("target", N_("File"), path=True, sends=True),
                Field("options", N_("Options"), optional=True, flag="--set"),
            ]
        )
        self._import = Button(_("Import"), "primary", id="import", compact=True, disabled=True)
        self._summary, self._exported = Static(classes="prose"), Static(classes="prose open")
        self._entries = Table([Column(_("Entries to be added"))])
        self._preview: Preview | None = None
        self._previewed: dict[str, str] = {}
        self._may_replace: Path | None = None
        self._preselected: dict[str, str] = {}
        self._busy = False

    def compose_body(self) -> ComposeResult:
        with TabbedContent():
            with TabPane(_("Import"), id="importing"):
                yield self._source
                yield Horizontal(Button(_("Preview"), id="preview", compact=True), self._import, classes="buttons")
                yield VerticalScroll(self._summary, classes="notices")
                yield self._entries
            with TabPane(_("Export"), id="exporting"):
                yield self._target
                yield Horizontal(Button(_("Export"), "primary", id="export", compact=True), classes="buttons")
                yield VerticalScroll(self._exported, classes="notices")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "other_tab" or not isinstance(self.focused, Table | VerticalScroll)

    def action_other_tab(self) -> None:
        tabs = self.query_one(TabbedContent)
        self.set_focus(None)
        tabs.active = "exporting" if tabs.active == "importing" else "importing"
        self.set_focus(
            self._target.controls["target"] if tabs.active == "exporting" else self._source.controls["source"]
        )

    def action_back(self) -> None:
        if not self._busy:
            super().action_back()

    def on_tabbed_content_tab_activated(self) -> None:
        self.remark.say()

    def on_input_changed(self) -> None:
        # News of the last keys can arrive after the Enter that followed them.
        if {key: self._source.typed(key) for key in self._source.controls} != self._previewed:
            self._show_preview(None)

    def on_select_changed(self, event: Select.Changed) -> None:
        self._show_preview(None)
        if event.select.id == "format":
            chosen, field = self._formats[self._target.typed("format")], self._target.controls["target"]
            stem = Path(self._target.typed("target") or self.session.name or "job")
            field.value = str(stem).removesuffix(stem.suffix) + chosen.extensions[0]
            keys = (f"{option.key}={'|'.join(option.choices) or '…'}" for option in chosen.options())
            self._exported.update(Text.assemble((_(chosen.title), "bold"), "\n", "  ".join(keys)))
            self._preselect(chosen.name)

    def _preselect(self, format_name: str) -> None:
        """Puts a format's preselected options in place of the last format's. What else was typed stays."""
        typed = self._target.typed("options")
        for key in self._preselected:
            typed = re.sub(rf"(^|\s+){key}=\S*", "", typed)
        self._preselected = preselected_options(format_name, self.session.settings.crs, _locale_name())
        words = [f"{key}={value}" for key, value in self._preselected.items() if f"{key}=" not in typed]
        self._target.controls["options"].value = " ".join([*words, typed.strip()]).lstrip()

    async def on_form_sent(self, event: Form.Sent) -> None:
        await self._attempt("preview" if event.form is self._source else "export")

    async def on_button_pressed(self, event: Button.Pressed) -> None:
        await self._attempt(event.button.id or "")

    async def _attempt(self, step: str) -> None:
        # Not in a worker: leaving the screen would cancel that in the middle of a write.
        self._busy = True
        self.remark.say(_("Working…"))
        try:
            await {"preview": self._make_preview, "import": self._import_file, "export": self._export_file}[step]()
        except (InputError, StoreError, OSError) as error:
            self.remark.refuse(error)
        finally:
            self._busy = False

    def _show_preview(self, seen: Preview | None) -> None:
        self._preview, self._import.disabled = seen, seen is None
        records, unit = seen.records if seen else [], self.session.unit
        self._entries.display = bool(records)
        self._entries.show(len(records), lambda index: Row([entry_text(records[index], unit)]), 0)
        notices = [naming_fields(notice, self) for notice in seen.notices] if seen else []
        self._summary.update(_with_notices(f"{_(seen.format)}: {seen.counts}", seen.path, notices) if seen else "")

    async def _make_preview(self) -> None:
        self._show_preview(None)
        self._previewed = typed = self._source.values()
        hints = read_hints(int(typed["grade"]) if typed["grade"].isdigit() else None, typed_pairs(typed["assume"]))
        path, records = typed_path(typed["source"]), list(self.session.records)
        self._show_preview(await asyncio.to_thread(lambda: TrialImport(records).add(path, hints)))
        self.remark.say(_("Nothing is stored yet. Enter imports the file."))
        self.set_focus(self._import)

    async def _import_file(self) -> None:
        if (seen := self._preview) is None:
            self.remark.say()
            return
        if (await asyncio.to_thread(load, seen.path, seen.hints)).digest != seen.digest:
            raise InputError(_("The file has changed since the preview. Look at it again."))
        records, notices = await self.session.import_files([seen.path], seen.hints)
        self.set_focus(self._source.controls["source"])
        self._show_preview(None)
        self._summary.update(_with_notices(seen.path.name, seen.path, [naming_fields(text, self) for text in notices]))
        text = ngettext("Imported {count} entry.", "Imported {count} entries.", len(records))
        self.remark.done(text.format(count=len(records)))

    async def _export_file(self) -> None:
        typed = self._target.values()
        target = typed_path(typed["target"]).absolute()
        chosen = self._formats[typed["format"]]
        if target.suffix.lower() not in chosen.extensions:
            raise InputError(_("the file's name must end in {extension}").format(extension=chosen.extensions[0]))
        if target.is_file() and target != self._may_replace:
            self._may_replace = target
            self.remark.say(_("{file} exists. Export once more to replace it.").format(file=target))
            return
        self._may_replace = None
        order = export.ExportRequest([self.session.job.path], options=typed_pairs(typed["options"]))
        notices = await asyncio.to_thread(export.export, order, target, chosen.name)
        self._exported.update(Text("\n".join(f"! {naming_fields(notice, self)}" for notice in notices)))
        self.remark.done(_("Wrote {file}.").format(file=target))


def _locale_name() -> str:
    try:
        return locale.getlocale()[0] or ""
    except ValueError:
        # Python does not know every name that a system has.
        return ""


def _with_notices(summary: str, path: Path, notices: list[str]) -> Text:
    """A summary with its notices. Skipped titles come last, so that what was lost or assumed is in sight."""
    counted = ngettext("{count} notice", "{count} notices", len(notices)).format(count=len(notices))
    ordered = sorted(notices, key=lambda notice: "skipped: not a point" in notice)
    lines = (f"\n! {notice.removeprefix(f'{path}:').lstrip()}" for notice in ordered)
    return Text.assemble((f"{summary} · {counted}" if notices else summary, "bold"), *lines)
