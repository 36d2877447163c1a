"""Reads a cov-mat, which holds the upper band of a covariance matrix row by row."""

import math
from collections.abc import Iterator, Mapping, Sequence

from jalon.adjustment.network import Correlation
from jalon.errors import InputError
from jalon.readers.gama.values import number

# Correlated groups are held as full matrices. This many entries in a file are one group of 3,000, or a million vectors.
MAX_ENTRIES = 9_000_000


class CovarianceReader:
    """Reads the cov-mats of one file, and collects their correlations."""

    def __init__(self) -> None:
        self.correlations: list[Correlation] = []
        self._entries = 0

    def read(self, text: str, attributes: Mapping[str, str], first: int, units: Sequence[float]) -> list[float]:
        """The σ of the observations from index `first` on. A unit is negative if its value was turned round."""
        band = _band(text, attributes, len(units))
        roots = [math.sqrt(row[0]) for row in band]
        for low, high in _groups(band):
            self._entries += (high - low) ** 2
            if self._entries > MAX_ENTRIES:
                raise InputError(
                    f"<cov-mat> correlates {high - low} observations, and the correlated groups of a file"
                    f" may have {MAX_ENTRIES:,} entries in all"
                )
            scales = [math.copysign(roots[at], units[at]) for at in range(low, high)]
            self.correlations.append(_correlation(band[low:high], scales, first + low))
        return [root * abs(unit) for root, unit in zip(roots, units, strict=True)]


def _band(text: str, attributes: Mapping[str, str], count: int) -> list[list[float]]:
    size, band = (number(attributes.get(name, ""), name) for name in ("dim", "band"))
    if size != count:
        raise InputError(f"<cov-mat> has dim={size:g}, but follows {count} observations")
    if band != int(band) or not 0 <= band < size:
        raise InputError(f"<cov-mat> has band={band:g}, which is not from 0 to dim less 1")
    values = [number(word, "cov-mat") for word in text.split()]
    widths = [min(int(band) + 1, count - row) for row in range(count)]
    if len(values) != sum(widths):
        raise InputError(f"<cov-mat> holds {len(values)} numbers, where its dim and band need {sum(widths)}")
    at = 0
    rows = [values[at : (at := at + width)] for width in widths]
    if wrong := [at for at, row in enumerate(rows, 1) if row[0] < 1e-30]:
        raise InputError(f"<cov-mat> has a variance of zero or less in row {wrong[0]}")
    return rows


def _groups(band: Sequence[Sequence[float]]) -> Iterator[tuple[int, int]]:
    """The bounds of the runs of rows that are correlated with each other and with no others."""
    low = last = 0
    for at, row in enumerate(band):
        last = max(last, at + next(offset for offset in reversed(range(len(row))) if row[offset]))
        if last == at:
            if at > low:
                yield low, at + 1
            low = at + 1


def _correlation(band: Sequence[Sequence[float]], scales: Sequence[float], first: int) -> Correlation:
    # Telling a file's format should not wait for numpy.
    import numpy as np

    from jalon.adjustment.solver.correlations import positive_definite

    size = len(band)
    matrix = np.zeros((size, size))
    for at, row in enumerate(band):
        matrix[at, at : at + len(row)] = matrix[at : at + len(row), at] = row[: size - at]
    matrix /= np.outer(scales, scales)
    if not positive_definite(matrix):
        raise InputError("<cov-mat> is not positive definite: its covariances are too large for its variances")
    return Correlation(range(first, first + size), matrix)
