"""A ridge regression on each query's neighbours, solved afresh for each step."""

import numpy as np

from tsfast.base.checks import Floats
from tsfast.kernels.local_line import LineQueries


def local_lines(y: Floats, library: Floats, queries: LineQueries, h: int, ridge: float) -> Floats:
    """Return the forecasts by query and step, or NaN where no neighbour's future is known."""
    neighbors = queries.neighbors[:, None]
    rows = neighbors + (queries.first_leads[:, None] + np.arange(h))[..., None]
    is_reached = (neighbors >= 0) & (rows < queries.ends[:, None, None])
    later = np.where(is_reached, y.take(rows, mode="clip"), np.nan)
    is_known = ~np.isnan(later)
    later = np.nan_to_num(later)
    weights = is_known / np.maximum(is_known.sum(axis=2, keepdims=True), 1)
    offsets = np.nan_to_num(library[queries.neighbors] - queries.points[:, None])
    centres = weights @ offsets
    means = np.sum(weights * later, axis=2)
    centred = offsets[:, None] - centres[:, :, None]
    weighted = (centred * weights[..., None]).swapaxes(2, 3)
    moments = weighted @ centred
    sizes = np.trace(moments, axis1=2, axis2=3) + np.sum(centres**2, axis=2) + 1e-200
    moments += (ridge * sizes)[..., None, None] * np.eye(library.shape[1])
    slopes = np.linalg.solve(moments, weighted @ (later - means[..., None])[..., None])[..., 0]
    return np.where(is_known.any(axis=2), means - np.sum(slopes * centres, axis=2), np.nan)
