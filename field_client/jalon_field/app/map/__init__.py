"""The map of a job."""

from jalon_field.app.map.map_view import MapView

__all__ = ["MapView"]
