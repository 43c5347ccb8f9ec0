"""Bayesian discounted least squares (Iida, Katsuki, Osogami and Nakagawa 2013).

    y[t] ~ N(intercept + lags of y + terms of X + seasonal effects, 1 / (precision * w[t]))

Older rows count for less: w[t] = (1 - discount)^age. docs/bayesian.md derives the updates.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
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
from tsfast.methods.linear import terms as term_search
from tsfast.methods.linear.autoregression import bounded
from tsfast.methods.seasons import seasons_of

# Settings are chosen on so many of the latest values, or on so many of the longest cycle or lag.
_SEARCHED_ROWS = 30_000
_SEARCHED_CYCLES = 8
_MOST_COLUMNS = 500  # the time of a fit grows with their cube
_TOLERANCE = 1e-5
# A transform must raise each row's log likelihood by this much to be worth having.
_TRANSFORM_MARGIN = 0.01


def _log_likelihood(regression: Regression, scale: Scale, targets: Floats) -> float:
    """Return a row's mean log likelihood in the caller's units, less a margin for a transform."""
    transformed = 0.5 * np.log(regression.fit(0.0, np.inf).noise) - np.log(scale.unit)
    if scale.transform is None:
        return float(transformed)
    # A zero stands for anything up to the smallest value that was seen.
    smallest = targets[targets > 0].min(initial=1e308)
    mean_log = np.log(np.maximum(targets, smallest / 4)).mean()
    log_slope = -mean_log if scale.transform == "log" else -mean_log / 2 - np.log(2)
    return float(transformed + log_slope - _TRANSFORM_MARGIN)


def _richest_regression(settings: Settings, data: Panel, seasons: list[int]) -> Regression:
    """Return the richest regression that has enough complete rows, or else the poorest."""
    lag_sets = (
        term_search.lag_choices(data.y, seasons) if is_auto(settings.lags) else [settings.lags]
    )
    for lags in lag_sets:
        for terms in term_search.term_choices(data, list(lags), seasons):
            regression = Regression(data, terms)
            if term_search.has_enough_rows(regression, len(data.y)):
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
    """Choose the transform by its likelihood on the recent rows. Return it with its regression."""
    transforms = [settings.transform]
    if is_auto(settings.transform):
        transforms = [None] if settings.discount == "variational" else suited_transforms(data.y)
    scales = [Scale.of(data.y, transform, stepped=False) for transform in transforms]
    panels = [term_search.with_hinges(standardised(recent, scale), hinged) for scale in scales]
    first = _richest_regression(settings, panels[0], seasons)
    if len(scales) == 1:
        return first, scales[0]
    # The likelihoods can be compared only if all have the same terms, and so the same rows.
    regressions = [first, *(Regression(panel, first.terms) for panel in panels[1:])]
    targets = recent.y[: len(first.complete)][first.complete]
    candidates = zip(regressions, scales, strict=True)
    return max(candidates, key=lambda pair: _log_likelihood(pair[0], pair[1], targets))


def _searched_rows(settings: Settings, data: Panel, seasons: list[int]) -> Panel:
    """Return the latest rows, on which the settings are chosen."""
    longest = max([1, *seasons, *given_or(settings.lags, [])])
    seen = np.flatnonzero(~np.isnan(data.y))[-max(_SEARCHED_ROWS, _SEARCHED_CYCLES * longest) :]
    return data.rows(int(seen[0]), int(seen[-1]) + 1)


@dataclass(frozen=True)
class BayesianFit(Fit):
    """The posterior of one series, on standardised values.

    hinged: the explanatory series that also enter by their part above the mean.
    rate: the discount, or None if the variational update learns it.
    evidence: the sum of the rows' weights.
    first_row: the row from which the seasons' slots are counted.
    """

    kind = "bayesian"
    terms: Terms
    hinged: list[int]
    rate: float | None
    posterior: LinearFit
    evidence: float
    first_row: int

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Ask for a few rows beyond the longest lag, and one cycle of the longest season."""
        lags = given_or(settings.lags, [1])
        seasons = given_or(settings.seasons, [1])
        least = max(max(lags, default=0) + len(lags) + 2, max(seasons, default=1))
        needs_calendar = is_auto(settings.seasons) or settings.holidays is not None
        periods = AUTO if needs_calendar else [*seasons, *lags]
        return Needs(least, True, settings.window, domain_of(settings.transform), periods)

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Fit:
        """Add a flag for each holiday to the columns, settle the automatic settings, and fit."""
        if len(data.x) > _MOST_COLUMNS:
            raise ValueError(
                f"X has {len(data.x):,} columns, and BayesianDLS takes at most {_MOST_COLUMNS}; "
                "leave some out, or use Auto, which finds those that matter"
            )
        return OnHolidays.of(settings.holidays, data, partial(cls._searched, settings))

    @classmethod
    def _searched(cls, settings: Settings, data: Panel) -> Fit:
        """Choose the seasons, the transform, the lags and the discount, in that order, and fit."""
        seasons = seasons_of(data) if is_auto(settings.seasons) else list(settings.seasons)
        hinged = term_search.hinged_columns(data.x, len(data.y))
        recent = _searched_rows(settings, data, seasons)
        regression, scale = _best_scale(settings, data, recent, seasons, hinged)
        rate = None if isinstance(settings.discount, str) else settings.discount
        if is_auto(settings.lags) or is_auto(settings.discount):
            pilot = regression.fit(0.0, term_search.PILOT_TOLERANCE)
            if is_auto(settings.lags) and seasons:
                regression, pilot = term_search.without_copying(regression, pilot)
            if is_auto(settings.discount):
                rate = term_search.choose_rate(regression, pilot)

        def learn(standard: Panel) -> Fit:
            if len(recent.y) == len(data.y):
                return cls._learned(regression, hinged, rate)
            of_all_rows = Regression(term_search.with_hinges(standard, hinged), regression.terms)
            return cls._learned(of_all_rows, hinged, rate)

        return Straightened.of(Scaled.of(data, scale, learn), data)

    @classmethod
    def _learned(cls, regression: Regression, hinged: list[int], rate: float | None) -> Self:
        data = regression.data
        posterior = regression.fit(rate, _TOLERANCE)
        stable = bounded(posterior, regression.terms, len(data.y))
        evidence = regression.weight(posterior.rate)
        return cls(regression.terms, hinged, rate, stable, evidence, data.first_row)

    def refit(self, data: Panel) -> Self:
        """Fit the same terms to other data, unless those have no complete row."""
        regression = Regression(term_search.with_hinges(data, self.hinged), self.terms)
        return self._learned(regression, self.hinged, self.rate) if regression.count else self

    def _in_phase(self, data: Panel, origins: Ints) -> tuple[Panel, Ints]:
        """Add the hinges, and pad the data back to the start of all seasons. Move the origins."""
        padding = (data.first_row - self.first_row) % math.lcm(*self.terms.seasons)
        if padding:
            y = np.append(np.full(padding, np.nan), data.y)
            x = np.hstack([np.full((len(data.x), padding), np.nan), data.x])
            data = replace(data, y=y, x=x)
        return term_search.with_hinges(data, self.hinged), origins + padding

    def _means(self, data: Panel, origins: Ints, h: int) -> Floats:
        data, origins = self._in_phase(data, origins)
        return linear.forecast(data, self.terms, self.posterior.factors.mean, origins, h)

    def _variances(self, data: Panel, origins: Ints, h: int) -> Floats:
        data, origins = self._in_phase(data, origins)
        return linear.variance(data, self.terms, self.posterior, origins, h)

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return the forecasts of the posterior's mean, of shape (origins, h)."""
        return from_row(self.first_row, data, origins, h, self._means)

    def predictive(self, data: Panel, origins: Ints, h: int) -> Predictive:
        """Return Student's t for each origin and step, from the noise and the posterior's doubt."""
        # The paper's model takes old rows to be noisier, which flatters the newest. This undoes it.
        inflation = self.posterior.rows / self.evidence
        sd = np.sqrt(from_row(self.first_row, data, origins, h, self._variances) * inflation)
        dof = max(self.evidence - len(self.terms.lags) - 1, 1)
        return Predictive(sd, math.sqrt(inflation / self.posterior.noise), dof)

    @property
    def traits(self) -> Traits:
        """The intervals come from the posterior, and a forecast reads back to the longest lag."""
        return Traits(has_posterior=True, history=max([1, *self.terms.lags, *self.terms.x_lags]))

    def chosen(self) -> dict[str, Any]:
        """Return what the model shows as `seasons_`, `lags_`, `discount_` and `converged_`."""
        return {
            "seasons": self.terms.seasons,
            "lags": self.terms.lags,
            "discount": self.posterior.rate,
            "converged": bool(self.posterior.converged),
        }
