"""Networks of observations: starting coordinates and least squares."""

import os

_THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS")

# The blocks are small, so more threads only cost time. BLAS reads this once, when numpy loads.
if not any(name in os.environ for name in _THREAD_SETTINGS):
    os.environ.update(dict.fromkeys(_THREAD_SETTINGS[:-1], "1"))
