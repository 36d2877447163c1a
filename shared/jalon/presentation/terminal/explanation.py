"""The explanation of a point, for the terminal and as JSON in metres and gon."""

from typing import Any

from jalon.engine.explanation import Explanation
from jalon.presentation.json.plan import measurement_json
from jalon.presentation.json.result import class_json, ellipse_json, exposure_json, finding_json, gon
from jalon.presentation.terminal.output import Output
from jalon.presentation.terminal.tables import print_section, print_table, wrapped
from jalon.presentation.text.explanation import (
    check_text,
    determination_text,
    entry_text,
    lack_text,
    more_shots_text,
    sections,
    tape_text,
    title,
)
from jalon.presentation.text.slips import slip_json
from jalon.translation import ENGLISH, _, speaking


def print_explanation(explanation: Explanation, console: Output) -> None:
    for key, heading, lines in sections(explanation):
        # A correcting entry is copied, so it must stay on one line.
        shown = lines if key == "slips" else wrapped(console, lines, "  " if heading else "")
        if heading:
            print_section(console, heading, shown)
        else:
            console.file.write("\n".join(shown) + "\n\n")
    rows = [(entry.ref or entry.file or "", entry.crew, entry_text(entry)) for entry in explanation.entries]
    loose = not all(entry.ref for entry in explanation.entries)
    print_table(console, title("entries"), (_("REF or file") if loose else "REF", _("Crew"), _("Entry")), rows)
    if more := more_shots_text(explanation):
        console.file.write(f"{more}\n")


@speaking(ENGLISH)
def explanation_json(explanation: Explanation) -> dict[str, Any]:
    result = explanation.result
    said = {section.key: list(section.lines) for section in sections(explanation)}
    return {
        "id": explanation.point,
        **{key: getattr(result, key, None) for key in ("east", "north", "height", "height_checked", "kind")},
        "class": result and class_json(result.grade),
        "accepted": bool(result and result.accepted),
        "reason": explanation.reason,
        "text": said["summary"][0],
        "withheld": list(result.withheld) if result else [],
        "needs": said.get("remedies", []),
        "exposure": exposure_json(result.exposure if result else None) | {"text": " ".join(said.get("exposure", ()))},
        "measurement": explanation.measurement and measurement_json(explanation.measurement),
        "ellipse": result and ellipse_json(result.ellipse),
        "wanted_bearing": gon(explanation.wanted_bearing),
        "missing": [
            {"cause": lack.cause, "points": list(lack.points), "text": lack_text(lack)} for lack in explanation.lacks
        ],
        "determinations": [
            {
                **{key: getattr(determined, key) for key in ("method", "role", "trust", "off")},
                "origin": list(determined.origin),
                "bases": [{"id": base.point, "class": base.grade} for base in determined.bases],
                "text": determination_text(explanation, determined),
            }
            for determined in explanation.determinations
        ],
        "tapes": [
            {
                "to": taped.partner,
                "verdict": taped.verdict,
                **{key: getattr(taped.result, key) for key in ("measured", "reduced", "computed", "limit")},
                "text": tape_text(taped),
            }
            for taped in explanation.tapes
        ],
        "checks": [
            {
                **{key: getattr(check, key) for key in ("ok", "reason", "distance", "limit")},
                "source": list(check.source),
                "text": check_text(check),
            }
            for check in explanation.checks
        ],
        "findings": list(map(finding_json, explanation.findings)),
        "slips": [slip_json(slip) for slip in explanation.slips],
        "stopped_early": explanation.stopped_early,
        "stopped_in_control": explanation.stopped_in_control,
        "entries": [entry._asdict() for entry in explanation.entries],
        "more_shots": explanation.more_shots,
    }
