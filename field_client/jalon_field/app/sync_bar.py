"""The job's name, and how it stands with the office."""

from rich.text import Text
from textual.widgets import Static

from jalon_field.background_sync import SyncStatus


class SyncBar(Static):
    def show(self, job: str, crew: str | None, status: SyncStatus) -> None:
        text = Text.assemble((job, "bold"), f" · {crew}" if crew else "", " · ")
        unsent = "?" if status.unsent is None else status.unsent
        text.append(f"{unsent} unsent", "bold" if unsent else "")
        if not status.joined:
            text.append(" · not joined to an office")
        elif status.last_contact:
            text.append(f" · {'last ' if status.failure else ''}synced {status.last_contact:%H:%M}")
        if status.failure:
            text.append(f" · sync failed: {status.failure}", "bold")
        self.set_class(status.failure is not None, "failed")
        self.update(text)
