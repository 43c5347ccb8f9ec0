"""Lays a series out as the terms of a linear model, and forecasts with one."""

from dataclasses import dataclass

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.base.specs import LinearFit, Terms
from tsfast.data.panel import Panel
from tsfast.kernels.native import core
from tsfast.kernels.parallel import call, run
from tsfast.kernels.rollout import carry_forward


@dataclass(frozen=True)
class Layout:
    """A series as the terms of a linear model.

    The rows of `values` are y, ones, the explanatory series, and a comb for each dense season. Each
    has `padding` on the left, so that every lag of row 0 exists. `offsets` are the terms' places,
    as csrc/linear/linear.h describes.
    """

    values: Floats
    offsets: Ints
    padding: int
    native: core.Design

    @staticmethod
    def of(y: Floats, x: Floats, terms: Terms, length: int) -> "Layout":
        """Lay out `length` rows of a series and its columns, with NaN past what they hold."""
        dense = terms.dense_seasons
        padding = max([*terms.lags, *terms.x_lags, *dense, 0])
        width = padding + length
        rows = 2 + len(x) + len(dense)
        size = 1 + len(terms.lags) + len(x) * len(terms.x_lags) + sum(dense)
        check.require_memory(
            (rows + 1) * width + 6 * size * (size + sum(terms.nested)),
            f"a linear model of {size + sum(terms.nested):,} coefficients",
        )
        values = np.full((rows, width), np.nan)
        values[0, padding : padding + len(y)] = y
        values[1] = 1
        values[2 : 2 + len(x), padding : padding + x.shape[1]] = x[:, :length]
        offsets = [width, *(-lag for lag in terms.lags)]
        offsets += [row * width - lag for row in range(2, 2 + len(x)) for lag in terms.x_lags]
        for row, season in enumerate(dense, start=2 + len(x)):
            values[row] = np.arange(-padding, length) % season == 0
            offsets += range(row * width, row * width - season, -1)
        places = padding + np.array([*offsets, 0], dtype=np.int64)
        nested = np.array(terms.nested, dtype=np.int64)
        native = core.Design(values.reshape(-1), places, nested, len(terms.lags), length)
        return Layout(values, places, padding, native)

    def close_gaps(self) -> tuple[Flags, Flags]:
        """Set gaps to 0, and flag the rows that had all their terms, and those that had y."""
        absent = np.isnan(self.values)
        length = self.values.shape[1] - self.padding
        self.values[absent] = 0
        broken = np.zeros(length, dtype=bool)
        flat = absent.ravel()
        for offset in self.offsets[1:-1].tolist():
            broken |= flat[offset : offset + length]
        return ~broken, ~absent[0, self.padding :]


def bridged(data: Panel, terms: Terms, mean: Floats, length: int) -> Layout:
    """Return a layout in which every gap of y holds the model's own forecast of it."""
    layout = Layout.of(data.y, carry_forward(data.x), terms, length)
    y = layout.values[0]
    gaps = np.isnan(data.y)
    first = int(gaps.argmin())
    y[: layout.padding + first] = data.y[first]
    np.nan_to_num(layout.values[2:], copy=False)
    if count := np.count_nonzero(gaps):
        seconds = 1e-8 * count * len(layout.offsets)
        call(lambda stop: layout.native.bridge(mean, first, len(data.y), stop), seconds)
    return layout


def forecast(data: Panel, terms: Terms, mean: Floats, origins: Ints, h: int) -> Floats:
    """Return the forecasts by origin and step, for the coefficients in `mean`."""
    layout = bridged(data, terms, mean, len(data.y) + h)
    out = np.empty((len(origins), h))
    run(
        lambda part, stop: layout.native.forecast(mean, origins[part], out[part], stop),
        len(origins),
        h * (1e-8 + 2e-9 * len(layout.offsets)),
    )
    return out


def variance(data: Panel, terms: Terms, fit: LinearFit, origins: Ints, h: int) -> Floats:
    """Return the variance of each forecast's error, by origin and step.

    Gaps just before an origin count as steps.
    """
    layout = bridged(data, terms, fit.factors.mean, len(data.y) + h)
    seen = np.flatnonzero(~np.isnan(data.y))
    starts = seen[np.maximum(np.searchsorted(seen, origins) - 1, 0)] + 1
    missed = np.maximum(origins - starts, 0)
    out = np.empty((len(origins), h))

    def steps_from(firsts: Ints, steps: int) -> Floats:
        variances = np.empty((len(firsts), steps))
        run(
            lambda part, stop: layout.native.variance(
                fit.factors, fit.noise, firsts[part], variances[part], stop
            ),
            len(firsts),
            steps * (2e-9 * sum(terms.nested) + 5e-10 * (len(layout.offsets) + 10) ** 2),
        )
        return variances

    out[missed == 0] = steps_from(origins[missed == 0], h)
    for start in np.unique(starts[missed > 0]):
        rows = slice(*np.searchsorted(starts, [start, start + 1]))
        through_gap = steps_from(np.array([start]), int(missed[rows].max()) + h)[0]
        out[rows] = through_gap[missed[rows, None] + np.arange(h)]
    return out


def fit_direct(y: Floats, order: int, steps: range) -> Floats:
    """Return, for each step from 0, an intercept and the weights of the last `order` values.

    They are NaN where the series is too short to tell.
    """
    check.require_memory(len(steps) * (order + 1), f"{len(steps):,} steps of order {order:,}")
    layout = Layout.of(y, np.empty((0, len(y))), Terms(list(range(1, order + 1)), [], []), len(y))
    complete, seen = (rows.view(np.uint8) for rows in layout.close_gaps())
    out = np.empty((len(steps), order + 1))
    run(
        lambda part, stop: layout.native.fit_direct(
            complete, seen, steps[part.start], out[part], stop
        ),
        len(steps),
        2e-10 * (len(y) + order) * (order + 4) ** 2,
    )
    return out


def radius(lags: list[int], weights: Floats, least: float) -> float:
    """Return the size of the recursion's largest root, or `least` if that is more."""
    if not lags:
        return least
    places = np.array(lags, dtype=np.int64)
    return call(lambda stop: core.linear_radius(places, weights, least, stop), 3e-9 * lags[-1] ** 2)
