"""Compares a device's clock with the office's. The result is only shown: time decides nothing."""

from jalon.translation import _, ngettext

TOLERATED_SECONDS = 300


def clock_lead(asked: float, answered: float, office_time: object) -> float | None:
    """The seconds by which the device's clock is at least ahead, or None if the office gave no time.

    The office read its clock between `asked` and `answered`, so a slow link never looks like a wrong clock.
    """
    if type(office_time) is not int:
        return None
    return max(asked - office_time, 0) + min(answered - office_time, 0)


def clock_warning(lead: float | None) -> str | None:
    """A sentence for the crew, if the clocks are far apart."""
    if lead is None or abs(lead) <= TOLERATED_SECONDS:
        return None
    minutes = abs(lead) / 60
    if (count := round(minutes)) < 120:
        span = ngettext("{count} minute", "{count} minutes", count)
    elif (count := round(minutes / 60)) < 48:
        span = ngettext("{count} hour", "{count} hours", count)
    else:
        count = round(minutes / 1440)
        span = ngettext("{count} day", "{count} days", count)
    text = (
        _("This device's clock is {span} ahead of the office's. Check the date, time and time zone of both.")
        if lead > 0
        else _("This device's clock is {span} behind the office's. Check the date, time and time zone of both.")
    )
    return text.format(span=span.format(count=count))
