"""Bayesian discounted least squares (Iida, Katsuki, Osogami and Nakagawa 2013)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats, Ints
from tsfast._recipes import Data
from tsfast.kernels import linear
from tsfast.kernels.intervals import shares_and_quantiles
from tsfast.kernels.variational import Regression
from tsfast.models import bayesian_terms as choice
from tsfast.models.autoregression import bounded
from tsfast.models.base import AUTO, Model, given_or, is_auto, unless_auto
from tsfast.models.calibration import last_seen
from tsfast.models.posterior import Posterior, posterior
from tsfast.models.scale import ColumnScales, Scale, suited_transforms
from tsfast.models.seasons import of_the_calendar, seasons_of
from tsfast.series.series import Series

_SEARCHED_ROWS = 30_000
_TOLERANCE = 1e-5
_TRANSFORM_MARGIN = 0.01  # of the log likelihood of each row


@dataclass(kw_only=True, eq=False, repr=False)
class BayesianDLS(Model):
    """A linear model of lags, seasonal effects and `X`, in which old observations count for less.

    seasons: a list of lengths, such as [24, 168]; [] for none.
    lags: a list of the series' own lags. The paper's models have [1].
    discount: the share of weight that an observation loses with each block of age, a block being
        the shortest season. "variational" learns it as the paper does, which stops forgetting on
        long histories. "auto" chooses it by forecast error. A number is obeyed; 0 forgets nothing.
    window: uses only this many of the latest observations.
    transform: "auto" goes by the likelihood, but leaves the paper's "variational" model as it is.

    After `fit`: `seasons_`, `lags_`, `transform_`, `discount_`, `intercept_`, `ar_` (in the order
    of `lags_`), `converged_` and `posterior_`. Intervals come from the posterior, so they include
    the uncertainty of the coefficients. A recursion that would explode is pulled in to a unit root.
    """

    seasons: Sequence[int] | str = AUTO
    lags: Sequence[int] | str = AUTO
    discount: float | str = AUTO
    window: int | None = None
    transform: str | None = AUTO

    _uses_x: ClassVar[bool] = True

    def _check_settings(self) -> None:
        self.seasons = unless_auto(check.lengths, "seasons", self.seasons, 2)
        self.lags = unless_auto(check.lengths, "lags", self.lags, 1)
        if isinstance(self.discount, str):
            check.one_of("discount (unless it is a number)", self.discount, ("variational", AUTO))
        else:
            self.discount = check.real("discount", self.discount, 0, 0.999)

    def _shortest(self) -> int:
        lags, seasons = given_or(self.lags, [1]), given_or(self.seasons, [1])
        return max(max(lags, default=0) + len(lags) + 2, max(seasons, default=1))

    def _follows_calendar(self, series: Series) -> bool:
        return is_auto(self.seasons) or of_the_calendar(
            [*given_or(self.seasons, [1]), *given_or(self.lags, [1])], series
        )

    def _choose(self, series: Series) -> Scale:
        self.seasons_ = (
            seasons_of(series) if is_auto(self.seasons) else [*given_or(self.seasons, [])]
        )
        self._hinged = choice.hinged_columns(series.x, len(series.y))
        reach = 8 * max(*self.seasons_, *given_or(self.lags, []), 1, 1)
        seen = np.flatnonzero(~np.isnan(series.y))[-max(_SEARCHED_ROWS, reach) :]
        recent = series.rows(int(seen[0]), int(seen[-1]) + 1)
        scales = [Scale.of(series.y, each, stepped=False) for each in self._transforms(series.y)]
        first = self._choose_terms(self._standard(recent, scales[0]))
        regression, scale = first, scales[0]
        if len(scales) > 1:
            rivals = [Regression(self._standard(recent, each), first.terms) for each in scales[1:]]
            targets = recent.y[: len(first.complete)][first.complete]
            pairs = zip([first, *rivals], scales, strict=True)
            regression, scale = max(pairs, key=lambda pair: _likelihood(pair[0], pair[1], targets))
        self._rate = None if isinstance(self.discount, str) else self.discount
        if is_auto(self.lags) or is_auto(self.discount):
            pilot = regression.fit(0.0, choice.ROUGH)
            if is_auto(self.lags) and self.seasons_:
                regression, pilot = choice.simplified(regression, pilot)
            if is_auto(self.discount):
                self._rate = choice.choose_rate(regression, pilot)
        if len(recent.y) == len(series.y):
            self._cache["regression"] = regression
        self._terms, self.lags_ = regression.terms, list(regression.terms.lags)
        self.transform_ = scale.transform
        return scale

    def _transforms(self, y: Floats) -> list[str | None]:
        if not is_auto(self.transform):
            return [self.transform]
        return [None] if self.discount == "variational" else suited_transforms(y)

    def _standard(self, series: Series, scale: Scale) -> Data:
        z = scale.forward(series.y)
        x = ColumnScales.of(series.x, z).forward(series.x)
        return choice.with_hinges(Data(z, x), self._hinged)

    def _choose_terms(self, data: Data) -> Regression:
        """The richest that leave enough rows without a gap, or else the poorest."""
        automatic = is_auto(self.lags)
        lag_sets = choice.lag_choices(data.y, self.seasons_) if automatic else [self.lags]
        for lags in lag_sets:
            for terms in choice.term_choices(data, [*given_or(lags, [])], [*self.seasons_]):
                regression = Regression(data, terms)
                if choice.well_founded(regression, len(data.y)):
                    return regression
        if regression.count < 2:
            raise ValueError(
                f"{self!r} needs rows in which y, its lags and X all have values, but the series "
                f"has {regression.count}; use fewer lags, or fill the gaps of X"
            )
        return regression

    def _learn(self, data: Data) -> None:
        ready = self._cache.pop("regression", None)
        regression = ready or Regression(choice.with_hinges(data, self._hinged), self._terms)
        if regression.count:  # a rehearsal may have none
            fit = regression.fit(self._rate, _TOLERANCE)
            self._fit = bounded(fit, self._terms, len(data.y))
            self._evidence = regression.weight(fit.rate)
        self.discount_, self.converged_ = self._fit.rate, bool(self._fit.converged)

    @property
    def posterior_(self) -> Posterior:
        if not hasattr(self, "_fit"):
            raise AttributeError("this BayesianDLS is not fitted; call fit(y) first")
        x, hinged = self._x_scales, self._hinged
        names = self._series.x_names or [f"x{column}" for column in range(len(x.units))]
        names = names + [f"{names[column]} above {x.centres[column]:.4g}" for column in hinged]
        x = ColumnScales(np.pad(x.centres, (0, len(hinged))), np.append(x.units, x.units[hinged]))
        with np.errstate(over="ignore"):
            return posterior(self._fit, self._terms, self._scale, x, names, self._data.dropped)

    @property
    def intercept_(self) -> float:
        return float(self.posterior_.intercept.mean)

    @property
    def ar_(self) -> Floats:
        return np.array(self.posterior_.ar.mean)

    def _forecast(self, data: Data, origins: Ints, h: int) -> Floats:
        data = choice.with_hinges(data, self._hinged)
        return linear.forecast(data, self._terms, self._fit.factors.mean, origins, h)

    def _uncertainty(
        self, data: Data, origins: Ints, mean: Floats, levels: Sequence[float]
    ) -> tuple[Floats, Floats]:
        hinged = choice.with_hinges(data, self._hinged)
        variance = linear.variance(hinged, self._terms, self._fit, origins, mean.shape[1])
        # The paper's model takes old rows to be noisier, which flatters the newest. This undoes it.
        sd = np.sqrt(variance * (self._fit.rows / self._evidence))
        # Student's t by Cornish and Fisher, since the noise's precision is uncertain too.
        z, rows = shares_and_quantiles(levels)[1], max(self._evidence - len(self.lags_) - 1, 1)
        t = z + (z**3 + z) / (4 * rows) + (5 * z**5 + 16 * z**3 + 3 * z) / (96 * rows**2)
        rise = np.clip((mean - last_seen(data.y, origins)[:, None]) / sd, -8, 8)
        # The normal distribution function, to 0.0003.
        return sd[:, None] * t[:, None], 0.5 + 0.5 * np.tanh(0.797885 * rise + 0.035677 * rise**3)


def _likelihood(regression: Regression, scale: Scale, targets: Floats) -> float:
    """The logarithm for each row, in the caller's units, less a margin for any transform."""
    found = 0.5 * np.log(regression.fit(0.0, np.inf).noise) - np.log(scale.unit)
    if scale.transform is None:
        return float(found)
    # A zero stands for anything up to the smallest value that was seen.
    logs = np.log(np.maximum(targets, targets[targets > 0].min(initial=1e308) / 4)).mean()
    slope = -logs if scale.transform == "log" else -logs / 2 - np.log(2)
    return float(found + slope - _TRANSFORM_MARGIN)
