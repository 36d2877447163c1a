"""The two Swiss grids, told apart by the size of their coordinates."""

LV03, LV95 = "EPSG:21781", "EPSG:2056"
NAMES = {LV03: "LV03", LV95: "LV95"}


def swiss_grid(east: float, north: float) -> str | None:
    """The grid in which this lies, by the ranges of the federal geometry model. No pair lies there both ways round."""
    for crs, (left, bottom) in ((LV95, (2_000_000, 1_000_000)), (LV03, (0, 0))):
        if 460_000 <= east - left <= 870_000 and 45_000 <= north - bottom <= 310_000:
            return crs
    return None
