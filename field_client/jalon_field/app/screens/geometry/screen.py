"""The coordinate geometry: a question, its form, its answer, and storing the points it gives."""

from dataclasses import replace
from io import StringIO
from typing import ClassVar

from rich.console import Console
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, ScrollableContainer, Vertical
from textual.widgets import Button, ContentSwitcher, Static

from jalon.errors import InputError
from jalon.jobs.cogo.storing import constructed_entries
from jalon.presentation.cogo_answer import Answer
from jalon.presentation.terminal.cogo import print_answer
from jalon.translation import N_, _
from jalon_field.app.screens.geometry.context import cogo_context
from jalon_field.app.screens.geometry.questions import QUESTIONS
from jalon_field.app.widgets.confirmation import confirm
from jalon_field.app.widgets.form import Field, Form
from jalon_field.app.widgets.page import JobPage
from jalon_field.app.widgets.table import Column, Row, Table
from jalon_field.session.job_session import JobSession

_SKIP = "-"


class GeometryScreen(JobPage):
    HEADING = N_("Coordinate geometry")
    AUTO_FOCUS = "Table"
    DEFAULT_CSS = """
    GeometryScreen Table { width: 24; border-right: solid $panel; }
    GeometryScreen ContentSwitcher { height: auto; margin-top: 1; }
    GeometryScreen #outcome { margin-top: 1; scrollbar-size: 1 1; }
    GeometryScreen #answer { width: auto; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("enter,right", "fill_in", N_("Fill in"))]

    def __init__(self, session: JobSession) -> None:
        super().__init__(session)
        self._questions = Table([Column(_("Question"))])
        self._forms = [Form(question.fields, id=f"form-{question.name}") for question in QUESTIONS]
        self._switcher = ContentSwitcher(*self._forms, initial=self._forms[0].id)
        self._shown, self._doubts = Static(id="answer", classes="prose"), Static(classes="prose open")
        self._store = Button(_("Store points"), id="store", compact=True, disabled=True)
        self._answer: Answer | None = None
        self._answered: dict[str, str] = {}

    def compose_body(self) -> ComposeResult:
        with Horizontal():
            yield self._questions
            with Vertical():
                yield self._switcher
                yield Horizontal(
                    Button(_("Compute"), "primary", id="compute", compact=True), self._store, classes="buttons"
                )
                yield ScrollableContainer(self._doubts, self._shown, id="outcome")

    def on_mount(self) -> None:
        self._questions.show_rows([Row([_(question.title)]) for question in QUESTIONS])

    @property
    def _form(self) -> Form:
        return self._forms[self._questions.cursor]

    def show_results(self) -> None:
        # The points under an answer may have moved.
        if self._answer and self.session.current:
            self._compute(quietly=True)
        elif self._answer:
            self._clear()

    def _clear(self) -> None:
        self._answer, self._store.disabled = None, True
        self._shown.update("")
        self._doubts.display = False

    def _compute(self, *, quietly: bool = False) -> None:
        self._clear()
        question = QUESTIONS[self._questions.cursor]
        try:
            context, typed = cogo_context(self.session), self._form.values()
            answer = question.answer(context, typed)
        except InputError as error:
            self.remark.refuse(error)
            return
        if question.name == "bearing" and self._to_be_taped(typed["start"], typed["end"]):
            answer = replace(answer, figures={**answer.figures, "distance": None})
            context.warn(_("This tape is still to be measured, so its length is not shown."))
        self._answered = typed
        if not quietly:
            self.remark.say()
        self._answer, self._store.disabled = answer, not any(row.position for row in answer.rows)
        self._shown.update(Text(_answer_text(answer, self.session.unit)))
        self._doubts.update(Text("\n".join(f"! {warning}" for warning in context.warnings)))
        self._doubts.display = bool(context.warnings)

    def _to_be_taped(self, *ends: str) -> bool:
        return any(
            {tape.start, tape.end} == set(ends) for tape in (self.session.plan.tapes if self.session.plan else ())
        )

    def on_table_moved(self) -> None:
        self._switcher.current = self._form.id
        self.remark.say()
        self._clear()

    def on_table_chosen(self) -> None:
        self.action_fill_in()

    def on_input_changed(self) -> None:
        # After fast typing, the news of the last key can come later than the Enter that followed it.
        if self._answered != {key: self._form.typed(key) for key in self._form.controls}:
            self._clear()

    def on_select_changed(self) -> None:
        self._clear()

    def on_form_sent(self) -> None:
        self._compute()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "fill_in" or self.focused is self._questions

    def action_fill_in(self) -> None:
        self.set_focus(next(iter(self._form.controls.values())))

    def action_back(self) -> None:
        if self.focused is self._questions:
            super().action_back()
        else:
            self.set_focus(self._questions)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button is not self._store:
            self._compute()
        elif self._answer:
            self._ask_ids(self._answer)

    def _ask_ids(self, answer: Answer) -> None:
        given = (f"{key}={text}" for key, text in self._form.values().items() if text)
        by = " ".join([QUESTIONS[self._questions.cursor].name, *given])

        def lines(typed: str) -> list[str]:
            if answer != self._answer:
                raise InputError(_("The points have changed meanwhile. Cancel, and compute again."))
            ids, rows = typed.split(), answer.rows
            if len(ids) == len(rows):
                rows = [row for row, point in zip(rows, ids, strict=True) if point != _SKIP]
                ids = [point for point in ids if point != _SKIP]
            if len(ids) != len(rows) or not ids:
                raise InputError(_("Give an id to each point, in order. Write - for one that is not to be stored."))
            return list(constructed_entries(self.session.job.ledger, replace(answer, rows=rows), ids, by).values())

        field = Field("ids", N_("New ids"), N_("one for each point; - leaves one out"))
        text = _answer_text(Answer(rows=answer.rows), self.session.unit)
        confirm(
            self, _("Store these corners?") if answer.walls else _("Store as constructed points?"), text, lines, field
        )


def _answer_text(answer: Answer, unit: str) -> str:
    page = StringIO()
    print_answer(answer, unit, Console(file=page, markup=False, color_system=None, width=200))
    return page.getvalue().rstrip()
