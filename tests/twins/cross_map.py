"""Cross mapping from a full matrix of distances."""

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints


def estimates(
    points: Floats, times: Ints, values: Floats, members: Flags, k: int, exclude: int
) -> Floats:
    """Of `values`, by point and any further axis, from the points of one library."""
    squares = sum((each[:, None] - each) ** 2 for each in points.T)
    squares = np.where((np.abs(times[:, None] - times) <= exclude) | ~members, np.inf, squares)
    nearest = np.argsort(squares, kind="stable")[:, :k]
    distances = np.sqrt(np.take_along_axis(squares, nearest, axis=1))
    with np.errstate(all="ignore"):
        weights = np.exp(-distances / np.maximum(distances[:, :1], 1e-300))
        return np.einsum("ik,ik...->i...", weights / weights.sum(axis=1)[:, None], values[nearest])


def skills(points: Floats, times: Ints, causes: Floats, exclude: int) -> Floats:
    """`causes` is by point and cause."""
    found = estimates(
        points, times, causes, np.ones(len(points), bool), points.shape[1] + 1, exclude
    )
    return np.array([np.corrcoef(a, b)[0, 1] for a, b in zip(found.T, causes.T, strict=True)])
