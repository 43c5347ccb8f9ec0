"""Prepares the series, fits Auto's members to them, and tries each on their later half."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tsfast._checks import Floats
from tsfast._protocol import Fit
from tsfast.compose.ensemble import Ensemble
from tsfast.compose.prepared import Prepared, Step, applied, restored
from tsfast.data.holidays import Holidays
from tsfast.data.panel import Panel
from tsfast.distributions.blended import mean_of_knots
from tsfast.kernels.quantile_net import quantiles
from tsfast.methods.ordinary.sparse import RecentValues, sparseness
from tsfast.methods.pretrained.net import shipped
from tsfast.models.auto import members
from tsfast.models.auto.leaderboard import Leaderboard, Trial, weights_by_error
from tsfast.models.auto.members import NONLINEAR, Member
from tsfast.models.auto.pooled import periods_of
from tsfast.models.auto.seasons import Seasons

_ORIGINS, _ORIGINS_WITH_SPECIALISTS = 16, 64
_NET_PRIOR, _POOLING_GAIN, _SPARSE_PRIOR = 8.0, 2.0, 150.0
_HALF_PRIOR_AT = 300  # values, as the own models come to know more than the net
# Logarithms of RadialNet's error over the best other's, between which it loses its weight. The
# others have seen more, and chaos seldom keeps to a calendar.
_LEADS = {False: (0.3, 0.5), True: (0.0, 0.2)}
_GIVERS = ["pretrained net", "recent values"]


@dataclass(frozen=True)
class Contest:
    """`clean` is `data` after `steps`. The `default` members see it without its `harmonics`, and
    the `special` ones see `data`. Tables are by series, member and band, with `_GIVERS` first."""

    data: Panel
    clean: Panel
    seasons: Seasons
    steps: list[Step]
    harmonics: list[Step]
    default: dict[str, Member]
    special: dict[str, Member]

    @staticmethod
    def of(data: Panel, seasons: Seasons, holidays: Holidays | None) -> "Contest":
        steps = members.preparation(data, seasons, holidays)
        clean = replace(applied(steps, data), x=data.x[:0])
        harmonics = members.harmonics(clean, seasons)
        default = members.default_members(applied(harmonics, clean), seasons)
        special = members.specialists(data, seasons) if data.count == 1 else {}
        return Contest(data, clean, seasons, steps, harmonics, default, special)

    @property
    def _own(self) -> list[Member]:
        return [*self.default.values(), *self.special.values()]

    @cached_property
    def _sparseness(self) -> Floats:
        return sparseness(self.clean)

    @cached_property
    def _trial(self) -> Trial:
        most = _ORIGINS_WITH_SPECIALISTS if self.special else _ORIGINS
        return Trial.of(self.clean, self.seasons.short, most, 4 if NONLINEAR in self.special else 2)

    @cached_property
    def _forecasts(self) -> Floats:
        """Of the clean series, by member, origin and band."""
        if not len((trial := self._trial).origins):
            return np.zeros((2 + len(self._own), *trial.steps.shape))
        clean, origins, h = self.clean, trial.origins, trial.h
        smoothed, periods = applied(self.harmonics, clean), periods_of(clean, self.seasons, False)
        knots = quantiles(shipped(), smoothed, periods, origins, np.maximum(trial.steps, 1))
        plain = [each.fit.forecast(smoothed, origins, h) for each in self.default.values()]
        found = np.dstack([trial.placed(mean_of_knots(knots)), *plain])
        net, *default = map(
            trial.picked, np.moveaxis(restored(self.harmonics, clean, origins, found), 2, 0)
        )
        recent = RecentValues.of(self.seasons.lengths, self._sparseness)
        means = recent.knots_and_means(clean, origins)[1][:, None] + 0 * net
        fits = {name: each.fit for name, each in self.special.items()}
        if NONLINEAR in fits:  # it would pass through every value that it has seen
            fits[NONLINEAR] = fits[NONLINEAR].refit(self.data.head(int(origins[0])))
        changes = clean.following(origins, h) - self.data.following(origins, h)
        special = [
            trial.picked(each.forecast(self.data, origins, h) + changes) for each in fits.values()
        ]
        return np.array([net, means, *default, *special])

    @cached_property
    def errors(self) -> Floats:
        """The own models have seen the series, so theirs are raised as Akaike's final prediction
        error is."""
        seasons = self.seasons
        counts = np.column_stack(
            [np.zeros((self.data.count, 2)), *(each.parameters for each in self._own)]
        )
        rows = np.minimum(seasons.lengths, members.learned_rows(seasons))
        shares = np.minimum(counts / rows[:, None], 0.8)
        return (
            self._trial.errors(self._forecasts) * np.sqrt((1 + shares) / (1 - shares))[:, :, None]
        )

    @cached_property
    def _among_own(self) -> Floats:
        priors = np.column_stack([each.prior for each in self._own])
        return weights_by_error(self.errors[:, 2:], priors, self.seasons.lengths)

    @cached_property
    def _nonlinear_share(self) -> float:
        """Chaos magnifies what any other member would add, so the net that wins takes all."""
        if NONLINEAR not in self.special:
            return 0
        typical = self._trial.typical_errors(self._forecasts)
        lag = typical[-1] - np.delete(typical, [1, -1]).min()
        return float(np.interp(lag, _LEADS[bool(self.seasons.imposed[0])], [1, 0]))

    def weights(self, pooled: bool) -> Floats:
        lengths, share = self.seasons.lengths, self._nonlinear_share
        net = _NET_PRIOR * (_POOLING_GAIN if pooled else 1) / (1 + lengths / _HALF_PRIOR_AT)
        priors = [net, _SPARSE_PRIOR * self._sparseness**2, *(each.prior for each in self._own)]
        given = weights_by_error(self.errors, np.column_stack(priors), lengths)[:, :2]
        found = np.hstack([given, self._among_own * (1 - given.sum(axis=1, keepdims=True))])
        found *= 1 - share
        found[:, -1] += share
        return found

    def leaderboard(self, weights: Floats) -> Leaderboard:
        """Of the first series."""
        names = [*_GIVERS, *self.default, *self.special]
        shown = [row for row in range(len(names)) if row != 1 or self._sparseness[0] > 0]
        return Leaderboard([names[row] for row in shown], self.errors[0, shown], weights[0, shown])

    def own_models(self, weights: Floats) -> Fit:
        """They alone have errors on record, so they keep their order even with no weight."""
        own = np.where(weights[:, 2:].any(axis=1, keepdims=True), weights[:, 2:], self._among_own)
        plain, special = np.hsplit(own / own.sum(axis=1, keepdims=True), [len(self.default)])
        share = plain.sum(axis=1, keepdims=True)
        fits = [each.fit for each in self.default.values()]
        ensemble = Ensemble(fits, plain / np.where(share > 0, share, 1))
        prepared = Prepared(ensemble, [*self.steps, *self.harmonics])
        if not self.special:
            return prepared
        fits = [prepared, *(each.fit for each in self.special.values())]
        return Ensemble(fits, np.hstack([share, special]))
