"""Bayesian discounted least squares (Iida, Katsuki, Osogami and Nakagawa 2013)."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tsfast._protocol import Fit, Needs, Predictive, Settings, Traits
from tsfast.base.checks import AUTO, Floats, Ints, given_or, is_auto
from tsfast.base.specs import LinearFit, Terms
from tsfast.compose.holidays import OnHolidays
from tsfast.compose.straightened import Straightened
from tsfast.compose.wrappers import Scaled, from_row, standardised
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale, domain_of, suited_transforms
from tsfast.kernels import linear
from tsfast.kernels.variational import Regression
from tsfast.methods.linear import terms as choice
from tsfast.methods.linear.autoregression import bounded
from tsfast.methods.seasons import seasons_of

_SEARCHED_ROWS = 30_000
_MOST_COLUMNS = 500  # its time grows with their cube
_TOLERANCE = 1e-5
_TRANSFORM_MARGIN = 0.01  # of the log likelihood of each row


def _likelihood(regression: Regression, scale: Scale, targets: Floats) -> float:
    """The logarithm for each row, in the caller's units, less a margin for any transform."""
    found = 0.5 * np.log(regression.fit(0.0, np.inf).noise) - np.log(scale.unit)
    if scale.transform is None:
        return float(found)
    # A zero stands for anything up to the smallest value that was seen.
    logs = np.log(np.maximum(targets, targets[targets > 0].min(initial=1e308) / 4)).mean()
    slope = -logs if scale.transform == "log" else -logs / 2 - np.log(2)
    return float(found + slope - _TRANSFORM_MARGIN)


def _richest_regression(settings: Settings, data: Panel, seasons: list[int]) -> Regression:
    """The richest that leaves enough rows without a gap, or else the poorest."""
    lag_sets = choice.lag_choices(data.y, seasons) if is_auto(settings.lags) else [settings.lags]
    for lags in lag_sets:
        for terms in choice.term_choices(data, list(lags), seasons):
            regression = Regression(data, terms)
            if choice.well_founded(regression, len(data.y)):
                return regression
    if regression.count < 2:
        raise ValueError(
            f"{settings!r} needs rows in which y, its lags and X all have values, but the series "
            f"has {regression.count}; use fewer lags, or fill the gaps of X"
        )
    return regression


def _best_scale(
    settings: Settings, data: Panel, recent: Panel, seasons: list[int], hinged: list[int]
) -> tuple[Regression, Scale]:
    transforms = [settings.transform]
    if is_auto(settings.transform):
        transforms = [None] if settings.discount == "variational" else suited_transforms(data.y)
    scales = [Scale.of(data.y, each, stepped=False) for each in transforms]
    own, *others = (choice.with_hinges(standardised(recent, each), hinged) for each in scales)
    first = _richest_regression(settings, own, seasons)
    if not others:
        return first, scales[0]
    targets = recent.y[: len(first.complete)][first.complete]
    pairs = zip([first, *(Regression(each, first.terms) for each in others)], scales, strict=True)
    return max(pairs, key=lambda pair: _likelihood(pair[0], pair[1], targets))


@dataclass(frozen=True)
class BayesianFit(Fit):
    """`hinged` lists the explanatory series that also enter by their part above the mean. A `rate`
    of None is learned. `evidence` is the sum of the rows' weights. Seasons count from
    `first_row`."""

    kind = "bayesian"
    terms: Terms
    hinged: list[int]
    rate: float | None
    posterior: LinearFit
    evidence: float
    first_row: int

    @staticmethod
    def needs(settings: Settings) -> Needs:
        lags, seasons = given_or(settings.lags, [1]), given_or(settings.seasons, [1])
        least = max(max(lags, default=0) + len(lags) + 2, max(seasons, default=1))
        followed = settings.seasons if is_auto(settings.seasons) else [*seasons, *lags]
        followed = followed if settings.holidays is None else AUTO
        return Needs(least, True, settings.window, domain_of(settings.transform), followed)

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Fit:
        if len(data.x) > _MOST_COLUMNS:
            raise ValueError(
                f"X has {len(data.x):,} columns, and BayesianDLS takes at most {_MOST_COLUMNS}; "
                "leave some out, or use Auto, which finds those that matter"
            )
        return OnHolidays.of(settings.holidays, data, lambda given: cls._chosen(settings, given))

    @classmethod
    def _chosen(cls, settings: Settings, data: Panel) -> Fit:
        seasons = seasons_of(data) if is_auto(settings.seasons) else list(settings.seasons)
        hinged = choice.hinged_columns(data.x, len(data.y))
        reach = 8 * max(*seasons, *given_or(settings.lags, []), 1, 1)
        seen = np.flatnonzero(~np.isnan(data.y))[-max(_SEARCHED_ROWS, reach) :]
        recent = data.rows(int(seen[0]), int(seen[-1]) + 1)
        regression, scale = _best_scale(settings, data, recent, seasons, hinged)
        rate = None if isinstance(settings.discount, str) else settings.discount
        if is_auto(settings.lags) or is_auto(settings.discount):
            pilot = regression.fit(0.0, choice.ROUGH)
            if is_auto(settings.lags) and seasons:
                regression, pilot = choice.simplified(regression, pilot)
            if is_auto(settings.discount):
                rate = choice.choose_rate(regression, pilot)

        def learn(standard: Panel) -> Fit:
            whole = len(recent.y) == len(data.y)
            own = (
                regression
                if whole
                else Regression(choice.with_hinges(standard, hinged), regression.terms)
            )
            return cls._learned(own, hinged, rate)

        return Straightened.of(Scaled.of(data, scale, learn), data)

    @classmethod
    def _learned(cls, regression: Regression, hinged: list[int], rate: float | None) -> Self:
        found, data = regression.fit(rate, _TOLERANCE), regression.data
        stable = bounded(found, regression.terms, len(data.y))
        return cls(
            regression.terms, hinged, rate, stable, regression.weight(found.rate), data.first_row
        )

    def refit(self, data: Panel) -> Self:
        regression = Regression(choice.with_hinges(data, self.hinged), self.terms)
        return self._learned(regression, self.hinged, self.rate) if regression.count else self

    def _in_phase(self, data: Panel, origins: Ints) -> tuple[Panel, Ints]:
        """Data that begin later than the training data did are padded back to a season's start."""
        padding = (data.first_row - self.first_row) % math.lcm(*self.terms.seasons)
        if padding:
            y, x = np.full(padding, np.nan), np.full((len(data.x), padding), np.nan)
            data = replace(data, y=np.append(y, data.y), x=np.hstack([x, data.x]))
        return choice.with_hinges(data, self.hinged), origins + padding

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        def run(own: Panel, at: Ints, h: int) -> Floats:
            own, at = self._in_phase(own, at)
            return linear.forecast(own, self.terms, self.posterior.factors.mean, at, h)

        return from_row(self.first_row, data, origins, h, run)

    def predictive(self, data: Panel, origins: Ints, h: int) -> Predictive:
        def run(own: Panel, at: Ints, h: int) -> Floats:
            own, at = self._in_phase(own, at)
            return linear.variance(own, self.terms, self.posterior, at, h)

        # The paper's model takes old rows to be noisier, which flatters the newest. This undoes it.
        inflation = self.posterior.rows / self.evidence
        sd = np.sqrt(from_row(self.first_row, data, origins, h, run) * inflation)
        dof = max(self.evidence - len(self.terms.lags) - 1, 1)
        return Predictive(sd, math.sqrt(inflation / self.posterior.noise), dof)

    @property
    def traits(self) -> Traits:
        return Traits(has_posterior=True, history=max(*self.terms.lags, *self.terms.x_lags, 1, 1))

    def chosen(self) -> dict[str, Any]:
        found = {"discount": self.posterior.rate, "converged": bool(self.posterior.converged)}
        return {"seasons": self.terms.seasons, "lags": self.terms.lags} | found
