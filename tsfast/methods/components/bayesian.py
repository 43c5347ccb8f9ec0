"""The effects of `BayesianDLS`, from its coefficients.

On its own scale the model is A(L) z = intercept + seasonal effects + B(L) x + shock, where L is the
lag. An input's effect is its term carried through the lags: B(L) / A(L) x for a column, and for a
season the cycle that its effects settle into, S(f) / A(f) at each of its harmonics f.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from tsfast._protocol import Fit
from tsfast.base.checks import LARGEST_VALUE, Floats, Ints
from tsfast.base.specs import Terms
from tsfast.compose.holidays import OnHolidays, with_holidays
from tsfast.compose.straightened import Straightened
from tsfast.compose.wrappers import Scaled, Wrapper, inner
from tsfast.data.panel import Panel
from tsfast.data.values import gaps_before
from tsfast.kernels import linear
from tsfast.kernels.rollout import carry_forward
from tsfast.methods.components.averages import Layout, moving_average
from tsfast.methods.components.columns import reference_values, rows_by_column, training_places
from tsfast.methods.components.names import HOLIDAYS, Parts, column_name, season_table
from tsfast.methods.components.units import (
    LARGEST_WEIGHT,
    WINDOWS_OF_HISTORY,
    Effects,
    cycles_of,
    level_windows,
)
from tsfast.methods.linear.bayesian import BayesianFit
from tsfast.methods.linear.terms import with_hinges

W = TypeVar("W", bound=Wrapper)

# An effect is followed for so many rows, or for the longest lag. What lasts longer is trend: near a
# unit root, the small errors of the coefficients would otherwise pile up without end.
_LEAST_MEMORY = 12
# Keeps S(f) / A(f) finite where the lags alone repeat a harmonic for ever.
_LEAST_DAMPING = 1e-2
# With more weight than this on a season's own lags, they carry a shape that its effects lack.
_CARRYING_WEIGHT = 0.25
_FEWEST_CARRIED_CYCLES = 3
_MOST_CARRIED_CYCLES = round(2 / _CARRYING_WEIGHT)


def bayesian_effects(fit: Fit, data: Panel, trained_to: Ints, h: int) -> Effects:
    """Return the effects at all rows if `h` is 0, and else at the latest and the coming ones."""
    model = inner(fit, BayesianFit)
    scale = inner(fit, Scaled).scale
    periods = season_table([list(model.terms.seasons)])
    cycles = cycles_of(np.array([model.terms.block]), periods)
    memory = max([_LEAST_MEMORY, *model.terms.lags])
    response = _shock_response(model, 2 * memory + model.terms.block)
    windows = level_windows(response[2 * memory :].mean(keepdims=True), cycles, data.lengths)
    references = _references(data, trained_to)
    if h:
        longest_cycles = _MOST_CARRIED_CYCLES * max(model.terms.seasons, default=0)
        history = max(WINDOWS_OF_HISTORY * int(windows[0]), longest_cycles) + memory
        data = data.last(history + int(gaps_before(data.y, data.offsets[1:])[0]))

    values = np.append(data.y, np.full(h, np.nan))
    causes = _causes(fit, data, references, response[: memory + 1], h)
    explained = sum(causes.values(), np.zeros(len(values)))
    seasons = _seasons(model, scale.forward(values) - explained, data.first_row)
    passing = sum(seasons, explained)

    def shifted(_: Ints, y: Floats, effects: Floats, sign: int) -> Floats:
        with np.errstate(over="ignore"):
            moved = scale.undo_transform(scale.apply_transform(y) + sign * scale.unit * effects)
        return moved.clip(-LARGEST_VALUE, LARGEST_VALUE)

    weights = np.ones(len(values))
    if scale.transform == "log":  # the level is then a ratio of totals
        weights = np.exp(
            np.clip(scale.unit * passing, *np.log([1 / LARGEST_WEIGHT, LARGEST_WEIGHT]))
        )
    return Effects(
        layout=Layout(np.array([len(values)])),
        h=h,
        values=values,
        weights=weights,
        lasting=np.zeros(len(values)),
        seasons=seasons,
        causes=causes,
        closed_ranks=np.full(len(values), -1),
        is_unlaunched=np.zeros(len(values), dtype=bool),
        periods=periods,
        cycles=cycles,
        windows=windows,
        shifted=shifted,
    )


def _wrapper(fit: Fit, kind: type[W]) -> W | None:
    """Return the wrapper of a class around the model, if it has one."""
    while isinstance(fit, Wrapper):
        if isinstance(fit, kind):
            return fit
        fit = fit.fit
    return None


def _lag_weights(model: BayesianFit) -> Floats:
    return model.posterior.factors.mean[1 : 1 + len(model.terms.lags)]


def _shock_response(model: BayesianFit, steps: int) -> Floats:
    """Return how much of a shock is left after 0 to `steps` - 1 rows."""
    lags = model.terms.lags
    shock = np.append(np.zeros(max(lags, default=0)), 1.0)
    history = Panel(shock, np.empty((0, len(shock))))
    weights = np.append(0, _lag_weights(model))
    later = linear.forecast(history, Terms(lags, [], []), weights, history.offsets[1:], steps - 1)
    return np.append(1, later)


def _references(data: Panel, trained_to: Ints) -> Floats:
    """Return the value of each row of `x` from which its column's effect is counted."""
    references = np.zeros(len(data.x))
    if len(data.x):
        training = training_places(data, np.array([data.first_row]), trained_to)
        for column, rows in rows_by_column(data).items():
            if rows:
                references[rows] = reference_values(data, column, rows, training)[:, 0]
    return references


def _causes(fit: Fit, data: Panel, references: Floats, response: Floats, h: int) -> Parts:
    """Return the effects of the holidays and of each column, on the model's standard scale."""
    length = len(data.y) + h
    cause_rows = {column_name(column): rows for column, rows in rows_by_column(data).items()}
    if (holidays := _wrapper(fit, OnHolidays)) is not None:
        data = with_holidays(holidays.holidays, data, length, holidays.names)
        cause_rows = {HOLIDAYS: list(range(len(references), len(data.x)))} | cause_rows
        references = np.pad(references, (0, len(data.x) - len(references)))
    data = replace(data, x=data.x[:, :length])
    causes = _carried_effects(fit, data.x, references, cause_rows, response, length)

    straightened = _wrapper(fit, Straightened)
    if not h or straightened is None:
        return causes
    within = data.x.clip(straightened.lows[:, None], straightened.highs[:, None])
    if np.array_equal(within, data.x, equal_nan=True):
        return causes
    # Beyond the range the forecast rises less than the coefficients say. The columns that are
    # beyond it share the difference.
    at_edge = _carried_effects(fit, within, references, cause_rows, response, length)
    rises = {name: np.maximum(causes[name] - at_edge[name], 0)[-h:] for name in causes}
    total_rise = sum(rises.values(), np.zeros(h))
    scale = inner(fit, Scaled).scale
    compounded = scale.forward(straightened.fit.forecast(data, data.offsets[1:], h)[0])
    straight = scale.forward(straightened.forecast(data, data.offsets[1:], h)[0])
    cut = np.minimum(compounded - straight, total_rise) / np.where(total_rise > 0, total_rise, 1)
    for name, rise in rises.items():
        causes[name][-h:] -= cut * rise
    return causes


def _carried_effects(
    fit: Fit,
    x: Floats,
    references: Floats,
    cause_rows: dict[str, list[int]],
    response: Floats,
    length: int,
) -> Parts:
    """Return the effect of each cause, whose rows of `x` are given, once the lags carry it on."""
    effects = {name: np.zeros(length) for name in cause_rows}
    if not len(x):
        return effects
    model = inner(fit, BayesianFit)
    scales = inner(fit, Scaled).columns

    def as_terms(values: Floats) -> Floats:
        standard = Panel(np.empty(0), scales.forward(values))
        return carry_forward(with_hinges(standard, model.hinged).x)

    inputs = as_terms(x) - as_terms(references[:, None])
    source_rows = np.array([*range(len(x)), *model.hinged])
    lags = model.terms.x_lags
    first = 1 + len(model.terms.lags)
    coefficients = model.posterior.factors.mean[first : first + len(inputs) * len(lags)]
    by_lag = np.zeros((len(inputs), len(response)))
    by_lag[:, lags] = coefficients.reshape(len(inputs), len(lags))
    for name, rows in cause_rows.items():
        for term in np.flatnonzero(np.isin(source_rows, rows)):
            term_response = np.convolve(by_lag[term], response)[: len(response)]
            effects[name] += np.convolve(inputs[term], term_response)[:length]
    return effects


def _settled_cycles(model: BayesianFit) -> dict[int, Floats]:
    """Return the cycle that each season's effects settle into, by slot and with a mean of zero."""
    terms = model.terms
    coefficients = model.posterior.factors.mean
    first = len(coefficients) - sum(terms.seasons)
    cycles = {}
    for period in terms.dense_seasons + terms.nested:
        polynomial = np.zeros(period)
        polynomial[0] = 1
        np.subtract.at(polynomial, np.array(terms.lags, dtype=int) % period, _lag_weights(model))
        damping = np.fft.rfft(polynomial)
        spectrum = np.fft.rfft(coefficients[first : first + period]) * damping.conj()
        spectrum /= np.maximum(np.abs(damping), _LEAST_DAMPING) ** 2
        spectrum[0] = 0
        cycles[period] = np.fft.irfft(spectrum, period)
        first += period
    # What repeats within a longer season belongs to the shorter one.
    for period in sorted(cycles):
        for longer in [other for other in cycles if other > period and other % period == 0]:
            shared = cycles[longer].reshape(-1, period).mean(axis=0)
            cycles[period] += shared
            cycles[longer] -= np.tile(shared, longer // period)
    return cycles


def _seasons(model: BayesianFit, unexplained: Floats, first_row: int) -> list[Floats]:
    """Return each season's effect at each row, from the shortest, on the model's standard scale.

    `unexplained` is the series less its causes. Where a season's own lags copy the last cycles, the
    shape that they carry is added: each slot's mean deviation over the neighbouring cycles.
    """
    rows = first_row - model.first_row + np.arange(len(unexplained))
    cycles = dict(sorted(_settled_cycles(model).items()))
    seasons = {period: cycle[rows % period] for period, cycle in cycles.items()}
    leftover = unexplained - sum(seasons.values())
    lags = np.array(model.terms.lags, dtype=int)
    for period in seasons:
        carrying_weight = _lag_weights(model)[lags % period == 0].sum()
        if carrying_weight > _CARRYING_WEIGHT:
            cycle_count = max(round(2 / carrying_weight), _FEWEST_CARRIED_CYCLES)
            carried = _local_shape(leftover, period, cycle_count)
            seasons[period] += carried
            leftover -= carried
    return list(seasons.values())


def _local_shape(values: Floats, period: int, cycle_count: int) -> Floats:
    """Return each slot's mean deviation from its cycle, over so many neighbouring cycles."""
    length = len(values)
    end = length - int(gaps_before(values, np.array([length]))[0])
    window = np.array([period])
    known = values[: max(end, 1)]
    level = moving_average(
        Layout(np.array([len(known)])), known, np.ones(len(known)), window, window // 2
    )
    # The cycles are counted back from the last value, so that the latest is a whole one.
    padding = -len(known) % period
    by_slot = np.append(np.full(padding, np.nan), known - level).reshape(-1, period).T.ravel()
    slots = Layout(np.full(period, len(by_slot) // period))
    windows = np.full(period, cycle_count)
    means = moving_average(slots, by_slot, np.ones(len(by_slot)), windows, windows // 2)
    shape = np.nan_to_num(means).reshape(period, -1).T.ravel()
    return np.append(shape[padding:], np.resize(shape[-period:], length - len(known)))
