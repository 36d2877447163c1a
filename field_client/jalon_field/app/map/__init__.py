"""The map of a job."""

from jalon_field.app.map.map_view import MapView, ParcelClicked

__all__ = ["MapView", "ParcelClicked"]
