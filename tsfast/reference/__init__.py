"""The neighbour search and the turning-point scan in plain numpy, simple enough to check by eye.

They share no arithmetic with the fast path.
"""

from tsfast.reference.neighbors import neighbors
from tsfast.reference.turns import turning_points

__all__ = ["neighbors", "turning_points"]
