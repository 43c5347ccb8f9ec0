"""The filter that judges each value from the rows before it, for one stretch of one series.

An array's first axis holds the three scales: plain, square root and logarithm. The baselines have
a further entry for each explanatory column.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from tsfast.base.checks import Floats, Ints

LAGS = 2 ** np.arange(8)
FEWEST_ERRORS = 12


def in_units(values: Floats, unit: Floats | float) -> Floats:
    """Divide by a unit, which is 0 for a column that has not changed yet."""
    return np.where(unit > 0, np.clip(values / np.where(unit > 0, unit, 1), -1e50, 1e50), 0)


@dataclass
class Scales:
    """The three scales, which go on in a straight line below 0."""

    root_shift: float
    log_shift: float

    def steepness(self, y: Floats | float) -> Floats:
        """Return each scale's slope at one value, or at its own."""
        _, root, log = np.maximum(y, np.zeros(3))
        return np.array([1, 0.5 / (root + self.root_shift) ** 0.5, 1 / (log + self.log_shift)])

    def forward(self, y: float) -> Floats:
        """Return a value on each scale."""
        above = max(y, 0)
        curved = [above, (above + self.root_shift) ** 0.5, math.log(above + self.log_shift)]
        return curved + min(y, 0) * self.steepness(0)

    def back(self, z: Floats) -> Floats:
        """Return the value at a point on each scale."""
        with np.errstate(over="ignore"):
            curved = [z[0], z[1] ** 2 - self.root_shift, np.exp(z[2]) - self.log_shift]
        return np.where(z < self.forward(0), (z - self.forward(0)) / self.steepness(0), curved)


class Baselines:
    """Holt-Winters for several series at once. `start` is by series and slot, with NaN for gaps."""

    def __init__(self, start: Floats, short: int, long: int, lag: int) -> None:
        self.short = short
        self.long = long
        is_seen = ~np.isnan(start[0])
        changes = (start[:, lag:] - start[:, :-lag])[:, is_seen[lag:] & is_seen[:-lag]]
        self.slope = np.median(changes, axis=1) / lag if changes.size else np.zeros(len(start))
        times = np.flatnonzero(is_seen)
        at_end = start[:, times] + np.outer(self.slope, len(is_seen) - 1 - times)
        self.level = at_end.mean(axis=1)
        self.counts = np.bincount(times % long, minlength=long)
        sums = [np.bincount(times % long, row - row.mean(), long) for row in at_end]
        self.by_long = np.array(sums) / np.maximum(self.counts, 1)
        self.by_short = np.zeros((len(start), short))
        self.level_gain = 1 / max(short, 16)

    def at(self, time: int) -> Floats:
        """Return what is usual at a slot."""
        return self.level + self.by_long[:, time % self.long] + self.by_short[:, time % self.short]

    def learn_seasons(self, time: int, errors: Floats) -> None:
        """Move the tables' entries for a slot by their shares of the errors."""
        count = self.counts[time % self.long]
        if self.long > 1:
            self.by_long[:, time % self.long] += max(1 / (count + 1), 0.125) * errors
        if self.long > self.short and count:
            self.by_short[:, time % self.short] += 0.1 * errors

    def learn(self, time: int, errors: Floats) -> None:
        """Move the tables, the levels and the slopes."""
        self.learn_seasons(time, errors)
        self.level = self.level + self.level_gain * errors
        self.slope = self.slope + self.level_gain**2 / 4 * errors
        self.counts[time % self.long] += 1


class Spread:
    """The errors by scale: at each lag, at each slot of the short season, and in each tail."""

    def __init__(self, short: int, memory: int) -> None:
        self.memory = memory
        self.counts = np.zeros(len(LAGS))
        self.products, self.squares, self.variances = np.zeros((3, 3, len(LAGS)))
        self.slot_counts = np.zeros(short)
        self.slot_squares = np.zeros((3, short))
        self.tail_count = 0
        self.fourth_powers, self.excess_runs = np.zeros((2, 3, 2))

    def persistence(self, lag: int) -> Floats:
        """Return the share of a deviation that is left after the lag of this number."""
        squares = np.where(self.squares[:, lag] > 0, self.squares[:, lag], np.inf)
        shrunk = self.counts[lag] / (self.counts[lag] + 4)
        return np.clip(shrunk * self.products[:, lag] / squares, 0, 1.2)

    def after(self, rows: int) -> tuple[int, Floats]:
        """Return the number of the lag that serves after so many rows, and the variances."""
        lag = 0
        while lag < 7 and LAGS[lag] < rows and self.counts[lag + 1] >= FEWEST_ERRORS:
            lag += 1
        growth = np.full(3, 2.0)
        if lag:
            with np.errstate(invalid="ignore", divide="ignore"):
                growth = np.fmax(self.variances[:, lag] / self.variances[:, lag - 1], 1).clip(1, 2)
        return lag, self.variances[:, lag] * growth ** max(math.ceil(math.log2(rows)) - lag, 0)

    def learn_lag(self, lag: int, earlier: Floats, later: Floats) -> None:
        """Learn from deviations that lie the lag of this number apart."""
        errors = later - self.persistence(lag) * earlier
        self.counts[lag] = min(self.counts[lag] + 1, self.memory)
        for means, latest in (
            (self.products, earlier * later),
            (self.squares, earlier**2),
            (self.variances, errors**2),
        ):
            means[:, lag] += (latest - means[:, lag]) / self.counts[lag]

    def slot_ratios(self, slot: int) -> Floats:
        """Return a slot's variances over those of all slots."""
        count = self.slot_counts[slot]
        return (20 + count * self.slot_squares[:, slot]) / (20 + count)

    def learn_tails(self, slot: int, errors: Floats, is_aside: bool, allowance: float) -> None:
        """Learn from errors in standard deviations."""
        squares = np.minimum(errors**2, 100)
        if len(self.slot_counts) > 1:
            latest = squares * self.slot_ratios(slot)
            count = self.slot_counts[slot] = min(self.slot_counts[slot] + 1, 100)
            self.slot_squares[:, slot] += (latest - self.slot_squares[:, slot]) / count
        self.tail_count = min(self.tail_count + 1, 4000)
        sides = np.column_stack([errors <= 0, errors > 0])
        fourth_powers = 2 * sides * squares[:, None] ** 2
        self.fourth_powers += (fourth_powers - self.fourth_powers) / self.tail_count
        self.excess_runs = np.maximum(self.excess_runs + (sides & is_aside) - allowance, 0)

    def students(self, lag: int) -> tuple[Floats, Floats]:
        """Return the degrees of freedom and the scale of Student's t, by scale and side."""
        excess = np.maximum(
            self.fourth_powers - 3 - 1.5 * (130 / max(self.tail_count, 1)) ** 0.5, 0
        )
        heaviness = excess / (4 * excess + 6)
        widening = np.exp(0.15 * np.maximum(self.excess_runs - 2, 0))
        return 1 / (heaviness + 1 / self.counts[lag]), np.sqrt(1 - 2 * heaviness) * widening

    def reach(self, lag: int, point: float) -> Floats:
        """Return the errors that are as far out as a normal point, by scale and side."""
        freedom, scale = self.students(lag)
        plain = point * (8 * freedom + 3) / (8 * freedom + 1)
        return scale * np.sqrt(freedom * np.expm1(plain**2 / freedom))

    def point(self, lag: int, scale: int, error: float) -> float:
        """Return the normal point that is as far out as an error on one scale."""
        freedom, width = (part[scale, int(error > 0)] for part in self.students(lag))
        size = math.sqrt(freedom * math.log1p((error / width) ** 2 / freedom))
        return size * (8 * freedom + 1) / (8 * freedom + 3)


@dataclass
class Row:
    """The forecast of one row, by scale, and what went into it."""

    time: int
    lag: int
    surprises: Floats
    leverage: float
    season_doubt: float
    usual: Floats
    mean: Floats
    deviation: Floats


class Filter:
    """The state of the filter. `start` holds y and then the columns, by slot."""

    def __init__(self, start: Floats, short: int, long: int, patience: int, level: float) -> None:
        self.patience = patience
        self.limit = -NormalDist().inv_cdf((100 - level) / 200)
        self.aside_limit = max(self.limit, -NormalDist().inv_cdf(0.005))
        self.allowance = math.erfc(self.aside_limit / 2**0.5)
        seen = start[0, ~np.isnan(start[0])]
        self.is_whole = bool((seen % 1 == 0).all())
        self.was_negative = bool((seen < 0).any())
        self.unit = np.sum(np.abs(seen) / len(seen)) or 1.0
        root_shift = 0.375 / self.unit if self.is_whole else 0.1
        self.scales = Scales(root_shift, max(root_shift, 0.1))
        self.origins = start[1:, 0]
        self.units = np.nanmax(np.abs(start[1:] - start[1:, :1]), axis=1)
        scaled = np.transpose([self.scales.forward(y) for y in in_units(start[0], self.unit)])
        columns = in_units(start[1:] - start[1:, :1], self.units[:, None])
        lag = start.shape[1] - max(short, 8)
        self.bases = Baselines(np.vstack([scaled, columns]), short, long, lag)
        self.spread = Spread(short, max(long, 256))
        self.effects = np.zeros((3, len(columns)))
        self.covariance = 1e4 * np.eye(len(columns))
        self.log_steepness = np.zeros(3)
        self.latest_deviation = np.zeros(3)
        self.past: dict[int, tuple[Floats, Floats, Floats]] = {}
        self.strikes: dict[tuple[str, int], int] = {}
        self.run: list[tuple[int, Floats, Floats]] = []
        self.age = self.learned_age = 0
        self.outage_point = 0.0
        self.is_after_aside = self.is_after_large = False

    def forecast(self, time: int, x: Floats | None) -> Row:
        """Move on by one row, whose columns are None at a gap, and forecast it."""
        bases = self.bases
        self.age += 1
        bases.level = bases.level + bases.slope
        surprises = np.zeros(len(self.units))
        if x is not None:
            self.units = np.where(self.units == 0, np.abs(x - self.origins), self.units)
            surprises = in_units(x - self.origins, self.units) - bases.at(time)[3:]
        leverage = max(surprises @ self.covariance @ surprises, 0)
        table_variance = max(1 / max(bases.counts[time % bases.long], 1), 1 / 15)
        doubt = (1 + table_variance) ** 0.5 if bases.long > 1 else 1
        lag, variances = self.spread.after(self.age - self.learned_age)
        usual = bases.at(time)[:3] + self.effects @ surprises
        mean = usual + doubt * self.spread.persistence(lag) * self.latest_deviation
        of_effects = leverage * np.maximum(self.spread.squares[:, lag], variances)
        variances = variances * self.spread.slot_ratios(time % bases.short) * doubt**2 + of_effects
        least = 1e-9 * (1 + np.abs(mean))
        if self.is_whole:
            least += 0.25 / self.unit * self.scales.steepness(self.scales.back(mean))
        deviation = np.maximum(variances**0.5, least * (1 + leverage) ** 0.5)
        return Row(time, lag, surprises, leverage, doubt, usual, mean, deviation)

    def learn_seasons(self, row: Row, values: Floats) -> None:
        """Let only the seasons learn, from values by scale."""
        errors = np.append(values - self.bases.at(row.time)[:3], row.surprises)
        self.bases.learn_seasons(row.time, errors)

    def verdict(self, row: Row, best: int, y: float, error: float) -> tuple[list[float], float]:
        """Return what was expected, its bounds and the tail probability; and the normal point."""
        below, above = self.spread.reach(row.lag, self.limit).T
        points = [row.mean + size * row.deviation for size in (0, -below, above)]
        values = [self.unit * self.scales.back(z)[best] for z in points]
        if not self.was_negative:
            values = [max(value, 0) for value in values]
        point = self.spread.point(row.lag, best, error)
        if self.outage_point and (row.mean - self.scales.forward(0) > row.deviation)[best]:
            values[1] = max(values[1], values[0] / 1000)
            point = max(point, self.outage_point) if y == 0 else point
        return [*values, math.erfc(point / 2**0.5)], point

    def learn_spread(self, row: Row, y: float, errors: Floats, is_aside: bool) -> Floats:
        """Learn the variances and the steepness, and return the errors as they were clipped."""
        values: Floats | float = y
        if is_aside:
            below, above = np.maximum(self.spread.reach(row.lag, self.aside_limit), 4).T
            errors = np.clip(errors, -below, above)
            values = self.scales.back(row.mean + errors * row.deviation)
        surprises = row.mean - row.usual + errors * row.deviation
        for number, lag in enumerate(LAGS):
            if self.age - lag in self.past:
                level, slope, earlier = self.past[self.age - lag]
                later = self.bases.level[:3] - (level + lag * slope) + surprises
                later /= (row.season_doubt**2 + row.leverage) ** 0.5
                self.spread.learn_lag(number, earlier, later)
        change = np.log(self.scales.steepness(values)) - self.log_steepness
        self.log_steepness += change / max(self.spread.counts[0], 1)
        return errors

    def learn_value(self, row: Row, z: Floats) -> None:
        """Learn the baselines and the effects from a value, by scale."""
        bases = self.bases
        gains = self.covariance @ row.surprises / (1 + row.leverage)
        self.effects += np.outer(z - row.usual, gains)
        self.covariance -= np.outer(gains, gains) * (1 + row.leverage)
        bases.learn(row.time, np.append(z - bases.at(row.time)[:3], row.surprises))
        left = (z - row.usual) / (1 + row.leverage) * (1 - bases.level_gain)
        self.latest_deviation = left / row.season_doubt
        self.past[self.age] = bases.level[:3], bases.slope[:3], self.latest_deviation
        self.learned_age = self.age

    def learn_recurrence(self, row: Row, side: int, z: Floats) -> None:
        """Count flags in a row at the row's slots, and take a recurring value for the usual."""
        bases = self.bases
        keys = [("short", row.time % bases.short), ("long", row.time % bases.long)]
        for key in keys:
            earlier = self.strikes.get(key, 0)
            self.strikes[key] = earlier + side if earlier * side > 0 else side
        short, long = (abs(self.strikes[key]) for key in keys)
        if short >= 3:
            bases.by_short[:3, keys[0][1]] += z - row.mean
        elif long >= 3 or long > bases.counts[keys[1][1]]:
            bases.by_long[:3, keys[1][1]] += z - row.mean
        else:
            return
        self.strikes |= dict.fromkeys(keys, 0)

    def extend_run(self, row: Row, y: float) -> None:
        """Add a value to the run of flags, which may then become the new level."""
        if self.run:
            length = self.age - self.run[0][0] + 1
            is_sparse = length > self.patience and 2 * (len(self.run) + 1) < length
            if is_sparse or 3 * (self.age - self.run[-1][0] - 1) > self.patience:
                self.run = []
        self.run.append((self.age, self.scales.forward(y) - row.usual, self.scales.steepness(y)))
        if not self.patience <= self.age - self.run[0][0] + 1 <= 2 * len(self.run):
            return
        _, surprises, steepness = map(np.array, zip(*self.run, strict=True))
        spread = self.spread
        self.bases.level[:3] += surprises.mean(axis=0)
        self.latest_deviation = surprises[-1] - surprises.mean(axis=0)
        self.log_steepness = np.log(steepness).mean(axis=0)
        spread.variances = np.maximum(spread.variances, surprises.var(axis=0)[:, None])
        spread.counts = np.minimum(spread.counts, max(len(self.run), FEWEST_ERRORS))
        self.past.clear()
        self.strikes.clear()
        self.run = []
        self.learned_age = self.age
        self.is_after_aside = False
        self.outage_point = 0

    def best_scale(self) -> int:
        """Return the scale of least loss. A curved one has to win by more than rounding."""
        losses = 0.5 * np.log(self.spread.variances[:, 0] + 1e-18) - self.log_steepness
        best = 0
        for scale in (1, 2):
            best = scale if losses[scale] < losses[best] - 1e-6 else best
        return best

    def observe(self, row: Row, value: float) -> list[float] | None:
        """Judge a value if there are errors enough, and learn from it or set it aside."""
        self.is_whole &= value % 1 == 0
        self.was_negative |= value < 0
        y = float(in_units(value, self.unit))
        z = self.scales.forward(y)
        if not self.bases.counts[row.time % self.bases.long]:
            self.learn_seasons(row, z)
            self.bases.counts[row.time % self.bases.long] = 1
            return None
        errors = (z - row.mean) / row.deviation
        best = self.best_scale()
        verdict, point = None, 0.0
        if self.spread.counts[0] >= FEWEST_ERRORS:
            verdict, point = self.verdict(row, best, y, errors[best])
        is_aside = bool(point > self.aside_limit)
        if not (is_aside and self.is_after_aside) and row.leverage < 8:
            clipped = self.learn_spread(row, y, errors, is_aside)
            if verdict and not self.is_after_large:
                slot = row.time % self.bases.short
                self.spread.learn_tails(slot, clipped, is_aside, self.allowance)
        self.is_after_aside = is_aside
        self.is_after_large = abs(errors[best]) > 1.5
        side = 1 if errors[best] > 0 else -1
        if y != 0 or self.was_negative:
            self.outage_point = 0
        elif side < 0 and point > self.limit:
            self.outage_point = point
        if is_aside:
            self.learn_seasons(row, row.mean)
        if self.bases.long > 1:
            self.learn_recurrence(row, side if is_aside else 0, z)
        if is_aside:
            self.extend_run(row, y)
        else:
            self.learn_value(row, z)
        return verdict


def judge(
    y: Floats, columns: Floats, slots: Ints, short: int, long: int, patience: int, level: float
) -> Floats:
    """Return each row's expected value, bounds and tail probability, or NaN if it has none."""
    verdicts = np.full((len(y), 4), np.nan)
    table = np.vstack([y, columns])
    is_gap = np.isnan(table).any(axis=0)
    first = int(is_gap.argmin())
    times = np.maximum(slots - slots[first], 0)
    span = math.ceil(8 / long) * long + max(short, 8)
    if is_gap.all() or times[first:].max() < span:
        return verdicts
    started = first + int(np.argmax(times[first:] >= span))
    start = np.full((len(table), span), np.nan)
    for number in np.flatnonzero(~is_gap[:started]):
        start[:, times[number]] = table[:, number]
    state = Filter(start, short, long, patience, level)
    for number in range(started, len(y)):
        row = state.forecast(int(times[number]), None if is_gap[number] else columns[:, number])
        if is_gap[number]:
            state.learn_seasons(row, row.mean)
        elif verdict := state.observe(row, y[number]):
            verdicts[number] = verdict
    return verdicts
