"""Prepares the series, fits Auto's members to them, and tries each on their later half."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsfast._protocol import Fit
from tsfast.base.checks import Floats
from tsfast.base.regression_specs import UNEXPLAINED_PARTS, FitField
from tsfast.compose.ensemble import Ensemble
from tsfast.compose.prepared import Prepared, restored
from tsfast.data.holidays import Holidays
from tsfast.data.panel import Panel
from tsfast.distributions.blended import mean_of_knots
from tsfast.methods.auto import members
from tsfast.methods.auto.flatness import flatness
from tsfast.methods.auto.leaderboard import (
    QUICK_TRIAL,
    THOROUGH_TRIAL,
    Leaderboard,
    Trial,
    weights_by_error,
)
from tsfast.methods.auto.members import NONLINEAR, Member
from tsfast.methods.auto.net import floors_of, lowered_quantiles, shipped
from tsfast.methods.auto.pooled import periods_of
from tsfast.methods.auto.preparation import Preparation, with_gaps_of
from tsfast.methods.auto.seasons import Seasons
from tsfast.methods.auto.sparse import RecentValues, sparseness

_NET_PRIOR, _POOLING_GAIN, _SPARSE_PRIOR = 8.0, 2.0, 150.0
_HALF_PRIOR_AT = 300  # values, as the own models come to know more than the net
_NOISE_PRIOR = 6.0
_REGRESSION_PRIOR = 6.0
_REGRESSION_HALF_PRIOR_AT = 800  # values
# A level that needs so high a gain has a slope of its own, which the regression cannot follow.
_QUICK_LEVEL_GAINS = (0.45, 0.75)
_EXPLAINING_PRIOR = 15.0
_HALF_TREND_AT = 80  # values
_ERROR_PARAMETERS = 3  # the regression's level and lags
# Logarithms of RadialNet's error over the best other's, between which it loses its weight. The
# others have seen more, and chaos seldom keeps to a calendar.
_LEADS = {False: (0.3, 0.5), True: (0.0, 0.2)}
# Its error a step ahead over that of the recent mean, between which the series is taken for noise.
_FORESEEN = (0.75, 0.9)
# The members that give quantiles themselves.
GIVERS = ["pretrained net", "recent values", "regression"]


@dataclass(frozen=True)
class Contest:
    """The `default` members see the series once it is prepared and smoothed, and the `special` ones
    see `data`. Tables are by series, member and band, with `GIVERS` first."""

    data: Panel
    seasons: Seasons
    prepared: Preparation
    default: dict[str, Member]
    special: dict[str, Member]

    @staticmethod
    def of(
        data: Panel, seasons: Seasons, holidays: Holidays | None, special: dict[str, Member]
    ) -> "Contest":
        prepared = Preparation.of(data, seasons, holidays)
        default = members.default_members(prepared.smoothed, seasons)
        return Contest(data, seasons, prepared, default, special)

    @property
    def _own(self) -> list[Member]:
        return [*self.default.values(), *self.special.values()]

    @cached_property
    def _sparseness(self) -> Floats:
        return sparseness(self.prepared.clean)

    @cached_property
    def _recent_prior(self) -> Floats:
        """Recent values serve sparse demand, and noise, whose long tail they keep in the mean."""
        fits = self.prepared.regression.models.fits
        pattern = fits[:, FitField.SEASON_PARAMETERS] + 5 * np.abs(fits[:, FitField.AR])
        pattern += 20 * fits[:, FitField.GAIN]
        return _SPARSE_PRIOR * self._sparseness**2 + _NOISE_PRIOR * (1 - pattern**2).clip(0)

    @cached_property
    def _flatness(self) -> Floats:
        return flatness(self.prepared.clean, self.seasons.short.round().astype(np.int64))

    @cached_property
    def _trial(self) -> Trial:
        design = THOROUGH_TRIAL if self.special else QUICK_TRIAL
        return Trial.of(self.prepared.clean, self.seasons.short, design)

    def recent_values(self, weights: Floats) -> RecentValues:
        """Return the member of that name, for the series in which it has a weight."""
        return RecentValues.of(self.seasons.lengths, self._sparseness > 0, weights > 0)

    def _net_and_default_forecasts(self) -> list[Floats]:
        trial = self._trial
        clean = self.prepared.clean
        smoothed = self.prepared.smoothed
        periods = periods_of(clean, self.seasons, False)
        floors = floors_of(clean)
        knots = lowered_quantiles(shipped(), smoothed, floors, periods, trial.origins, trial.steps)
        forecasts = [trial.placed(mean_of_knots(knots))]
        for member in self.default.values():
            forecasts.append(member.fit.forecast(smoothed, trial.origins, trial.h))
        with_seasons = restored(self.prepared.smoothing, clean, trial.origins, np.dstack(forecasts))
        return [trial.picked(forecast) for forecast in np.moveaxis(with_seasons, 2, 0)]

    def _special_forecast(self, member: Member) -> Floats:
        """It is fitted again on the rows before the trial, or it would pass through every value."""
        origins = self._trial.origins
        h = self._trial.h
        forecast = member.fit.refit(self.data.head(int(origins[0]))).forecast(self.data, origins, h)
        changes = self.prepared.clean.following(origins, h) - self.data.following(origins, h)
        return self._trial.picked(forecast + changes)

    @cached_property
    def _forecasts(self) -> Floats:
        """Of the clean series, by member, origin and band."""
        trial = self._trial
        if not len(trial.origins):
            return np.zeros((len(GIVERS) + len(self._own), *trial.steps.shape))
        net, *default = self._net_and_default_forecasts()
        recent_values = self.recent_values(self._recent_prior)
        recent = (
            recent_values.knots_and_means(self.prepared.clean, trial.origins)[1][:, None] + 0 * net
        )
        screened = with_gaps_of(self.prepared.clean, self.data)
        knots = self.prepared.regression.knots(
            screened, trial.origins, trial.h, UNEXPLAINED_PARTS, trial.steps
        )
        special = [self._special_forecast(member) for member in self.special.values()]
        return np.array([net, recent, mean_of_knots(knots), *default, *special])

    @cached_property
    def errors(self) -> Floats:
        """Members that have seen the series get theirs raised, as Akaike's final prediction error
        is."""
        seasons = self.seasons
        regression = self.prepared.regression.models.fits[:, FitField.SEASON_PARAMETERS]
        regression = regression + _ERROR_PARAMETERS + members.smooth_parameters(seasons)
        unfitted = np.zeros((self.data.count, 2))
        parameters = np.column_stack([unfitted, regression, *(own.parameters for own in self._own)])
        rows = np.minimum(seasons.lengths, members.learned_rows(seasons))
        shares = np.minimum(parameters / rows[:, None], 0.8)
        flattery = np.sqrt((1 + shares) / (1 - shares))
        return self._trial.errors(self._forecasts) * flattery[:, :, None]

    @cached_property
    def _among_own(self) -> Floats:
        priors = np.column_stack([each.prior for each in self._own])
        return weights_by_error(
            self.errors[:, len(GIVERS) :], priors, self.seasons.lengths, self._trial.counts
        )

    @cached_property
    def _nonlinear_share(self) -> float:
        """Chaos magnifies what any other member would add, so the net that wins takes all."""
        if NONLINEAR not in self.special:
            return 0
        typical = self._trial.typical_errors(self._forecasts)
        lag = typical[-1] - np.delete(typical, [1, -1]).min()
        lead = np.interp(lag, _LEADS[bool(self.seasons.imposed[0])], [1, 0])
        over_mean = self.errors[0, -1, 0] / self.errors[0, 1, 0]
        return float(lead * np.interp(over_mean, _FORESEEN, [1, 0]))

    def _regression_prior(self) -> Floats:
        """It grows with the history, with what the effects explain, and with a steady trend."""
        regression = self.prepared.regression
        fits = regression.models.fits
        lengths = self.seasons.lengths
        plain = _REGRESSION_PRIOR * lengths / (lengths + _REGRESSION_HALF_PRIOR_AT)
        plain *= np.interp(fits[:, FitField.GAIN], _QUICK_LEVEL_GAINS, [1, 0])
        # A few years' values often line up by chance, and a trend that explains less seldom lasts.
        steadiness = fits[:, FitField.TREND_SHARE] ** 4 / (1 + (_HALF_TREND_AT / lengths) ** 4)
        gain = np.maximum(fits[:, FitField.EXPLAINED_SHARE] ** 2, steadiness)
        return (plain + _EXPLAINING_PRIOR * gain) * regression.can_forecast

    def weights(self, pooled: bool) -> Floats:
        lengths, share = self.seasons.lengths, self._nonlinear_share
        net = _NET_PRIOR * (_POOLING_GAIN if pooled else 1) / (1 + lengths / _HALF_PRIOR_AT)
        priors = [net, self._recent_prior, self._regression_prior()]
        priors += [each.prior for each in self._own]
        given = weights_by_error(self.errors, np.column_stack(priors), lengths, self._trial.counts)[
            :, : len(GIVERS)
        ]
        found = np.hstack([given, self._among_own * (1 - given.sum(axis=1, keepdims=True))])
        flat = self._flatness[:, None]
        found *= 1 - flat[..., None]
        found[:, 1] += flat
        found *= 1 - share
        found[:, -1] += share
        return found

    def leaderboard(self, weights: Floats) -> Leaderboard:
        """Return the members' errors beside the weights that they were given."""
        names = [*GIVERS, *self.default, *self.special]
        took_part = np.ones((self.data.count, len(names)), dtype=bool)
        took_part[:, 1] = (self._recent_prior > 0) | (self._flatness > 0)
        return Leaderboard(names, self.errors, weights, took_part)

    def own_models(self, weights: Floats) -> Fit:
        """They alone have errors on record, so they keep their order even with no weight."""
        own_weights = weights[:, len(GIVERS) :]
        own_weights = np.where(own_weights.any(axis=1, keepdims=True), own_weights, self._among_own)
        plain, special = np.hsplit(
            own_weights / own_weights.sum(axis=1, keepdims=True), [len(self.default)]
        )
        share = plain.sum(axis=1, keepdims=True)
        fits = [each.fit for each in self.default.values()]
        ensemble = Ensemble(fits, plain / np.where(share > 0, share, 1))
        prepared = Prepared(ensemble, [*self.prepared.steps, *self.prepared.smoothing])
        if not self.special:
            return prepared
        fits = [prepared, *(each.fit for each in self.special.values())]
        return Ensemble(fits, np.hstack([share, special]))
