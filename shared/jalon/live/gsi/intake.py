"""The earlier path of `Received`, by which the app's job session still imports it."""

from jalon.live.intake import Received as Taken

__all__ = ["Taken"]
