"""The quantile net's example for one step after an origin."""

import numpy as np

from tsfast.base.checks import Floats
from twins.net_context import Context, log_ratio, reach, squashed


def _season(c: Context, row: int, ahead: int) -> tuple[float, Floats, list[float]]:
    """The anchor's swing, ten moves and two inputs."""
    if c.m == 1 or not len(rows := c.same_phase(row)):
        return 0, np.zeros(10), [0, 0]
    (plain, level), now = c.usual(rows), c.level[-1]
    more = plain * (c.growth(level, now) - 1)
    swing, last = plain + c.proportion * more, c.v[rows[0]] - c.start
    factors = 1 + c.proportion * np.array([c.growth(each, now) - 1 for each in c.level[rows]])
    swings, widths = factors * c.swing[rows], (1 + c.m // 48, 2 + c.m // 12)
    found = [
        *(swings[0], swings[:2][-1], np.median(swings[:5]), swings.mean()),
        *(np.mean(factors * [c.swing_around(at, near) for at in rows]) for near in widths),
        swing + more,
        swing * c.growth(now, now + c.slopes[4] * reach(ahead, c.spans[4])),
        *(last, last - c.v[-1 - c.m]),
    ]
    scatter = log_ratio(np.abs(swings - swing).mean(), c.noise)
    return swing, np.array(found) - swing, [scatter, 2 * np.mean(c.v[rows] == -c.base)]


def _long_season(c: Context, row: int, anchor: float) -> tuple[Floats, float]:
    """Eight moves and one input."""
    if not c.long:
        return np.zeros(8), 0
    n, m, length, found = c.n, c.m, c.long_lag(1), []
    wide, lags = max(length // 12 // m, 1) * m, map(c.long_lag, range(1, row))
    for lag in [each for each in lags if 0 <= row - each < n][:8]:
        then, origin = row - lag, max(n - lag, 1)
        before, around = c.mean_before(origin, m), c.mean_from(then - wide // 2, wide)
        value = c.v[then] - anchor
        found.append([
            value - before + c.mean_before(n, m),
            value - c.v[origin - 1],
            value + c.mean_before(n, length) - c.mean_before(origin, length),
            c.mean_from(then - m // 2, m) - before,
            around - c.mean_from(origin - (m + wide) // 2, wide),
            around - c.start,
        ])  # fmt: skip
    if not found:
        return np.zeros(8), 0
    return np.append(found[0][:2], np.mean(found, axis=0)), log_ratio(np.std(found, 0)[0], c.noise)


def _bend(c: Context, which: int, ahead: int) -> float:
    """What growth by a share adds to growth along a line."""
    span = max(c.spans[which], 1)
    now = c.d[:span].mean() if which < 4 else c.mean_before(c.n, span)
    rate = np.log(c.growth(now - c.slopes[which] * span, now)) / span
    rise = np.clip(rate * reach(ahead, c.spans[which]), -3, 2)
    return float((c.start + c.base) * (np.expm1(rise) - rise))


def _clock(periods: Floats, origin: int, step: int) -> Floats:
    short, _, cycle, phase = periods
    if not cycle:
        return np.zeros(12)
    time = phase + origin + step - 1
    turns = (
        2 * np.pi * np.append(time / cycle * np.arange(1, 5), [time / short, (time - step) / cycle])
    )
    return np.column_stack([np.sin(turns), np.cos(turns)]).ravel()


def example(past: Floats, periods: Floats, asked: int) -> tuple[Floats, float, float]:
    """Also the value that a target of 0 stands for, and the size of a target of 1."""
    c = Context(past, *periods[:2])
    ahead, row = c.gap + asked, c.n + c.gap + asked - 1
    step = min(ahead, max(200, 2 * c.period, c.long))
    swing, seasonal, of_season = _season(c, row, ahead)
    anchor, unit = c.start + swing, c.noise * np.sqrt(step)
    long, of_long = _long_season(c, row, anchor)
    moves = np.array([
        *(np.array(c.levels) - c.start),
        *(slope * reach(ahead, span) for slope, span in zip(c.slopes, c.spans, strict=True)),
        *(_bend(c, 1, ahead), _bend(c, 4, ahead)),
        *(c.positive * (-c.base - anchor), swing, c.last_swing, *seasonal, *long),
    ]) / unit  # fmt: skip
    others = [
        *(*of_season, of_long, 0.7 * np.log(step / 6), 2 / step, 2 / np.sqrt(step)),
        *((c.m > 1) * min(step / c.period, 2), 0.5 * np.log(step / c.n) + 1),
        c.m > 1 and step > c.period,
        *squashed((np.array([c.v.max(), c.v.min()]) - anchor) / unit),
        c.positive and log_ratio(anchor + c.base, c.start + c.base + c.noise),
    ]
    inputs = [squashed(2 * moves), c.summaries(), others, _clock(periods, len(past), asked)]
    return np.concatenate([*inputs, moves.clip(-30, 30)]), (anchor + c.base) * c.unit, unit * c.unit
