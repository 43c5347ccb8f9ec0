"""The fitted Auto, which blends the forecasts and the quantiles of its members."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, ClassVar

import numpy as np

from tsfast._protocol import Distribution, Fit, Needs, Settings
from tsfast._records import record
from tsfast.base.by_series import Along, BySeries, take
from tsfast.base.checks import Flags, Floats, Ints, given_or, is_auto
from tsfast.base.regression_specs import ALL_PARTS
from tsfast.base.specs import KNOTS
from tsfast.compose.ensemble import band_of_steps
from tsfast.compose.holidays import usable
from tsfast.compose.prepared import Step, advanced_steps, applied, restored
from tsfast.compose.wrappers import Wrapper, inner
from tsfast.data.holidays import Holidays
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale
from tsfast.data.values import gaps_before, last_seen
from tsfast.distributions.blended import (
    NEAREST_SHARES,
    TAILED_SHARES,
    Blended,
    Stretch,
    mean_of_knots,
)
from tsfast.methods.auto import members, tuning
from tsfast.methods.auto.extents import value_ranges
from tsfast.methods.auto.intermittent import RecentValues
from tsfast.methods.auto.local import LocalEnsemble
from tsfast.methods.auto.members import NET, QUANTILE_MEMBERS, RECENT, REGRESSION
from tsfast.methods.auto.net import NetMember, floors_of, shipped
from tsfast.methods.auto.pooled import TrainedNet, periods_of, sample_of
from tsfast.methods.auto.preparation import Preparation, with_gaps_of
from tsfast.methods.auto.screening import Screening, doubted_jumps
from tsfast.methods.auto.season_report import notify_unused, shown_periods
from tsfast.methods.auto.seasons import Seasons, seasons_of
from tsfast.methods.auto.selection import MemberSelection
from tsfast.methods.regression.fit import Regression

_CELLS_AT_ONCE = 500_000  # origins times steps, which bounds the memory of the quantiles
# By the number of outliers just before the origin.
_SHIFT_CHANCES = np.array([0, *tuning.SHIFT_CHANCES])


@dataclass(frozen=True)
class AutoFit(Wrapper):
    """A blend of the pretrained net, the recent values, the regression and the local members.

    `fit` is the `LocalEnsemble`. `weights` has shape (n_series, n_members, n_bands), and holds the
    shares of `net`, `recent` and `regression`; the local members have the rest. `ranges` holds each
    series' lowest and highest clean training value. Format 2 had no regression.
    """

    kind = "blend"
    has_batches = True
    net: NetMember
    recent: RecentValues
    weights: BySeries[Floats]
    ranges: Annotated[Floats, Along(1)]
    regression: Regression | None = None

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Return what Auto requires of a series."""
        uses_dates = is_auto(settings.seasons) or settings.holidays is not None
        seasons = "auto" if uses_dates else [*settings.seasons, 1]
        return Needs(tuning.FEWEST_VALUES, True, seasons=seasons, pools=settings.pooled)

    @classmethod
    def choose_together(cls, settings: Settings, data: Panel) -> tuple[Ints, Fit] | None:
        """Fit a panel at once, and return the numbers of the series that were taken, with the fit.

        Long and nonlinear series are left to be fitted alone, since their work outweighs Python's.
        """
        if settings.pooled:
            return None
        is_taken = data.lengths <= tuning.LEARNED_ROWS
        if settings.holidays is not None:  # a series without dates gets its notice alone
            is_dated = [bool(calendar and calendar.rows_a_year) for _, calendar in data.calendars()]
            is_taken &= np.array(is_dated)[data.group_numbers]
        if not is_taken.any():
            return None
        taken = np.flatnonzero(is_taken)
        data = data.take(taken)
        seasons = seasons_of(settings.seasons, data)
        linear = np.flatnonzero(~members.is_nonlinear(data, seasons))
        if not len(linear):
            return None
        return taken[linear], cls._of(settings, data.take(linear), take(seasons, linear), {})

    @staticmethod
    def pool(settings: Settings, data: Panel) -> "Pooled":
        """Train the net on a sample of a panel, and return settings that share it."""
        trained = TrainedNet(shipped(), False)
        sample = sample_of(data)
        if sample is not None:
            seasons = seasons_of(settings.seasons, sample)
            trained = TrainedNet.of(Preparation.of(sample, seasons, None), seasons)
        return Pooled(settings.seasons, settings.holidays, trained)

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> "AutoFit":
        """Fit one series, with any specialists that it calls for."""
        if len(data.y) > tuning.LEARNED_ROWS:
            # A long gap at the end could fill all the rows that the members learn from.
            data = data.rows(0, len(data.y) - int(gaps_before(data.y, data.offsets[1:])[0]))
        seasons = seasons_of(settings.seasons, data)
        return cls._of(settings, data, seasons, members.specialists(data, seasons))

    @classmethod
    def _of(
        cls,
        settings: Settings,
        data: Panel,
        seasons: Seasons,
        specialists: dict[str, members.Member],
    ) -> "AutoFit":
        """Fit and weigh the members, for series whose seasons and specialists are settled."""
        notify_unused(given_or(settings.seasons, []), seasons)
        holidays = usable(settings.holidays, data)
        selection = MemberSelection.of(data, seasons, holidays, specialists)
        prepared = selection.prepared
        trained = settings.trained if isinstance(settings, Pooled) else None
        if settings.pooled:
            trained = TrainedNet.of(prepared, seasons)
        weights = selection.weights(is_pooled=trained is not None)

        trained = trained or TrainedNet(shipped(), knows_clock=False)
        steps = list(prepared.steps)
        if not trained.knows_clock:
            steps += prepared.smoothing
        periods = periods_of(data, seasons, trained.knows_clock)
        local = LocalEnsemble(
            selection.local_fit(weights),
            seasons=shown_periods(seasons, prepared.regression, is_auto(settings.seasons)),
            leaderboard=selection.leaderboard(weights),
            scale=Scale(),
            holdouts=tuning.HOLDOUT_FITS,
            thinned_from=tuning.THINNED_FROM_ROWS,
        )
        return cls(
            local,
            net=NetMember(trained.net, periods, steps, data.first_row, floors_of(prepared.clean)),
            recent=selection.recent_values(weights[:, RECENT].max(axis=1)),
            weights=weights[:, : len(QUANTILE_MEMBERS)],
            ranges=np.array(value_ranges(prepared.clean)),
            regression=prepared.regression,
        )

    def _shares(self, clean: Panel, origins: Ints, h: int) -> Floats:
        """Return the quantile members' shares, with shape (n_members, n_origins, h).

        The net takes over where updates have led far from all that the others learned from. In a
        closed slot, one more member, which forecasts zero, takes all.
        """
        series = clean.series_of(origins)
        bands = band_of_steps(h, self.weights.shape[2])
        shares = self.weights.swapaxes(0, 1)[:, series[:, None], bands]
        # The difference of halves cannot overflow.
        last = last_seen(clean.y, origins) / 2
        low, high = self.ranges[:, series] / 2
        beyond = np.fmax(low - last, last - high)
        if beyond.max() > 0:
            with np.errstate(all="ignore"):
                widths_beyond = np.nan_to_num(beyond / (high - low))
                takeover = np.interp(widths_beyond, tuning.OUT_OF_RANGE_RAMP, [0, 1])[:, None]
            shares *= 1 - takeover
            shares[NET] += takeover
        if self.regression is None or not self.regression.closures.exist:
            return shares
        is_closed = self.regression.closures.closed_steps(clean, origins, h)
        return np.concatenate([shares * ~is_closed, is_closed[None]])

    def _weighted_sums(
        self, data: Panel, clean: Panel, origins: Ints, shares: Floats
    ) -> tuple[Floats, Floats]:
        """Return the quantile members' knots and means, summed with their shares as weights."""
        h = shares.shape[2]
        knots = np.zeros((len(origins), h, len(KNOTS)))
        if shares[NET].any():
            knots += self.net.knots(data, origins, h) * shares[NET, ..., None]
        if self.regression is not None and shares[REGRESSION].any():
            regression = self.regression.knots(with_gaps_of(clean, data), origins, h, ALL_PARTS)
            knots += regression * shares[REGRESSION, ..., None]
        # A model of format 2 keeps the mean that it gave then.
        means = mean_of_knots(knots, NEAREST_SHARES if self.regression is None else TAILED_SHARES)
        if not shares[RECENT].any():
            return knots, means
        recent_knots, recent_means = self.recent.knots_and_means(clean, origins)
        # The quantiles of a few values fall short of those of the next one.
        widening = tuning.FEW_RECENT_VALUES**2 / data.rows_of(origins)[:, None] ** 2
        recent_knots += widening * (recent_knots - recent_means[:, None])
        recent = np.column_stack([recent_knots, recent_means])
        recent = restored(self._cleaning, data, origins, recent[:, None].repeat(h, axis=1))
        recent *= shares[RECENT, ..., None]
        return knots + recent[..., :-1], means + recent[..., -1]

    def _weighted_means(self, data: Panel, clean: Panel, origins: Ints, shares: Floats) -> Floats:
        """Return the means of `_weighted_sums`, without holding all the knots at once."""
        size = _CELLS_AT_ONCE // shares.shape[2] + 1
        chunks = [slice(first, first + size) for first in range(0, len(origins), size)]
        return np.vstack(
            [
                self._weighted_sums(data, clean, origins[chunk], shares[:, chunk])[1]
                for chunk in chunks
            ]
        )

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return the weighted mean of the members' forecasts, with shape (n_origins, h)."""
        clean = applied(self._cleaning, data)
        shares = self._shares(clean, origins, h)
        local_part = self.fit.forecast(data, origins, h) * (1 - shares.sum(axis=0))
        return local_part + self._weighted_means(data, clean, origins, shares)

    def distribution(
        self, data: Panel, origins: Ints, h: int, from_errors: Callable[[Floats], Distribution]
    ) -> Distribution:
        """Blend the quantile members with the local ones, whose quantiles `from_errors` gives."""
        clean = applied(self._cleaning, data)
        shares = self._shares(clean, origins, h)
        share = shares.sum(axis=0)
        local = from_errors(self.fit.forecast(data, origins, h))
        sums = cache(lambda: self._weighted_sums(data, clean, origins, shares))
        if share.size <= _CELLS_AT_ONCE:
            _, means = sums()
        else:
            means = self._weighted_means(data, clean, origins, shares)
        error_counts = np.minimum(data.rows_of(origins) // 2, self.traits.memory)
        mean = local.mean * (1 - share) + means
        stretch = self._stretch(data, clean, origins)
        return Blended(mean, lambda: sums()[0], share, error_counts, local, stretch)

    def _stretch(self, data: Panel, clean: Panel, origins: Ints) -> Stretch | None:
        """Return how one tail reaches towards a last value that was set aside, if any was."""
        if not np.isnan(clean.y[origins - 1]).any():
            return None
        jumps, counts = doubted_jumps(applied(self._cleaning[:-1], data), clean, origins)
        return Stretch(jumps, _SHIFT_CHANCES[counts])

    def first_needed(self, data: Panel, origin: int) -> int:
        """Return the first row that any member reads to forecast from `origin`."""
        observed_end = origin - int(gaps_before(data.y, np.array([origin]))[0])
        first = min(self.fit.first_needed(data, observed_end), observed_end - self.net.reach)
        if self.regression is None:
            return first
        return min(first, observed_end - self.regression.reach) - self.regression.column_reach

    def advanced(self, data: Panel, origin: int) -> "AutoFit":
        """Return the fit with its state moved on to `origin`, so that older rows can be dropped."""
        net = replace(self.net, steps=advanced_steps(self.net.steps, data.head(origin)))
        return replace(self, fit=self.fit.advanced(data, origin), net=net)

    def settings_to_renew(self, settings: Settings) -> Settings:
        """Return the settings for a refit. A pooled net is kept, since it has seen more series."""
        if not settings.pooled:
            return settings
        knows_clock = bool(self.net.periods[:, 2].any())
        return Pooled(settings.seasons, settings.holidays, TrainedNet(self.net.net, knows_clock))

    @property
    def _cleaning(self) -> list[Step]:
        """The steps that take out known effects and, last, the one that hides outliers."""
        kinds = [type(step) for step in self.net.steps]
        return self.net.steps[: kinds.index(Screening) + 1]

    def used_columns(self, data: Panel) -> Flags:
        """Flag the rows of `data.x` that the forecast depends on."""
        has_specialist = members.NONLINEAR in inner(self.fit, LocalEnsemble).leaderboard.names
        if self.regression is None or has_specialist:
            return super().used_columns(data)
        return self.regression.kept_columns(len(data.x))

    def outliers(self, data: Panel) -> Ints:
        """Return the positions of the values that were set aside."""
        *effects, screening = self._cleaning
        assert isinstance(screening, Screening)
        return screening.outliers(applied(effects, data))

    @property
    def calibrated_part(self) -> Fit:
        """The local ensemble, which alone takes its quantiles from past errors."""
        return self.fit


@record("pooled")
@dataclass(frozen=True)
class Pooled:
    """Auto's settings for each series of a panel, with the net that was trained on them all."""

    __method__: ClassVar[type[Fit]] = AutoFit
    pooled: ClassVar[bool] = False
    seasons: Sequence[float] | str
    holidays: Holidays | None
    trained: TrainedNet

    def __repr__(self) -> str:
        return "Auto(pooled=True)"
