"""Says that the terminal is too small, where the layout would silently lose its parts."""

from typing import Any

from rich.text import Text
from textual.geometry import Size
from textual.screen import Screen

from jalon.translation import _
from jalon_field.app.widgets.bar import Bar

# Below this, the points, a form's boxes or a view's buttons are cut off.
_SMALLEST = Size(60, 18)


class SizeNotice(Bar):
    """A banner and not a screen of its own, so that keys still arrive and half an entry is not lost."""


def show_size_notice(screen: Screen[Any], size: Size) -> None:
    notice = next((child for child in screen.children if isinstance(child, SizeNotice)), None)
    too_small = size.width < _SMALLEST.width or size.height < _SMALLEST.height
    if notice is None:
        if not too_small:
            return
        screen.mount(notice := SizeNotice())
    notice.display = too_small
    text = _("The screen is too small: {size}. Jalon needs at least {smallest}.")
    notice.put(Text(text.format(size="{}×{}".format(*size), smallest="{}×{}".format(*_SMALLEST))))
