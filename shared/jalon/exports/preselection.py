"""The options that the app's and the office's export forms start with. The command has plain defaults."""

import re

from jalon.geometry.swiss import LV03, LV95
from jalon.translation import ENGLISH, language

# Windows spells the country out.
_DECIMAL_COMMA = re.compile(r"[a-z]+[-_](fr|de|it|at|be|lu|france|germany|italy|austria|belgium|luxembourg)\b", re.I)


def preselected_options(format_name: str, crs: str, locale_name: str) -> dict[str, str]:
    """The form of CSV that Excel opens where the current language is spoken. Other formats have no such options.

    Swiss Excel keeps the decimal point, and that of the neighbours uses the comma. The language cannot tell them apart,
    so the job's grid does, or for a local job the country in `locale_name`, like `fr_FR` or `de-CH`.
    """
    if format_name != "csv" or language() == ENGLISH:
        return {}
    is_abroad = _DECIMAL_COMMA.match(locale_name) if crs == "local" else crs not in (LV95, LV03)
    return {"separator": "semicolon", "decimal": "comma" if is_abroad else "point"}
