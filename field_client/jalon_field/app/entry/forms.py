"""The guided forms: what each asks for, and the line that its answers make."""

from collections.abc import Sequence
from typing import NamedTuple

from jalon.book.verbs import VERBS
from jalon.book.words import quote
from jalon.errors import InputError
from jalon.translation import N_


class Field(NamedTuple):
    """One question of a form. `name` is that of the verb's value. Enter passes over a field that is `on_request`."""

    name: str
    label: str
    advice: str
    on_request: bool = False


class Form:
    """The form for one verb. `then` is the verb of the form that follows a saved one."""

    def __init__(self, verb: str, title: str, *fields: Field, then: str) -> None:
        self.verb, self.title, self.fields, self.then = verb, title, fields, then
        self.slots = [VERBS[verb].slots[field.name] for field in fields]

    def line(self, values: Sequence[str]) -> str:
        keys = (f"{slot.name}=" if slot in VERBS[self.verb].options else "" for slot in self.slots)
        # Quoted, so that a stray blank cannot push a figure into the next value.
        words = (key + quote(value.strip()) for key, value in zip(keys, values, strict=True) if value.strip())
        return " ".join((self.verb, *words))

    def missing(self, values: Sequence[str]) -> int | None:
        """The first required field that is empty."""
        return next((at for at in range(len(VERBS[self.verb].required)) if not values[at].strip()), None)

    def fault(self, values: Sequence[str], unit: str) -> int | None:
        """The field that a refusal is about. None if the cause lies elsewhere, as with a full disk."""
        stored, points = {}, list[str]()
        at = 0
        try:
            # Syntax first and ranges after, as the entry writer does, so that the cursor and the reply agree.
            for at, value in enumerate(values):
                if value.strip():
                    stored[at] = self.slots[at].stored(value.strip(), unit)
            for at, value in stored.items():
                points += self.slots[at].value.points(self.slots[at].meaning(value))
                if len(set(points)) < len(points):
                    return at
        except InputError:
            return at
        return None


_FORMS = (
    Form(
        "station",
        N_("Set-up"),
        Field("id", N_("Station"), N_("The point that the instrument stands on.")),
        Field("hi", N_("Instrument height"), N_("In metres. Leave it empty if you need no heights.")),
        then="shot",
    ),
    Form(
        "shot",
        N_("Shot"),
        Field("id", N_("Point"), N_("Sight two known points first, then the new ones.")),
        Field("direction", N_("Direction"), N_("The reading of the horizontal circle.")),
        Field("distance", N_("Distance"), N_("Horizontal, or the slope distance if you give a zenith angle.")),
        Field("v", N_("Zenith"), N_("Leave it empty if the distance is horizontal.")),
        Field("ht", N_("Target height"), N_("In metres. It holds until you change it.")),
        Field("code", N_("Code"), N_("It holds for the new points that follow. A minus sign clears it."), True),
        then="shot",
    ),
    Form(
        "line",
        N_("Line"),
        Field("from", N_("From"), N_("The known point where the line starts.")),
        Field("to", N_("To"), N_("The known point where the line ends.")),
        Field("length", N_("Length"), N_("As read on the tape, in metres.")),
        then="ortho",
    ),
    Form(
        "ortho",
        N_("Point on the line"),
        Field("id", N_("Point"), N_("The point that you measure from the line.")),
        Field("abscissa", N_("Abscissa"), N_("Metres along the line, from its start.")),
        Field("offset", N_("Offset"), N_("Metres square to the line: right is positive, left negative.")),
        then="ortho",
    ),
    Form(
        "tape",
        N_("Tape"),
        Field("from", N_("From"), N_("One end of the tape.")),
        Field("to", N_("To"), N_("The other end of the tape.")),
        Field("length", N_("Length"), N_("As read on the tape, in metres.")),
        then="tape",
    ),
)
FORMS = {form.verb: form for form in _FORMS}
