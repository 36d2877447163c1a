"""What a table or a GIS layer says of a point and of a parcel. Metres and gon; None is unknown."""

import math
from typing import TypeAlias

from jalon.book.entries import Kind
from jalon.book.settings import Settings
from jalon.engine.result import OutlineResult, ParcelResult, PointResult
from jalon.geometry.angles import GON
from jalon.presentation.text.results import class_text

Attributes: TypeAlias = dict[str, str | float | bool | None]
# A tenth of a millimetre. With three decimals, some spreadsheets would take the point for a thousands mark.
DECIMALS = 4


def point_attributes(name: str, point: PointResult, kind: Kind, settings: Settings) -> Attributes:
    """A point's attributes, with the kind that it is listed under."""
    # The control ellipse counts the tolerances that the engine applied.
    ellipse, tolerance = point.ellipse, settings.limit(point.kind)
    return {
        "id": name,
        "east": rounded(point.east),
        "north": rounded(point.north),
        "height": rounded(point.height),
        "class": float(class_text(point.grade)),
        "accepted": point.accepted,
        "kind": kind,
        "mark": point.mark,
        "code": point.code,
        "major": rounded(ellipse.major * tolerance) if ellipse else None,
        "minor": rounded(ellipse.minor * tolerance) if ellipse else None,
        "bearing": round(ellipse.bearing / GON, DECIMALS) % 200 if ellipse else None,
        "height_checked": point.height_checked,
        "exposure": rounded(point.exposure.metres) if point.exposure else None,
    }


def has_unchecked_height(point: PointResult) -> bool:
    return point.height is not None and not point.height_checked


def parcel_attributes(name: str, parcel: ParcelResult, mutation: str | None = None) -> Attributes:
    return {
        "id": name,
        "accepted": parcel.accepted,
        "area": rounded(parcel.area),
        "perimeter": rounded(parcel.perimeter),
        "registered": parcel.registered,
        **({} if mutation is None else {"mutation": mutation}),
    }


def outline_attributes(name: str, outline: OutlineResult) -> Attributes:
    measures = {"length": rounded(outline.length), "area": rounded(outline.area)}
    return {"id": name, "code": outline.code, "accepted": outline.accepted, **measures}


def rounded(value: float | None) -> float | None:
    return None if value is None or math.isinf(value) else round(value, DECIMALS) + 0.0


def verdict(accepted: bool) -> str:
    return "accepted" if accepted else "not accepted"


def standing_text(point: PointResult) -> str:
    return f"class {class_text(point.grade)}, {verdict(point.accepted)}"
