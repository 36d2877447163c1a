# Before any test loads numpy, so that BLAS keeps to one thread as it does in the product.
import jalon.adjustment  # noqa: F401
