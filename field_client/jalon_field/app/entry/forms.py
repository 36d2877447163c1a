"""What each guided form asks for, and the line that its answers make."""

from collections.abc import Sequence
from typing import NamedTuple

from jalon.book.verbs import VERBS
from jalon.book.words import quote
from jalon.errors import InputError
from jalon.translation import N_


class Field(NamedTuple):
    """`key` is set for a value that is written as key=value."""

    label: str
    advice: str
    required: bool = True
    key: str = ""
    names_a_point: bool = False


class Form(NamedTuple):
    """`then` is the verb of the form that follows a saved one."""

    verb: str
    title: str
    fields: tuple[Field, ...]
    then: str

    def line(self, values: Sequence[str]) -> str:
        # Quoted, so that a stray blank cannot push a figure into the next value.
        answers = (
            (field.key, quote(value.strip())) for field, value in zip(self.fields, values, strict=True) if value.strip()
        )
        return " ".join((self.verb, *(f"{key}={word}" if key else word for key, word in answers)))

    def fault(self, values: Sequence[str], unit: str) -> int | None:
        """The field that a refusal is about. None if the cause lies elsewhere, as with a full disk."""
        verb = VERBS[self.verb]
        in_order = iter((*verb.required, *verb.optional))
        kinds = [(verb.slots[field.key] if field.key else next(in_order)).value for field in self.fields]
        stored, points = {}, []
        at = 0
        try:
            # Spelling first and ranges after, as the book does, so that the cursor and the reply agree.
            for at, value in enumerate(values):
                if value.strip():
                    stored[at] = kinds[at].stored(value.strip(), unit)
            for at, value in stored.items():
                meaning = kinds[at].meaning(value)
                if self.fields[at].names_a_point:
                    if meaning in points:
                        return at
                    points.append(meaning)
        except InputError:
            return at
        return None


_FORMS = (
    Form(
        "station",
        N_("Set-up"),
        (
            Field(N_("Station"), N_("The point that the instrument stands on."), names_a_point=True),
            Field(N_("Instrument height"), N_("In metres. Leave it empty if you need no heights."), False, "hi"),
        ),
        then="shot",
    ),
    Form(
        "shot",
        N_("Shot"),
        (
            Field(N_("Point"), N_("Sight two known points first, then the new ones."), names_a_point=True),
            Field(N_("Direction"), N_("The reading of the horizontal circle.")),
            Field(N_("Distance"), N_("Horizontal, or the slope distance if you give a zenith angle."), False),
            Field(N_("Zenith"), N_("Leave it empty if the distance is horizontal."), False, "v"),
            Field(N_("Target height"), N_("In metres. It holds until you change it."), False, "ht"),
        ),
        then="shot",
    ),
    Form(
        "line",
        N_("Line"),
        (
            Field(N_("From"), N_("The known point where the line starts."), names_a_point=True),
            Field(N_("To"), N_("The known point where the line ends."), names_a_point=True),
            Field(N_("Length"), N_("As read on the tape, in metres."), False),
        ),
        then="ortho",
    ),
    Form(
        "ortho",
        N_("Point on the line"),
        (
            Field(N_("Point"), N_("The point that you measure from the line."), names_a_point=True),
            Field(N_("Abscissa"), N_("Metres along the line, from its start.")),
            Field(N_("Offset"), N_("Metres square to the line: right is positive, left negative.")),
        ),
        then="ortho",
    ),
    Form(
        "tape",
        N_("Tape"),
        (
            Field(N_("From"), N_("One end of the tape."), names_a_point=True),
            Field(N_("To"), N_("The other end of the tape."), names_a_point=True),
            Field(N_("Length"), N_("As read on the tape, in metres.")),
        ),
        then="tape",
    ),
)
FORMS = {form.verb: form for form in _FORMS}
