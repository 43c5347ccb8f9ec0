"""Fits Auto's members to prepared series, scores them late in each series, and weighs them."""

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
from tsfast.methods.auto import members, tuning, weighting
from tsfast.methods.auto.flatness import flatness
from tsfast.methods.auto.intermittent import RecentValues, intermittency
from tsfast.methods.auto.leaderboard import Leaderboard
from tsfast.methods.auto.members import NONLINEAR, QUANTILE_MEMBERS, RECENT, Member
from tsfast.methods.auto.net import floors_of, lowered_quantiles, shipped
from tsfast.methods.auto.pooled import periods_of
from tsfast.methods.auto.preparation import Preparation, with_gaps_of
from tsfast.methods.auto.seasons import Seasons
from tsfast.methods.auto.validation import ValidationOrigins

_FIRST_LOCAL = len(QUANTILE_MEMBERS)
_RADIAL = -1  # RadialNet is the last member, where it takes part


@dataclass(frozen=True)
class MemberSelection:
    """The members of Auto, fitted to a panel, with their validation errors and weights.

    The `default` members see the series once it is prepared and has lost its smooth seasons. The
    `specialists` see `data`, as it was given. Together they are the local members.

    Errors and weights have shape (n_series, n_members, n_bands). The members are in this order:
    `QUANTILE_MEMBERS`, `default`, `specialists`.
    """

    data: Panel
    seasons: Seasons
    prepared: Preparation
    default: dict[str, Member]
    specialists: dict[str, Member]

    @staticmethod
    def of(
        data: Panel, seasons: Seasons, holidays: Holidays | None, specialists: dict[str, Member]
    ) -> "MemberSelection":
        """Prepare the series, and fit the default members to them."""
        prepared = Preparation.of(data, seasons, holidays)
        default = members.default_members(prepared.smoothed, seasons)
        return MemberSelection(data, seasons, prepared, default, specialists)

    @property
    def _local_members(self) -> list[Member]:
        return [*self.default.values(), *self.specialists.values()]

    @cached_property
    def _intermittency(self) -> Floats:
        return intermittency(self.prepared.clean)

    @cached_property
    def _recent_prior(self) -> Floats:
        return weighting.recent_values_prior(self.prepared.regression, self._intermittency)

    @cached_property
    def _flatness(self) -> Floats:
        return flatness(self.prepared.clean, self.seasons.short.round().astype(np.int64))

    @cached_property
    def _validation(self) -> ValidationOrigins:
        design = tuning.THOROUGH_VALIDATION if self.specialists else tuning.QUICK_VALIDATION
        return ValidationOrigins.of(self.prepared.clean, self.seasons.short, design)

    def recent_values(self, weights: Floats) -> RecentValues:
        """Return the recent values member, for the series in which its weight is above zero."""
        return RecentValues.of(self.seasons.lengths, self._intermittency > 0, weights > 0)

    def _net_and_default_forecasts(self) -> list[Floats]:
        """Forecast by the members that see no smooth seasons, and put those seasons back."""
        validation = self._validation
        origins = validation.origins
        clean = self.prepared.clean
        smoothed = self.prepared.smoothed
        periods = periods_of(clean, self.seasons, knows_clock=False)
        floors = floors_of(clean)
        knots = lowered_quantiles(shipped(), smoothed, floors, periods, origins, validation.steps)
        forecasts = [validation.at_all_steps(mean_of_knots(knots))]
        for member in self.default.values():
            forecasts.append(member.fit.forecast(smoothed, origins, validation.h))
        seasonal = restored(self.prepared.smoothing, clean, origins, np.dstack(forecasts))
        return [validation.at_scored_steps(forecast) for forecast in np.moveaxis(seasonal, 2, 0)]

    def _specialist_forecast(self, member: Member) -> Floats:
        """Forecast by a specialist that is fitted again on the rows before the first origin.

        In sample it would pass through every value.
        """
        origins = self._validation.origins
        h = self._validation.h
        earlier_fit = member.fit.refit(self.data.head(int(origins[0])))
        forecast = earlier_fit.forecast(self.data, origins, h)
        cleaning = self.prepared.clean.following(origins, h) - self.data.following(origins, h)
        return self._validation.at_scored_steps(forecast + cleaning)

    @cached_property
    def _forecasts(self) -> Floats:
        """The forecasts of the clean series, with shape (n_members, n_origins, n_bands)."""
        validation = self._validation
        origins = validation.origins
        clean = self.prepared.clean
        if not len(origins):
            return np.zeros((_FIRST_LOCAL + len(self._local_members), *validation.steps.shape))
        net, *default = self._net_and_default_forecasts()
        _, recent_means = self.recent_values(self._recent_prior).knots_and_means(clean, origins)
        recent = recent_means[:, None] + 0 * net  # by band, and missing where the net's is
        screened = with_gaps_of(clean, self.data)
        regression_knots = self.prepared.regression.knots(
            screened, origins, validation.h, UNEXPLAINED_PARTS, validation.steps
        )
        specialists = [self._specialist_forecast(member) for member in self.specialists.values()]
        return np.array([net, recent, mean_of_knots(regression_knots), *default, *specialists])

    @cached_property
    def errors(self) -> Floats:
        """The validation errors, raised for the members that were scored in sample.

        With p parameters fitted to n rows, the factor is sqrt((n + p) / (n - p)), as in Akaike's
        final prediction error.
        """
        seasons = self.seasons
        net_and_recent = np.zeros((self.data.count, 2))
        regression = (
            self.prepared.regression.models.fits[:, FitField.SEASON_PARAMETERS]
            + tuning.REGRESSION_ERROR_PARAMETERS
            + members.smooth_parameters(seasons)
        )
        local = [member.parameters for member in self._local_members]
        parameters = np.column_stack([net_and_recent, regression, *local])
        rows = np.minimum(seasons.lengths, members.learned_rows(seasons))
        per_row = np.minimum(parameters / rows[:, None], tuning.MOST_PARAMETERS_PER_ROW)
        penalty = np.sqrt((1 + per_row) / (1 - per_row))
        return self._validation.errors(self._forecasts) * penalty[:, :, None]

    def _weighed(self, errors: Floats, priors: list[Floats]) -> Floats:
        return weighting.weights_by_error(
            errors, np.column_stack(priors), self.seasons.lengths, self._validation.counts
        )

    @cached_property
    def _local_weights(self) -> Floats:
        """The weights of the local members among themselves."""
        priors = [member.prior for member in self._local_members]
        return self._weighed(self.errors[:, _FIRST_LOCAL:], priors)

    @cached_property
    def _radial_share(self) -> float:
        """RadialNet's share. Chaos magnifies what the others would add, so a winner takes all."""
        if NONLINEAR not in self.specialists:
            return 0
        log_errors = self._validation.mean_log_errors(self._forecasts)
        excess = log_errors[_RADIAL] - np.delete(log_errors, [RECENT, _RADIAL]).min()
        has_calendar = self.seasons.imposed[0]
        ramp = tuning.RADIAL_CALENDAR_ERROR_RAMP if has_calendar else tuning.RADIAL_ERROR_RAMP
        share = np.interp(excess, ramp, [1, 0])
        error_over_mean = self.errors[0, _RADIAL, 0] / self.errors[0, RECENT, 0]
        return float(share * np.interp(error_over_mean, tuning.RADIAL_NOISE_RAMP, [1, 0]))

    def weights(self, is_pooled: bool) -> Floats:
        """Return the weights of all the members, which sum to 1 in each series and band."""
        priors = [
            weighting.net_prior(self.seasons.lengths, is_pooled),
            self._recent_prior,
            weighting.regression_prior(self.prepared.regression, self.seasons.lengths),
            *(member.prior for member in self._local_members),
        ]
        quantile_weights = self._weighed(self.errors, priors)[:, :_FIRST_LOCAL]
        local_share = 1 - quantile_weights.sum(axis=1, keepdims=True)
        weights = np.hstack([quantile_weights, self._local_weights * local_share])

        flat_share = self._flatness[:, None]
        weights *= 1 - flat_share[..., None]
        weights[:, RECENT] += flat_share
        weights *= 1 - self._radial_share
        weights[:, _RADIAL] += self._radial_share
        return weights

    def leaderboard(self, weights: Floats) -> Leaderboard:
        """Return the members' errors beside the weights that they were given."""
        names = [*QUANTILE_MEMBERS, *self.default, *self.specialists]
        took_part = np.ones((self.data.count, len(names)), dtype=bool)
        took_part[:, RECENT] = (self._recent_prior > 0) | (self._flatness > 0)
        return Leaderboard(names, self.errors, weights, took_part)

    def local_fit(self, weights: Floats) -> Fit:
        """Return the weighted ensemble of the local members.

        If the others took all the weight, these keep their relative weights, since intervals need
        their errors.
        """
        local = weights[:, _FIRST_LOCAL:]
        local = np.where(local.any(axis=1, keepdims=True), local, self._local_weights)
        local = local / local.sum(axis=1, keepdims=True)
        default_weights, specialist_weights = np.hsplit(local, [len(self.default)])
        default_share = default_weights.sum(axis=1, keepdims=True)
        fits = [member.fit for member in self.default.values()]
        ensemble = Ensemble(fits, default_weights / np.where(default_share > 0, default_share, 1))
        prepared = Prepared(ensemble, [*self.prepared.steps, *self.prepared.smoothing])
        if not self.specialists:
            return prepared
        fits = [prepared, *(member.fit for member in self.specialists.values())]
        return Ensemble(fits, np.hstack([default_share, specialist_weights]))
