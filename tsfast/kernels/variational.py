"""Fits discounted least squares by variational Bayes, and tries discounts out of sample."""

from collections.abc import Sequence

import numpy as np

from tsfast._checks import Floats, Ints
from tsfast._specs import Factors, LinearFit, Terms
from tsfast.data.panel import Panel
from tsfast.kernels.linear import Layout
from tsfast.kernels.native import core
from tsfast.kernels.parallel import call, run


class Regression:
    """A series made ready for fitting. `complete` marks the rows with no gap, up to the last."""

    def __init__(self, data: Panel, terms: Terms) -> None:
        layout = Layout.of(data.y, data.x, terms, len(data.y))
        whole, seen = layout.close_gaps()
        rows = np.flatnonzero(whole & seen)
        self.complete = (whole & seen)[: rows[-1] + 1 if len(rows) else 0]
        self.terms, self.size, self.count = terms, len(layout.offsets) - 1, len(rows)
        self.data, dense = data, terms.dense_seasons
        groups = np.repeat(np.arange(-1, len(dense)), [self.size - sum(dense), *dense])
        self._native = core.Rows(
            layout.native,
            self.complete.view(np.uint8),
            terms.block,
            groups.astype(np.int64),
            len(terms.seasons),
        )
        solving = 30 * (sum(terms.seasons) + self.size)
        self._seconds = 1.5e-10 * (len(self.complete) + solving) * (self.size + 4) ** 2

    def weight(self, rate: float) -> float:
        """The sum of the rows' discounted weights."""
        ages = np.flatnonzero(self.complete[::-1]) // self.terms.block
        return float(np.sum((1 - rate) ** np.arange(ages[-1] + 1) * np.bincount(ages)))

    def fit(self, rate: float | None, tolerance: float = 1e-6) -> LinearFit:
        """A `rate` of None is learned."""
        size, nested = self.size, self.terms.nested
        effects, longest = sum(nested), max(nested, default=0)
        shapes = (size + effects, size + effects, (size, size), (size, longest), effects, effects)
        factors = Factors(*(np.zeros(shape) for shape in shapes))
        precisions = np.ones(len(self.terms.seasons))
        given = -1.0 if rate is None else rate
        rest = call(
            lambda stop: self._native.fit(given, tolerance, factors, precisions, stop),
            self._seconds * (20 if rate is None else 1),
        )
        return LinearFit(factors, precisions, *rest)

    def holdout_error(self, pilot: LinearFit, rates: Sequence[float], cuts: Ints) -> Floats:
        """Each rate's summed absolute one-step error from the first cut on, refitted at each."""
        errors = np.empty(len(rates))

        def work(part: slice, stop: core.Stop) -> None:
            errors[part] = [
                self._native.holdout_error(pilot, rate, cuts, stop) for rate in rates[part]
            ]

        run(work, len(rates), self._seconds / 4)
        return errors
