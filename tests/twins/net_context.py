"""What the quantile net is told of the past before an origin."""

import numpy as np

from tsfast.base.checks import Floats, Ints


def whole(x: float) -> int:
    return int(x + 0.5)


def squashed(x: Floats) -> Floats:
    return x / np.sqrt(1 + np.abs(x) + 0.05 * x * x)


def log_ratio(a: float, b: float) -> float:
    return float(0.5 * np.log(np.clip(a / b, 1e-2, 1e4)))


def reach(step: float, span: float) -> float:
    return step / (1 + step / (8 * span + 16))


def _mean_change(v: Floats, lag: int, count: int, twice: bool = False) -> float:
    changes = np.diff(v[lag:] - v[:-lag], int(twice))[-count:]
    return float(np.abs(changes).mean()) if len(changes) else 0


class Context:
    """`v` holds the values over their largest size, less the last one. `d` holds the latest of them
    without their season, newest first."""

    def __init__(self, past: Floats, short: float, long: float) -> None:
        end = np.flatnonzero(~np.isnan(past))[-1] + 1
        y = past[:end][-int(max(256, 12 * short, 8.2 * long)) :]
        y = y[np.argmax(~np.isnan(y)) :]
        self.n, self.gap = len(y), len(past) - end
        self.period = short if self.n >= short + 2 else 1
        self.long = long if self.n >= long + 2 * self.period else 0
        self.m = m = whole(self.period)
        self.block, self.unit = m * -(-12 // m), np.nanmax(np.abs(y)) or 1
        self.base = y[-1] / self.unit
        self.v = v = y / self.unit - self.base
        for i in np.flatnonzero(np.isnan(y)):
            repeats = m > 1 and not np.isnan(y[m:i]).all()
            change = v[i - m] - v[i - 1 - m] if repeats else 0
            v[i] = np.clip(v[i - 1] + change, v[:i].min(initial=0), v[:i].max(initial=0))
        self.positive = v.min() + self.base >= 0
        self.first = max(self.n - whole(10 * self.period), 0)
        self.level = self._levels() if m > 1 else v
        self.swing = v - self.level
        self._take_season_out()
        changes = np.abs(np.diff(self.d))
        typical = (changes.mean() if len(changes) else 0) + 0.03 * _mean_change(v, 1, self.n)
        self.noise = max(typical, 1e-13)
        self._find_slopes()

    def mean_from(self, first: int, width: int) -> float:
        first = max(min(first, self.n - width), 0)
        return float(self.v[first : first + width].mean())

    def mean_before(self, end: int, width: int) -> float:
        return self.mean_from(end - width, width)

    def long_lag(self, rounds: int) -> int:
        return whole(whole(rounds * self.long / self.period) * self.period)

    def growth(self, before: float, after: float) -> float:
        least = 0.01 * (self.v.max() + self.base) + 1e-300
        ratio = max(after + self.base, least) / max(before + self.base, least)
        return min(ratio, 10) if self.positive else 1

    def same_phase(self, row: int) -> Ints:
        rounds = np.floor((row - self.n + 0.5) / self.period) + 1 + np.arange(self.n + 12)
        rows = row - np.floor(rounds * self.period + 0.5).astype(np.int64)
        return rows[(rows >= self.first) & (rows != row) & (rows < self.n)][:10]

    def usual(self, rows: Ints) -> tuple[float, float]:
        """The discounted means of the swings and of the levels."""
        weights = 0.8 ** np.arange(len(rows))
        swing, level = np.average([self.swing[rows], self.level[rows]], 1, weights)
        return swing, level

    def swing_around(self, row: int, near: int) -> float:
        return float(self.swing[max(row - near, self.first) : row + near + 1].mean())

    def _levels(self) -> Floats:
        n, m, v, rows = self.n, self.m, self.v, np.arange(self.n)
        more, firsts = min(m, n - m), (rows - m // 2).clip(0, n - m)
        early = (self.mean_from(m, more) - self.mean_from(0, more)) / m
        late = (self.mean_before(n, more) - self.mean_before(n - m, more)) / m
        slopes = np.where(rows < m // 2, early, np.append((v[m:] - v[:-m]) / m, late)[firsts])
        means = np.convolve(v, np.ones(m) / m, "valid")
        return means[firsts] + slopes * (rows - firsts - (m - 1) / 2)

    def _take_season_out(self) -> None:
        rows = np.arange(self.n)[self.first if self.m > 1 else 0 :][::-1][:48]
        plain, grown = np.zeros((2, len(rows)))
        for k, row in enumerate(rows.tolist() if self.m > 1 else []):
            alone = self.swing_around(row, 1 + self.m // 24), self.level[row]
            plain[k], level = self.usual(same) if len(same := self.same_phase(row)) else alone
            grown[k] = plain[k] * self.growth(level, self.level[row])
        errors = [np.abs(self.swing[rows] - each).sum() + 1e-12 for each in (plain, grown)]
        self.proportion = 1 / (1 + 0.5 * (errors[1] / errors[0]) ** 8)
        swings = plain + self.proportion * (grown - plain)
        self.d, weights = self.v[rows] - swings, np.array([0.5, 0.3, 0.2])
        self.start = weights @ self.d.take([0, 1, 2], mode="clip")
        self.last_swing = weights @ swings.take([0, 1, 2], mode="clip")

    def _find_slopes(self) -> None:
        d, n, m = self.d, self.n, self.m
        self.levels = [
            *d.take(range(6), mode="clip"),
            *(d[:k].mean() for k in (12, 24, 48)),
            *(np.median(d[:k]) for k in (3, 5, 15)),
            *(self.mean_before(n, min(k * self.block, n // m * m)) for k in (1, 2, 4, n)),
        ]
        near = [min(k, len(d) // 2) for k in (2, 4, 8, 16)]
        far = [max(min(k * self.block, n // 2) // m, 1) * m for k in (1, 2, 4, n)]
        self.spans = [*near, *far, len(d)]
        self.slopes = [k and (d[:k].mean() - d[k : 2 * k].mean()) / k for k in near]
        for lag in far:
            width = min(lag, n - lag)
            rise = width and self.mean_before(n, width) - self.mean_before(n - lag, width)
            self.slopes.append(rise / lag)
        self.slopes.append((d[0] - d[-1]) / max(len(d) - 1, 1))

    def _block_change(self, width: int, lag: int) -> float:
        ends = range(self.n, lag + width - 1, -width)[:12]
        changes = [
            self.mean_before(end, width) - self.mean_before(end - lag, width) for end in ends
        ]
        return float(np.abs(changes).mean()) if changes else 0

    def _sizes(self) -> list[float]:
        d, v, n, m, lag = self.d, self.v, self.n, self.m, self.long_lag(1)
        steps = np.abs(np.diff(d)) if len(d) > 1 else np.zeros(1)
        span, wide = max(48, 2 * m), max(lag // 12 // m, 1) * m
        return [
            *(_mean_change(d, each, len(d)) for each in (2, 4, 8, 16)),
            _mean_change(d, 1, len(d), True),
            *(steps[:4].mean(), steps[:12].mean(), np.median(steps), steps.max() or 1),
            *(_mean_change(v, 1, len(d)), _mean_change(v, 1, n)),
            *(_mean_change(v, m, span), _mean_change(v, m, span, True)),
            lag and _mean_change(v, lag, max(lag, span)),
            lag and _mean_change(v, lag, span, True),
            lag and _mean_change(v, m, max(lag, span)),
            *(lag and self._block_change(wide, each) for each in (lag, lag // 2 // m * m)),
            *(self._block_change(self.block, k * self.block) for k in (1, 3)),
            *(np.abs(v - self.levels[-1]).mean(), np.abs(v[::-1][: len(d)] - d).mean()),
        ]

    def summaries(self) -> Floats:
        n, m, lag, newest = self.n, self.m, self.long, self.v[::-1]
        changes, away = -np.diff(self.d), (self.d - self.levels[8])[:-1]
        signs, zeros = np.sign(-np.diff(newest[: len(self.d)])), newest[:256] == -self.base
        return np.array([
            *squashed(np.append(changes, np.zeros(14))[:14] / self.noise),
            *(log_ratio(each, self.noise) if each > 1e-13 else -2.5 for each in self._sizes()),
            *(2 * zeros[:k].mean() for k in (4, 16, 64, 256)),
            *(2 * each @ np.abs(each) / (each @ each + 1e-26) for each in (changes, away)),
            *(2 * each.sum() / max(len(signs), 1) for each in (signs, signs == 0)),
            0.5 * np.log1p(np.cumprod(zeros).sum()),
            *(self.positive, 2 * self.proportion - 1, 0.5 * np.log(n / 64), 8 / (n + 3)),
            *(m > 1, 0.5 * np.log(self.period), (m > 1) * 3 * self.period / n),
            *(lag > 0, lag and 0.5 * np.log(lag / self.period), 2 * lag / n),
            log_ratio(self.start + self.base, self.noise) if self.positive else 3,
        ])  # fmt: skip
