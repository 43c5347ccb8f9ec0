"""Defines what a forecasting method is. docs/architecture.md builds one.

A public model holds settings. Its method is a `Fit`: a frozen dataclass of what was chosen and
learned. Every fit sees all of its parent's data, whose rows are absolute.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Protocol, TypeAlias

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.panel import Panel
from tsfast.data.scale import Domain, Scale

Settings: TypeAlias = Any  # an instance of the public model's class


@record("needs")
@dataclass(frozen=True)
class Needs:
    """What a model's settings ask of a series.

    least: the fewest observations.
    takes_x: whether the method uses explanatory columns.
    window: only so many of the latest rows are learned from.
    seasons: the lengths that the method relies on; "auto" if it finds its own; None if it has none
        but may learn one from lags.
    domain: the values that y may take, if not all.
    gives_chance: whether a forecast gives the chance of a rise even without intervals.
    pools: whether it learns across the series of a panel.
    x_is_past: whether X is known only up to the origin.
    """

    least: int = 2
    takes_x: bool = False
    window: int | None = None
    domain: Domain | None = None
    seasons: Sequence[float] | str | None = None
    gives_chance: bool = False
    pools: bool = False
    x_is_past: bool = False


@dataclass(frozen=True)
class Traits:
    """What a fit's users need to know of it.

    learns: whether its forecasts of its own training data look too good.
    holdouts: how often it is refitted to gather out-of-sample errors.
    memory: how many of those errors count.
    scale: the transform on which errors are measured.
    keeps_sign: whether a series is not to be forecast below zero until it has been there.
    has_posterior: whether it gives a `predictive`.
    trust: the share of a forecast move that its distribution counts on, if that was measured.
    history: a forecast reads no further back than the last run of so many rows without a gap.
    window: nothing older than so many rows is needed again.
    thinned_from: a series of so many rows takes its errors from every fifth origin at most.
    """

    learns: bool = True
    holdouts: int = 1
    memory: int = 256
    scale: Scale = field(default_factory=Scale)
    keeps_sign: bool = False
    has_posterior: bool = False
    trust: float | None = None
    history: int | None = None
    window: int | None = None
    thinned_from: int | None = None


@dataclass(frozen=True)
class Predictive:
    """A posterior's Student's t distribution, on the scale of the errors.

    `sd` has shape (n_origins, h). `noise` is the part of the first step's `sd` that more data would
    not remove, and `dof` the degrees of freedom.
    """

    sd: Floats
    noise: float
    dof: float


class Draws(Protocol):
    """A source of random numbers, such as numpy's generator."""

    def standard_normal(self, size: tuple[int, ...], /) -> Floats:
        """Return independent normal scores."""
        ...


class Distribution(Protocol):
    """The distribution of the h steps after some origins, in the caller's units."""

    @property
    def mean(self) -> Floats:
        """The point forecast, by origin and step."""
        ...

    def evaluate(self, scores: Floats, thresholds: Floats | None = None) -> tuple[Floats, Floats]:
        """Return the quantiles at normal `scores`, and the chance of a value above `thresholds`.

        `scores` has one column, or one for each step. The quantiles have shape (n_origins,
        n_scores, h), and the chances (n_origins, h).
        """
        ...

    def draw_scores(self, count: int, draws: Draws, origin: int, h: int) -> Floats:
        """Return normal scores by path and step that go together as one origin's errors do."""
        ...


@dataclass(frozen=True)
class Fit(ABC):
    """A forecasting method, with what it has chosen and learned.

    An origin is the position in `data.y` after the last value known.
    """

    kind: ClassVar[str]  # its permanent name in files
    has_batches: ClassVar[bool] = False  # whether it defines `choose_together`

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            record(cls.kind)(cls)

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Return what these settings ask of a series."""
        return Needs()

    @classmethod
    def choose_together(cls, settings: Settings, data: Panel) -> "tuple[Ints, Fit] | None":
        """Fit as many series as can go in one call, each getting just what it would get alone.

        Returns their ascending numbers and the fit, or None if each has to go to `choose` alone.
        Such a fit declares its fields as base/by_series.py describes.
        """
        return None

    @staticmethod
    def pool(settings: Settings, data: Panel) -> Settings:
        """Return the settings for each series, which hold what was learned across them all."""
        return settings

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> "Fit":
        """Settle the automatic settings, and learn from the data."""
        raise NotImplementedError

    @abstractmethod
    def refit(self, data: Panel) -> "Fit":
        """Return a fit with the same choices, learned again from these data."""

    @abstractmethod
    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return point forecasts from ascending origins, with shape (n_origins, h).

        A forecast may use no value of y at or after its origin.
        """

    @property
    def traits(self) -> Traits:
        """What the code that uses this fit needs to know of it."""
        return Traits()

    def first_needed(self, data: Panel, origin: int) -> int:
        """Return the first position that forecasts from this origin on read; 0 or less for all."""
        return data.last_run(origin, self.traits.history)

    def advanced(self, data: Panel, origin: int) -> "Fit":
        """Return a fit that forecasts the same from this origin on, but reads fewer early rows."""
        return self

    def settings_to_renew(self, settings: Settings) -> Settings | None:
        """Return the settings by which updates fit afresh at times, or None if they never do."""
        return None

    def predictive(self, data: Panel, origins: Ints, h: int) -> Predictive | None:
        """Return the posterior's spread, if any, which then stands in for out-of-sample errors."""
        return None

    def distribution(
        self, data: Panel, origins: Ints, h: int, from_errors: Callable[[Floats], Distribution]
    ) -> Distribution:
        """Return the distribution of the h steps after each origin.

        `from_errors` builds one from out-of-sample errors, about a forecast of the part whose
        errors are recorded.
        """
        return from_errors(self.forecast(data, origins, h))

    @property
    def calibrated_part(self) -> "Fit":
        """The part whose out-of-sample errors are recorded."""
        return self

    def outliers(self, data: Panel) -> Ints:
        """Return the positions of the values that the fit discounts."""
        return np.empty(0, dtype=np.int64)

    def chosen(self) -> dict[str, Any]:
        """Return the choices, by name, that the model shows as attributes such as `dim_`."""
        return {}

    def seasons_by_series(self) -> list[list[float]] | None:
        """Return each series' seasons, or None if `chosen` says all that there is to say."""
        return None

    def used_columns(self, data: Panel) -> Flags:
        """Flag, by series and column, those of the columns that it is given which have a say."""
        return np.ones((data.count, len(data.x)), dtype=bool)

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """A cache that spares repeated work. No result depends on it, and it is not saved."""
        return {}


def method_of(settings: Settings) -> type[Fit]:
    """Return the class of fit that a public model uses."""
    return settings.__method__


def needs_of(settings: Settings) -> Needs:
    """Return what a public model's settings ask of a series."""
    return method_of(settings).needs(settings)


def part_of(settings: Settings, name: str) -> Settings:
    """Return the model that a setting holds, or stands for when it is None."""
    return getattr(settings, name) or settings.__parts__.get(name)
