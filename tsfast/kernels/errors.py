"""Quantiles of a forecast's error, and the chance that it exceeds a value, from earlier errors."""

from collections.abc import Iterable
from statistics import NormalDist
from typing import Any

import numpy as np

from tsfast.base.checks import Floats
from tsfast.base.specs import ErrorQueries, ErrorRecord
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run

_NONE = np.empty((0, 0))


def normal_scores(probabilities: Iterable[float]) -> Floats:
    """Return the standard normal quantile of each probability."""
    return np.array([NormalDist().inv_cdf(p) for p in probabilities], dtype=np.float64)


def error_quantiles(
    record: ErrorRecord,
    queries: ErrorQueries,
    scores: Floats,
    h: int,
    thresholds: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Return the errors' quantiles, and the chance of an error above `thresholds`.

    The quantiles are by origin, score and step, and the chances by origin and step. `scores` has
    one column, or one for each step.
    """
    count = len(queries.origins)
    quantiles = np.empty((count, len(scores), h))
    kept = _NONE if queries.kept is None else queries.kept
    limits, chances = (_NONE, _NONE) if thresholds is None else (thresholds, np.empty((count, h)))
    by_origin: tuple[Any, ...] = (
        queries.origins,
        queries.starts,
        queries.spans,
        queries.gaps,
        queries.spreads,
    )

    def work(part: slice, _: core.Stop) -> None:
        origins, starts, spans, gaps, spreads = (array[part] for array in by_origin)
        core.error_quantiles(
            record, origins, starts, spans, gaps, spreads, kept[part], scores, quantiles[part],
            limits[part], chances[part],
        )  # fmt: skip

    run(work, count, h * (5e-7 + 5e-8 * len(scores)), grain=record.memory)
    return quantiles, chances


def error_growth(forecasts: Floats, floors: Floats, powers: Floats) -> Floats:
    """Return (1 + |forecast| / floor) ** power, by origin and step.

    `floors` and `powers` are by origin.
    """
    growth = np.empty(forecasts.shape)
    core.error_growth(np.ascontiguousarray(forecasts), floors, powers, growth)
    return growth
