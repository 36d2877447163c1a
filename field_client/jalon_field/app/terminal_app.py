"""The base of both apps: what makes them work on any terminal."""

from typing import TypeVar

from textual.app import App

from jalon_field.app.keyboard import translate_keys

T = TypeVar("T")


class TerminalApp(App[T]):
    def __init__(self) -> None:
        translate_keys()
        super().__init__()
