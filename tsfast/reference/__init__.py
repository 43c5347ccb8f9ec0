"""Pure-numpy twins of the kernels, simple enough to check by eye. They share no arithmetic with
the fast path. `neighbors` and `turning_points` are public; the other twins serve the tests."""

from tsfast.reference.neighbors import neighbors
from tsfast.reference.turns import turning_points

__all__ = ["neighbors", "turning_points"]
