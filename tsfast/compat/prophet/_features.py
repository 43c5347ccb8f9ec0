"""Builds the model's columns (seasons, holidays, regressors), and groups them into components."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tsfast.base.checks import Flags, Floats
from tsfast.compat.prophet._holidays import holiday_columns, holiday_flags
from tsfast.compat.prophet._rows import Rows, Scales, Times
from tsfast.compat.prophet._state import MODES, ModelState
from tsfast.kernels.prophet import fill_waves

DAY = np.timedelta64(1, "D")


class BuiltInSeason(NamedTuple):
    """A season that "auto" turns on if the history is long enough and its step is shorter."""

    name: str
    period: float  # in days
    order: int
    least_days: int


_BUILT_IN_SEASONS = (
    BuiltInSeason("yearly", 365.25, 10, 730),
    BuiltInSeason("weekly", 7, 3, 14),
    BuiltInSeason("daily", 1, 4, 2),
)


class Term(NamedTuple):
    """One column of features, which has one coefficient in `beta`."""

    label: str
    component: str  # the season, holiday or regressor that it belongs to
    prior_scale: float
    mode: str


class Features(NamedTuple):
    """The columns of some rows, and the components that they add up to."""

    calendar: Floats  # (rows, terms of seasons and holidays)
    terms: list[Term]  # those of `calendar`, and then the regressors
    is_multiplicative: Flags  # by term
    holiday_names: list[str]
    components: dict[str, Flags]  # which terms each one sums, in the order of a forecast's columns

    def part(self, rows: slice) -> "Features":
        """Return a view of some consecutive rows."""
        return self._replace(calendar=self.calendar[rows])

    def table(self, rows: Rows, scales: Scales) -> Floats:
        """Return all the columns, with shape (rows, terms)."""
        if not rows.regressors.shape[1]:
            return self.calendar
        return np.hstack([self.calendar, scales.standardised(rows.regressors)])


def days_since_1970(ds: Times) -> Floats:
    """Return the times as days, with fractions."""
    return (ds - np.datetime64(0, "D")) / DAY


def built_in_seasons(model: ModelState, ds: Times) -> dict[str, dict[str, Any]]:
    """Return the yearly, weekly and daily seasons that the settings ask of these sorted times."""
    steps = np.diff(ds)
    shortest_step = steps[steps > np.timedelta64(0, "s")].min() / DAY
    span = (ds[-1] - ds[0]) / DAY
    seasons = {}
    for name, period, order, least_days in _BUILT_IN_SEASONS:
        setting = getattr(model, f"{name}_seasonality")
        if isinstance(setting, str) and setting == "auto":
            # Prophet gives even yearly rows a yearly season.
            is_visible = span >= least_days and (name == "yearly" or shortest_step < period)
            setting = bool(is_visible) and name not in model.seasonalities
        if not isinstance(setting, bool | np.bool_):
            order = _whole_order(name, setting)
        if setting and order > 0:
            seasons[name] = {
                "period": period,
                "fourier_order": order,
                "prior_scale": model.seasonality_prior_scale,
                "mode": model.seasonality_mode,
                "condition_name": None,
            }
    return seasons


def _whole_order(name: str, setting: Any) -> int:
    try:
        return int(setting)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{name}_seasonality must be 'auto', True, False or a Fourier order, not {setting!r}"
        ) from None


def build_features(model: ModelState, rows: Rows) -> Features:
    """Build the columns of the model's seasons and holidays at these rows."""
    holidays = holiday_columns(model, rows.ds)
    terms = [
        Term(f"{name}_delim_{number + 1}", name, season["prior_scale"], season["mode"])
        for name, season in model.seasonalities.items()
        for number in range(2 * season["fourier_order"])
    ]
    for label in holidays.days:
        name = label.rpartition("_delim_")[0]
        terms.append(Term(label, name, holidays.prior_scales[name], model.holidays_mode))
    if not terms and not model.extra_regressors:
        terms.append(Term("zeros", "zeros", 1.0, "unused"))  # Prophet's `beta` is never empty

    calendar = np.zeros((len(rows.ds), len(terms)))
    days = days_since_1970(rows.ds)
    first = 0
    for season in model.seasonalities.values():
        waves = calendar[:, first : first + 2 * season["fourier_order"]]
        fill_waves(days, season["period"], waves)
        if season["condition_name"] is not None:
            waves[~rows.conditions[season["condition_name"]]] = 0
        first += waves.shape[1]
    if holidays.days:
        calendar[:, first:] = holiday_flags(holidays, rows.ds)

    for name, regressor in model.extra_regressors.items():
        terms.append(Term(name, name, regressor["prior_scale"], regressor["mode"]))
    is_multiplicative = np.array([term.mode == "multiplicative" for term in terms])
    holiday_names = list(holidays.prior_scales)
    components = _group_terms(model, terms, holiday_names)
    return Features(calendar, terms, is_multiplicative, holiday_names, components)


def _group_terms(
    model: ModelState, terms: list[Term], holiday_names: list[str]
) -> dict[str, Flags]:
    """Mark the terms of each component, and of each total of components."""
    members: dict[str, list[int]] = {}
    for column, term in enumerate(terms):
        if term.mode not in MODES:
            continue
        groups = [term.component, f"{term.mode}_terms"]
        if term.component in holiday_names:
            groups.append("holidays")
        if term.component in model.extra_regressors:
            groups.append(f"extra_regressors_{term.mode}")
        for group in groups:
            members.setdefault(group, []).append(column)
    components = {}
    for name in [*sorted(members), *(f"{mode}_terms" for mode in MODES)]:
        components[name] = np.zeros(len(terms), bool)
        components[name][members.get(name, [])] = True
    return components


def component_frame(features: Features) -> pd.DataFrame:
    """Return Prophet's `train_component_cols`, which is 1 where a term is in a component."""
    return pd.DataFrame(
        np.array(list(features.components.values()), np.int64).T,
        pd.RangeIndex(len(features.terms), name="col"),
        pd.Index(list(features.components), name="component"),
    )


def component_modes(model: ModelState, features: Features) -> dict[str, list[str]]:
    """Return Prophet's `component_modes`: the additive and the multiplicative components."""
    modes: dict[str, list[str]] = {mode: [] for mode in MODES}
    for name, season in model.seasonalities.items():
        modes[season["mode"]].append(name)
    modes[model.holidays_mode] += features.holiday_names
    for name, regressor in model.extra_regressors.items():
        modes[regressor["mode"]].append(name)
    for mode in MODES:
        modes[mode] += [f"{mode}_terms", f"extra_regressors_{mode}"]
    modes[model.holidays_mode].append("holidays")
    return modes
