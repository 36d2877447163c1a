"""The inverse of a triangular matrix."""

import numpy as np
from numpy.typing import NDArray


def inverse_of_lower(lower: NDArray[np.float64], out: NDArray[np.float64] | None = None) -> NDArray[np.float64]:
    """Inverts a lower triangle by halves, because numpy inverts one as slowly as a full matrix."""
    inverse = np.empty_like(lower) if out is None else out
    if len(lower) <= 32:
        inverse[:] = np.linalg.inv(lower)
        return inverse
    half = len(lower) // 2
    top = inverse_of_lower(lower[:half, :half], inverse[:half, :half])
    bottom = inverse_of_lower(lower[half:, half:], inverse[half:, half:])
    inverse[:half, half:], inverse[half:, :half] = 0.0, -bottom @ (lower[half:, :half] @ top)
    return inverse
