"""Fits discounted least squares by variational Bayes, and tries discounts out of sample."""

from collections.abc import Sequence

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import Factors, LinearFit, Terms
from tsfast.data.panel import Panel
from tsfast.kernels.linear import Layout
from tsfast.kernels.native import core
from tsfast.kernels.parallel import call, run

_FLAT_PRECISION = 1e-6
# Of an effect over its column's whole range, in units of the series' variance.
_OPEN_VARIANCE = 9.0


class Regression:
    """A series made ready for fitting. `complete` marks the rows with no gap, up to the last."""

    def __init__(self, data: Panel, terms: Terms) -> None:
        layout = Layout.of(data.y, data.x, terms, len(data.y))
        whole, seen = layout.close_gaps()
        rows = np.flatnonzero(whole & seen)
        self.complete = (whole & seen)[: rows[-1] + 1 if len(rows) else 0]
        self.terms = terms
        self.size = len(layout.offsets) - 1
        self.count = len(rows)
        self.data = data
        self._layout = layout
        self._flat_rows = self._rows(np.full(self.size, _FLAT_PRECISION))
        solving = 30 * (sum(terms.seasons) + self.size)
        self._seconds = 1.5e-10 * (len(self.complete) + solving) * (self.size + 4) ** 2

    def _rows(self, fixed_precisions: Floats) -> core.Rows:
        """Return the kernel's view of the complete rows, with these priors on the terms."""
        dense = self.terms.dense_seasons
        groups = np.repeat(np.arange(-1, len(dense)), [self.size - sum(dense), *dense])
        return core.Rows(
            self._layout.native,
            self.complete.view(np.uint8),
            self.terms.block,
            groups.astype(np.int64),
            len(self.terms.seasons),
            fixed_precisions,
        )

    def weight(self, rate: float) -> float:
        """Return the sum of the rows' discounted weights."""
        ages = np.flatnonzero(self.complete[::-1]) // self.terms.block
        return float(np.sum((1 - rate) ** np.arange(ages[-1] + 1) * np.bincount(ages)))

    def fit(self, rate: float | None, tolerance: float = 1e-6) -> LinearFit:
        """Fit with a flat prior on each term, but for explanatory ones that the data leave open.

        Such is a flag at a lag at which it was never set, or one that the discount has forgotten.
        Its effect is then taken to be about as large as the series' own spread, or the intervals
        would explode when it is next set. A `rate` of None is learned.
        """
        flat = self._fit_rows(self._flat_rows, rate, tolerance)
        x = self.data.x[:, : len(self.data.y)]
        widths = np.nan_to_num(np.fmax.reduce(x, axis=1) - np.fmin.reduce(x, axis=1))
        first = 1 + len(self.terms.lags)
        squares = np.zeros(self.size)
        squares[first : first + len(x) * len(self.terms.x_lags)] = np.repeat(
            widths**2, len(self.terms.x_lags)
        )
        is_open = flat.factors.variance[: self.size] * squares > _OPEN_VARIANCE
        if not is_open.any():
            return flat
        return self._fit_rows(
            self._rows(np.where(is_open, squares, _FLAT_PRECISION)), rate, tolerance
        )

    def _fit_rows(self, rows: core.Rows, rate: float | None, tolerance: float) -> LinearFit:
        """Return the posterior for one set of priors."""
        size = self.size
        nested = self.terms.nested
        effects = sum(nested)
        longest = max(nested, default=0)
        shapes = (size + effects, size + effects, (size, size), (size, longest), effects, effects)
        factors = Factors(*(np.zeros(shape) for shape in shapes))
        precisions = np.ones(len(self.terms.seasons))
        given = -1.0 if rate is None else rate
        rest = call(
            lambda stop: rows.fit(given, tolerance, factors, precisions, stop),
            self._seconds * (20 if rate is None else 1),
        )
        return LinearFit(factors, precisions, *rest)

    def holdout_error(self, pilot: LinearFit, rates: Sequence[float], cuts: Ints) -> Floats:
        """Return each rate's summed absolute one-step error from the first cut on.

        The model is fitted again at each cut.
        """
        errors = np.empty(len(rates))

        def work(part: slice, stop: core.Stop) -> None:
            errors[part] = [
                self._flat_rows.holdout_error(pilot, rate, cuts, stop) for rate in rates[part]
            ]

        run(work, len(rates), self._seconds / 4)
        return errors
