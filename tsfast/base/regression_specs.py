"""The plain records that the regression's kernel and its twin share.

The layouts repeat those of csrc/regression/regression.h, which says what each number means.
"""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from functools import cached_property
from statistics import NormalDist
from typing import Annotated, NamedTuple

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import BySeries, Ragged
from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import KNOTS

MOST_LAGS = 6
BENDS = 6
SPREAD_FEATURES = 11
MOST_BASIS_TERMS = 64
MOST_FITTED_TERMS = 400
MOST_FITTED_GROUPS = 160
# A running mean of a column reads so many times its length.
MEANS_A_WINDOW = 4
# The filter of the errors starts within the sum of these, and two of its longest lags.
FILTER_WARM_UP = 2048
FILTER_BLOCK = 1024
SHAPE_KNOTS = np.array([KNOTS, [NormalDist().inv_cdf(knot) for knot in KNOTS]])


class Kind(IntEnum):
    """The kinds of basis, of which a group of terms is the product of two."""

    ONE = 0
    WAVES = 1
    RAMPS = 2
    TREND = 3
    STEP = 4
    WEEKDAYS = 5
    WEEKEND = 6
    HOLIDAY = 7
    DATE = 8
    LINE = 9
    SOFT_LINE = 10
    CURVE = 11


class Part(IntFlag):
    """The components to which a group's effect can belong."""

    TREND = 1
    SEASONS = 2
    SMOOTH_SEASONS = 4
    DATES = 8
    HOLIDAYS = 16
    COLUMNS = 32
    SPARSE_SEASONS = 64
    SHIFTS = 128


EXPLAINED_PARTS = Part.DATES | Part.HOLIDAYS | Part.COLUMNS | Part.SPARSE_SEASONS | Part.SHIFTS
UNEXPLAINED_PARTS = Part.TREND | Part.SEASONS | Part.SMOOTH_SEASONS
ALL_PARTS = EXPLAINED_PARTS | UNEXPLAINED_PARTS


class Basis(NamedTuple):
    """A few functions of the row. The meaning of `source` and `option` depends on the kind."""

    kind: Kind
    size: int = 1
    source: float = 0
    option: float = 0


class GroupField(IntEnum):
    """The places in a group's row, which begins with two bases."""

    LEFT_KIND = 0
    LEFT_SIZE = 1
    LEFT_SOURCE = 2
    LEFT_OPTION = 3
    RIGHT_KIND = 4
    RIGHT_SIZE = 5
    RIGHT_SOURCE = 6
    RIGHT_OPTION = 7
    PART = 8
    HURDLE = 9
    SCREEN = 10
    DOUBT = 11


class SettingField(IntEnum):
    """The places in a series' row of settings."""

    IS_LOGGED = 0
    IS_ROBUST = 1
    IS_DAILY_OR_FINER = 2
    SCREENS_DATES = 3
    SPREAD_PERIOD = 4
    SPREAD_STEPS = 5
    VOLATILITY_ROWS = 6
    LARGEST_GAIN = 7
    FIRST_AR = 8
    AGEING = 9
    LONG_SEASON = 10
    LAGS = 11


class FitField(IntEnum):
    """The places in a series' row of what was learned beside the coefficients."""

    START = 0
    LAST = 1
    SEASON_PARAMETERS = 2
    TREND_SLOPE = 3
    LEVEL_VARIANCE = 4
    GAIN = 5
    TYPICAL_SHOCK = 6
    EXPLAINED_SHARE = 7
    TREND_SHARE = 8
    EFFECT_CENTRES = 9
    EFFECT_UNITS = 11
    AR = 13
    SPREAD = AR + MOST_LAGS
    SHAPE = SPREAD + SPREAD_FEATURES


class ColumnField(IntEnum):
    """The places in the row that describes one column of one series."""

    LOW = 0
    HIGH = 1
    CENTRE = 2
    UNIT = 3
    DISTINCT = 4
    SLOWNESS = 5
    SLOPE_BELOW = 6
    SLOPE_ABOVE = 7
    BLANK_DOUBT = 8
    KNOTS = 9
    BEND_INTERCEPTS = KNOTS + BENDS
    BEND_SLOPES = BEND_INTERCEPTS + BENDS


GROUP_WIDTH = len(GroupField)
SETTINGS_WIDTH = SettingField.LAGS + MOST_LAGS
FIT_WIDTH = FitField.SHAPE + len(KNOTS)
COLUMN_WIDTH = ColumnField.BEND_SLOPES + BENDS


@dataclass(frozen=True)
class RegressionRows:
    """The rows of a panel, which may run on past each series' last value."""

    values: Floats
    x: Floats
    offsets: Ints
    days: Ints
    day_starts: Ints
    holiday_days: Ints
    holiday_names: Ints
    first_row: int


@dataclass(frozen=True)
class Plans:
    """Series i has the row i of `settings`, and may use the rows starts[i]:ends[i] of `groups`."""

    settings: Floats
    groups: Floats
    starts: Ints
    ends: Ints


@record("regressions")
@dataclass(frozen=True)
class Regressions:
    """The fitted regression of each series of a panel.

    `settings`, `fits` and `columns` are by series. The series' `groups` lie end to end, as many of
    each as `group_counts` says, and the groups' `coefficients` do likewise.
    """

    settings: BySeries[Floats]
    fits: BySeries[Floats]
    columns: BySeries[Floats]
    group_counts: BySeries[Ints]
    groups: Annotated[Floats, Ragged("group_counts")]
    coefficients: Annotated[Floats, Ragged("coefficient_counts")]

    @property
    def coefficient_counts(self) -> Ints:
        """The number of each series' coefficients."""
        return np.diff(self.coefficient_offsets)

    @cached_property
    def group_offsets(self) -> Ints:
        """Where each series' groups begin, and where the last one's end."""
        return np.append(0, np.cumsum(self.group_counts))

    @cached_property
    def coefficient_offsets(self) -> Ints:
        """Where each series' coefficients begin, and where the last one's end."""
        return np.append(0, np.cumsum(group_sizes(self.groups)))[self.group_offsets]

    @cached_property
    def group_series(self) -> Ints:
        """The series of each group."""
        return np.arange(len(self.group_counts)).repeat(self.group_counts)


def group_sizes(groups: Floats) -> Ints:
    """Return the number of terms in each group."""
    sizes = groups[:, GroupField.LEFT_SIZE] * groups[:, GroupField.RIGHT_SIZE]
    return sizes.astype(np.int64)
