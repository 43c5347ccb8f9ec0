"""Forecasts by a straight line through what followed each query's neighbours."""

from typing import NamedTuple

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run


class LineQueries(NamedTuple):
    """The queries of `local_lines`. Each array has a row for each query.

    points: where the line is read, by coordinate.
    neighbors: the rows of the nearest library points, or -1 for none.
    first_leads: the rows from a neighbour to the value that stands for the first step.
    ends: the number of values that the query may know.
    """

    points: Floats
    neighbors: Ints
    first_leads: Ints
    ends: Ints


def local_lines(y: Floats, library: Floats, queries: LineQueries, h: int, ridge: float) -> Floats:
    """Return the forecasts by query and step, or NaN where no neighbour's future is known.

    `library` holds a point for each row of `y`. `ridge` is a share of the neighbours' mean squared
    distance from the query.
    """
    y = np.ascontiguousarray(y)
    library = np.ascontiguousarray(library)
    points = np.ascontiguousarray(queries.points)
    neighbors = np.ascontiguousarray(queries.neighbors)
    forecasts = np.empty((len(points), h))

    def work(part: slice, _: core.Stop) -> None:
        asked = points[part], neighbors[part], queries.first_leads[part], queries.ends[part]
        core.local_lines(y, library, *asked, ridge, forecasts[part])

    run(work, len(points), 2e-9 * neighbors.shape[1] * (h + library.shape[1] ** 2))
    return forecasts
