"""Blends the pretrained net with a series' own models, by how each has done on it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Annotated, Any, ClassVar

import numpy as np

from tsfast._protocol import Distribution, Fit, Needs, Settings, Traits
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
from tsfast.data.notices import notify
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
from tsfast.methods.auto import members
from tsfast.methods.auto.contest import GIVERS, Contest
from tsfast.methods.auto.leaderboard import Leaderboard
from tsfast.methods.auto.net import NetMember, floors_of, shipped
from tsfast.methods.auto.pooled import TrainedNet, periods_of, sample_of
from tsfast.methods.auto.preparation import Preparation, with_gaps_of
from tsfast.methods.auto.screening import Screening, doubted_jumps
from tsfast.methods.auto.seasons import FEWEST_ROUNDS, Seasons, seasons_of
from tsfast.methods.auto.sparse import RecentValues
from tsfast.methods.regression.fit import Regression

SHORTEST = 6
_NET, _RECENT, _REGRESSION = range(len(GIVERS))
_CELLS_AT_ONCE = 500_000
# That outliers at the end are a new level, by their number.
_CHANCES_OF_A_SHIFT = np.array([0, 0.12, 0.3])
_FEW_VALUES = 4.5
# Forecasts from neighbouring origins err alike, and past errors are only one part of the blend. So
# from this length on, every fifth origin gives intervals as good as all of them do.
_THINNED_FROM = 250
_STRANGE = 0.3, 1.5  # widths of the training range beyond it


@dataclass(frozen=True)
class OwnModels(Wrapper):
    """Those that were fitted to the series itself. Their errors are measured on `scale`."""

    kind = "local-models"
    seasons: BySeries[list[list[float]]]
    leaderboard: Leaderboard
    scale: Scale
    holdouts: int
    thinned_from: int | None = None

    @cached_property
    def traits(self) -> Traits:
        return replace(
            self.fit.traits,
            holdouts=self.holdouts,
            scale=self.scale,
            keeps_sign=True,
            thinned_from=self.thinned_from,
        )

    def chosen(self) -> dict[str, Any]:
        return {"seasons": self.seasons[0]}

    def seasons_by_series(self) -> list[list[float]] | None:
        return self.seasons

    def first_needed(self, data: Panel, origin: int) -> int:
        return self.fit.first_needed(data, origin)

    def advanced(self, data: Panel, origin: int) -> "OwnModels":
        return replace(self, fit=self.fit.advanced(data, origin))


@dataclass(frozen=True)
class AutoFit(Wrapper):
    """`fit` holds the series' own models. `weights` is by series, member and band: the shares of
    those that give quantiles themselves, `net`, `recent` and `regression`. `ranges` holds each
    series' lowest and highest training value, once prepared. Format 2 had no regression."""

    kind = "blend"
    has_batches = True
    net: NetMember
    recent: RecentValues
    weights: BySeries[Floats]
    ranges: Annotated[Floats, Along(1)]
    regression: Regression | None = None

    @staticmethod
    def needs(settings: Settings) -> Needs:
        dated = is_auto(settings.seasons) or settings.holidays is not None
        seasons = "auto" if dated else [*settings.seasons, 1]
        return Needs(SHORTEST, True, seasons=seasons, pools=settings.pooled)

    @classmethod
    def choose_together(cls, settings: Settings, data: Panel) -> tuple[Ints, Fit] | None:
        """Fit all but the long and the nonlinear series, whose own work outweighs Python's."""
        if settings.pooled:
            return None
        is_taken = data.lengths <= members.LEARNED_ROWS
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
        trained = TrainedNet(shipped(), False)
        if (some := sample_of(data)) is not None:
            seasons = seasons_of(settings.seasons, some)
            trained = TrainedNet.of(Preparation.of(some, seasons, None), seasons)
        return Pooled(settings.seasons, settings.holidays, trained)

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> "AutoFit":
        if len(data.y) > members.LEARNED_ROWS:
            # A long gap at the end could fill all the rows that the members learn from.
            data = data.rows(0, len(data.y) - int(gaps_before(data.y, data.offsets[1:])[0]))
        seasons = seasons_of(settings.seasons, data)
        return cls._of(settings, data, seasons, members.specialists(data, seasons))

    @classmethod
    def _of(
        cls, settings: Settings, data: Panel, seasons: Seasons, special: dict[str, members.Member]
    ) -> "AutoFit":
        _note_unused(given_or(settings.seasons, []), seasons)
        contest = Contest.of(data, seasons, usable(settings.holidays, data), special)
        prepared = contest.prepared
        trained = settings.trained if isinstance(settings, Pooled) else None
        if settings.pooled:
            trained = TrainedNet.of(prepared, seasons)
        weights = contest.weights(pooled=trained is not None)
        trained = trained or TrainedNet(shipped(), False)
        steps = [*prepared.steps, *([] if trained.knows_clock else prepared.smoothing)]
        periods = periods_of(data, seasons, trained.knows_clock)
        net = NetMember(trained.net, periods, steps, data.first_row, floors_of(prepared.clean))
        shown = _shown(settings, seasons, prepared.regression)
        own_models = OwnModels(
            contest.own_models(weights),
            shown,
            contest.leaderboard(weights),
            Scale(),
            1,
            _THINNED_FROM,
        )
        recent = contest.recent_values(weights[:, _RECENT].max(axis=1))
        ranges = [each.reduceat(prepared.clean.y, data.offsets[:-1]) for each in (np.fmin, np.fmax)]
        return cls(
            own_models,
            net,
            recent,
            weights[:, : len(GIVERS)],
            np.array(ranges),
            prepared.regression,
        )

    def _shares(self, clean: Panel, origins: Ints, h: int) -> Floats:
        """Return the shares by member, origin and step.

        The net takes over where updates have led far from all that the others learned from. In a
        closed slot, one more member that gives zero takes all.
        """
        series = clean.series_of(origins)
        bands = band_of_steps(h, self.weights.shape[2])
        shares = self.weights.swapaxes(0, 1)[:, series[:, None], bands]
        last = last_seen(clean.y, origins) / 2
        low, high = self.ranges[:, series] / 2
        if (beyond := np.fmax(low - last, last - high)).max() > 0:
            with np.errstate(all="ignore"):
                strange = np.interp(np.nan_to_num(beyond / (high - low)), _STRANGE, [0, 1])[:, None]
            shares *= 1 - strange
            shares[_NET] += strange
        if self.regression is None or not self.regression.closures.exist:
            return shares
        is_closed = self.regression.closures.closed_steps(clean, origins, h)
        return np.concatenate([shares * ~is_closed, is_closed[None]])

    def _given(
        self, data: Panel, clean: Panel, origins: Ints, shares: Floats
    ) -> tuple[Floats, Floats]:
        """Return the sums of the knots and of the means that members give, times their shares."""
        h = shares.shape[2]
        knots = np.zeros((len(origins), h, len(KNOTS)))
        if shares[_NET].any():
            knots += self.net.knots(data, origins, h) * shares[_NET, ..., None]
        if self.regression is not None and shares[_REGRESSION].any():
            given = self.regression.knots(with_gaps_of(clean, data), origins, h, ALL_PARTS)
            knots += given * shares[_REGRESSION, ..., None]
        # A model of format 2 keeps the mean that it gave then.
        means = mean_of_knots(knots, NEAREST_SHARES if self.regression is None else TAILED_SHARES)
        if not shares[_RECENT].any():
            return knots, means
        recent_knots, recent_means = self.recent.knots_and_means(clean, origins)
        # The quantiles of a few values fall short of those of the next one.
        widening = _FEW_VALUES**2 / data.rows_of(origins)[:, None] ** 2
        recent_knots += widening * (recent_knots - recent_means[:, None])
        recent = np.column_stack([recent_knots, recent_means])
        recent = restored(self._cleaning, data, origins, recent[:, None].repeat(h, axis=1))
        recent *= shares[_RECENT, ..., None]
        return knots + recent[..., :-1], means + recent[..., -1]

    def _given_means(self, data: Panel, clean: Panel, origins: Ints, shares: Floats) -> Floats:
        size = _CELLS_AT_ONCE // shares.shape[2] + 1
        parts = (slice(first, first + size) for first in range(0, len(origins), size))
        return np.vstack([self._given(data, clean, origins[at], shares[:, at])[1] for at in parts])

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        clean = applied(self._cleaning, data)
        shares = self._shares(clean, origins, h)
        own_forecast = self.fit.forecast(data, origins, h)
        return own_forecast * (1 - shares.sum(axis=0)) + self._given_means(
            data, clean, origins, shares
        )

    def distribution(
        self, data: Panel, origins: Ints, h: int, from_errors: Callable[[Floats], Distribution]
    ) -> Distribution:
        clean = applied(self._cleaning, data)
        shares = self._shares(clean, origins, h)
        share = shares.sum(axis=0)
        own_distribution = from_errors(self.fit.forecast(data, origins, h))
        given = cache(lambda: self._given(data, clean, origins, shares))
        is_small = share.size <= _CELLS_AT_ONCE
        means = given()[1] if is_small else self._given_means(data, clean, origins, shares)
        errors = np.minimum(data.rows_of(origins) // 2, self.traits.memory)
        mean = own_distribution.mean * (1 - share) + means
        stretch = self._stretch(data, clean, origins)
        return Blended(mean, lambda: given()[0], share, errors, own_distribution, stretch)

    def _stretch(self, data: Panel, clean: Panel, origins: Ints) -> Stretch | None:
        """Where the last value was set aside, one tail reaches towards it."""
        if not np.isnan(clean.y[origins - 1]).any():
            return None
        jumps, counts = doubted_jumps(applied(self._cleaning[:-1], data), clean, origins)
        return Stretch(jumps, _CHANCES_OF_A_SHIFT[counts])

    def first_needed(self, data: Panel, origin: int) -> int:
        seen = origin - int(gaps_before(data.y, np.array([origin]))[0])
        first = min(self.fit.first_needed(data, seen), seen - self.net.reach)
        if self.regression is None:
            return first
        return min(first, seen - self.regression.reach) - self.regression.column_reach

    def advanced(self, data: Panel, origin: int) -> "AutoFit":
        net = replace(self.net, steps=advanced_steps(self.net.steps, data.head(origin)))
        return replace(self, fit=self.fit.advanced(data, origin), net=net)

    def settings_to_renew(self, settings: Settings) -> Settings:
        """A pooled net is kept, since it has learned from more than this series' new rows."""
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
        if (
            self.regression is None
            or members.NONLINEAR in inner(self.fit, OwnModels).leaderboard.names
        ):
            return super().used_columns(data)
        return self.regression.kept_columns(len(data.x))

    def outliers(self, data: Panel) -> Ints:
        *effects, screening = self._cleaning
        assert isinstance(screening, Screening)
        return screening.outliers(applied(effects, data))

    @property
    def erring(self) -> Fit:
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


def _note_unused(asked: list[float], seasons: Seasons) -> None:
    length = int(seasons.lengths.min())
    if unused := [each for each in asked if length < FEWEST_ROUNDS * each]:
        notify(
            f"a season of {unused[0]:g} needs {np.ceil(FEWEST_ROUNDS * unused[0]):,.0f} values, "
            "and is not used for a series with fewer"
        )


def _shown(settings: Settings, seasons: Seasons, regression: Regression) -> list[list[float]]:
    """Return each series' seasons as `seasons_` shows them.

    A year of days counts once the regression has found it. A year of weeks is called 52.
    """
    periods = {season.period for candidates in seasons.lists for season in candidates}
    has_found = {period: regression.has_found(period).tolist() for period in periods}
    rounds_lengths = is_auto(settings.seasons)
    shown = []
    for series, number in enumerate(seasons.list_numbers.tolist()):
        listed = seasons.listed[series]
        lengths = set(map(round, listed) if rounds_lengths else listed)
        for period, _ in seasons.lists[number]:
            if period not in listed and has_found[period][series]:
                lengths.add(period)
        shown.append(sorted(int(size) if size % 1 == 0 else size for size in lengths if size))
    return shown
