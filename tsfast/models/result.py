"""What a model returns."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import plot
from tsfast.base import checks as check
from tsfast.base.checks import Floats
from tsfast.data.panel import Panel
from tsfast.distributions.table import Request, bound_columns, tails
from tsfast.engine.components import past_components
from tsfast.engine.forecast_distribution import ForecastDistribution

if TYPE_CHECKING:
    import pandas as pd

_FAN = (50, 80, 95)


@dataclass(frozen=True, eq=False)
class Forecast:
    """The distribution of the next h steps.

    `lower`, `upper` and `prob_up` are there only if `level` was given. `quantile` and `sample` need
    no level.

    Attributes
    ----------
    mean : array of shape (h,)
        The point forecast.
    index
        The dates of the steps, or their row numbers.
    lower, upper : dict of arrays
        `lower[80]` and `upper[80]` bound the 80% prediction interval.
    prob_up : array of shape (h,) or None
        The chance that each step lies above the last observation.

    Examples
    --------
    >>> import tsfast
    >>> ahead = tsfast.AR().fit(tsfast.datasets.mackey_glass(300)).predict(6)
    >>> ahead.quantile([0.1, 0.5, 0.9]).shape, ahead.sample(1000).sum(axis=1).shape
    ((3, 6), (1000,))
    """

    mean: Floats
    index: Any
    lower: dict[float, Floats]
    upper: dict[float, Floats]
    prob_up: Floats | None
    _past: Panel = field(repr=False)
    _model_name: str = field(repr=False)
    # Pickles hold this field by its name.
    _outlook: ForecastDistribution | None = field(default=None, repr=False)

    def _distribution(self) -> ForecastDistribution:
        if self._outlook is None:
            raise ValueError(
                "this Forecast was pickled by tsfast 0.1, which kept no distribution; predict again"
            )
        return self._outlook

    def quantile(self, p: Any) -> Floats:
        """Return the value that each step stays below with probability `p`.

        Parameters
        ----------
        p : float or sequence of float
            Between 0 and 1. `quantile(0.1)` is `lower[80]`.

        Returns
        -------
        array of shape (h,), or (len(p), h) for a sequence
        """
        asked = check.probabilities("p", p)
        h = len(self.mean)
        check.require_memory(4 * len(asked) * h, f"{len(asked):,} quantiles of {h:,} steps")
        quantiles = self._distribution().quantiles(asked)[:, 0]
        return quantiles if np.ndim(p) or not np.isscalar(np.asarray(p).item()) else quantiles[0]

    def sample(self, n: int, seed: int = 0) -> Floats:
        """Draw paths whose steps go together as the model's errors do.

        So sums over steps have the right spread.

        Parameters
        ----------
        n : int
            The number of paths.
        seed : int
            The same seed and origin give the same paths.

        Returns
        -------
        array of shape (n, h)
        """
        n = check.whole("n", n)
        seed = check.whole("seed", seed, 0, 2**64 - 1)
        h = len(self.mean)
        check.require_memory(n * (10 * h + 256), f"{n:,} paths of {h:,} steps")
        return self._distribution().paths(n, seed)

    def cumulative(self) -> "Forecast":
        """Return the forecast of running totals: step k is the sum of the steps 1 to k.

        Quantiles do not add up, so these come from paths whose steps go together as the model's
        errors do. `cumulative().quantile(0.95)[6]` is the stock that covers 7 steps, 19 times in
        20.

        Returns
        -------
        Forecast
            It has the same levels, and no `prob_up`.

        Examples
        --------
        >>> import tsfast
        >>> tsfast.Auto().fit([10, 12, 17, 11] * 12).predict(4).cumulative().mean.round()
        array([10., 22., 39., 50.])
        """
        distribution = self._distribution()
        if distribution.is_cumulative:
            raise ValueError("this forecast already holds running totals")
        request = Request(len(self.mean), list(self.lower), cumulative=True)
        table = distribution.table(request).rows(0)
        lower, upper = table.intervals(request.levels)
        totals = replace(distribution, is_cumulative=True)
        return replace(
            self, mean=table.mean, lower=lower, upper=upper, prob_up=None, _outlook=totals
        )

    def to_frame(self) -> "pd.DataFrame":
        """Return a table of `ds`, `forecast`, `lo-80`, `hi-80` and so on, and any `prob_up`."""
        import pandas as pd

        columns = {"ds": self.index, "forecast": self.mean, **bound_columns(self.lower, self.upper)}
        if self.prob_up is not None:
            columns["prob_up"] = self.prob_up
        return pd.DataFrame(columns)

    def components(self) -> "pd.DataFrame":
        """Split the forecast into its trend, its seasons and the effects of what is known ahead.

        Returns
        -------
        pandas.DataFrame
            `ds`, `forecast`, and components in the units of y that add up to it: `trend`,
            `season-7` and so on, `holidays`, `dates`, `x-price` for each column, and `other`.
            A column's effect is counted from its training median: 0 for a flag, or the commonest
            category. `Auto`, `BayesianDLS` and `HoltWinters` have such parts. Any other model puts
            all in `other`.

        Examples
        --------
        >>> import tsfast
        >>> ahead = tsfast.HoltWinters(season=3).fit([4, 5, 9] * 6).predict(3)
        >>> ahead.components()["season-3"].round().tolist()
        [-2.0, -1.0, 3.0]
        """
        import pandas as pd

        parts = {name: values[0] for name, values in self._distribution().components().items()}
        return pd.DataFrame({"ds": self.index, "forecast": self.mean} | parts)

    def plot(self, ax: Any = None, *, title: str | None = None, components: bool = False) -> Any:
        """Draw the recent past, the forecast and a fan of its intervals.

        The intervals are those of `level`, or else 50, 80 and 95%. Discounted outliers are ringed.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, on a new figure.
        title : str, optional
            By default, the model's name.
        components : bool
            Whether to add a panel below for each component. That needs a new figure, so no `ax`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the forecast.
        """
        if check.flag("components", components):
            if ax is not None:
                raise ValueError("components=True draws a figure of several panels; leave ax out")
            coming = {name: rows[0] for name, rows in self._distribution().components().items()}
            if self._distribution().is_cumulative:  # running totals have no past to draw
                past_index = self.index[:0]
                earlier = {name: values[:0] for name, values in coming.items()}
            else:
                past_index = self._past.index()
                earlier = past_components(self._distribution().fitted)
            ax = plot.components(past_index, earlier, self.index, coming)
        past = self._past
        bands = {level: (self.lower[level], self.upper[level]) for level in self.lower}
        if not bands and self._outlook is not None:
            ends = self.quantile([p for level in _FAN for p in tails(level)])
            bands = dict(zip(_FAN, zip(ends[::2], ends[1::2], strict=True), strict=True))
        if self._outlook is not None and self._outlook.is_cumulative:
            title = f"{self._model_name} forecast, running total" if title is None else title
            return plot.forecast(
                self.index[:0], self.mean[:0], self.index, self.mean, bands, title, ax
            )
        title = f"{self._model_name} forecast" if title is None else title
        times = past.index()
        rows = self._outlook.fitted.outliers() - past.first_row if self._outlook else slice(0)
        marked = times[rows], past.y[rows]
        return plot.forecast(times, past.y, self.index, self.mean, bands, title, ax, None, marked)
