"""The Cholesky factor of a dense matrix, and its inverse."""

import numpy as np
from numpy.typing import NDArray

# Up to this size, a factorisation of twice the size is quicker than numpy's inverse.
_SMALL = 63


def factor_and_inverse(matrix: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The lower Cholesky factor and its inverse. LinAlgError unless the matrix is positive definite."""
    if (size := len(matrix)) > _SMALL:
        lower = np.linalg.cholesky(matrix).astype(np.float64, copy=False)
        return lower, _inverse_of_lower(lower, np.empty_like(lower))
    # The factor of [[matrix, I], [I, anything large]] has the transposed inverse below the matrix's own factor.
    bordered = np.zeros((2 * size, 2 * size))
    bordered[:size, :size], below = matrix, bordered[size:].ravel()
    below[:: 2 * size + 1], below[size :: 2 * size + 1] = 1.0, 1e200
    both = np.linalg.cholesky(bordered).astype(np.float64, copy=False)
    return both[:size, :size], both[size:, :size].T


def _inverse_of_lower(lower: NDArray[np.float64], inverse: NDArray[np.float64]) -> NDArray[np.float64]:
    """Inverts a lower triangle by halves, because numpy inverts one as slowly as a full matrix."""
    if len(lower) <= 32:
        inverse[:] = np.linalg.inv(lower)
        return inverse
    half = len(lower) // 2
    top = _inverse_of_lower(lower[:half, :half], inverse[:half, :half])
    bottom = _inverse_of_lower(lower[half:, half:], inverse[half:, half:])
    inverse[:half, half:], inverse[half:, :half] = 0.0, -bottom @ (lower[half:, :half] @ top)
    return inverse
