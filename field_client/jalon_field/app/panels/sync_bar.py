"""The job's name, and how it stands with the office."""

from rich.text import Text

from jalon.translation import _, ngettext
from jalon_field.app.widgets.bar import Bar
from jalon_field.session.background_sync import SyncStatus


class SyncBar(Bar):
    def show(self, job: str, crew: str | None, status: SyncStatus) -> None:
        """Shows the status. `crew` is None until the job is read, and empty until it has joined."""
        parts = [Text(job, "bold"), *([Text(crew)] if crew else [])]
        if crew is not None and not status.joined:
            parts.append(Text(_("on this device only, no office joined")))
        elif status.joined:
            count = "?" if status.unsent is None else status.unsent
            unsent = ngettext("{count} unsent", "{count} unsent", status.unsent or 0).format(count=count)
            parts.append(Text(unsent, "bold" if count else ""))
        if status.last_contact:
            contact = _("last synced {time}") if status.failure else _("synced {time}")
            parts.append(Text(contact.format(time=f"{status.last_contact:%H:%M}")))
        if status.failure:
            parts.append(Text("! " + _("sync failed: {cause}").format(cause=status.failure), "bold"))
        if status.clock_warning:
            parts.append(Text(f"! {status.clock_warning}", "bold"))
        self.set_class(bool(status.failure or status.clock_warning), "failed")
        self.put(Text.assemble((" Jalon ", "bold reverse"), " ", Text(" · ").join(parts)))
