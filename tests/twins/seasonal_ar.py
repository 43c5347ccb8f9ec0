"""The seasonal autoregression, the test of nonlinearity, and discounted quantiles."""

import numpy as np

from tsfast.base.checks import Floats
from tsfast.base.specs import AR_HEADER


class SeasonalAR:
    """Reads a kernel's model, whose power and terms it takes as given."""

    def __init__(self, model: Floats) -> None:
        self.power, self.unit, self.centre, self.variance, *_, self.intercept, count = model[:8]
        self.lengths = model[8 : 8 + int(count)].astype(int)
        self.weights, self.slots = model[28 : 28 + int(count)], model[AR_HEADER:]
        self.reach = np.abs(self.lengths).max(initial=1)

    def rest(self, y: Floats) -> Floats:
        """Without the centre and the season. A gap keeps the value before it."""
        x = y / self.unit
        z = x if self.power == 1 else 2 * np.sqrt(x) if self.power else np.log(x)
        held = np.maximum.accumulate(np.arange(len(y)) * ~np.isnan(y))
        return (z - self.centre - np.resize(self.slots, len(y)))[held]

    def terms(self, u: Floats, t: int) -> Floats:
        rows = ([t - k] if k > 0 else range(t + k, t) for k in self.lengths)
        return np.array([u.take(each, mode="clip").mean() for each in rows])

    def refit(self, y: Floats, season: int) -> None:
        """For a model of one season."""
        seen, self.slots, self.centre = ~np.isnan(y), np.zeros(season), 0
        self.centre = self.rest(y)[seen].mean()
        if season > 1:
            u, window = self.rest(y), np.ones(season) / season
            window = np.append(window, 0) if season % 2 else np.convolve(window, [0.5, 0.5])
            rows = season // 2 + np.arange(len(y) - season)
            away, slots = (u[rows] - np.correlate(u, window))[seen[rows]], rows[seen[rows]] % season
            means = np.bincount(slots, away) / np.bincount(slots)
            noise = np.sum((away - means[slots]) ** 2) / (len(away) - season)
            kept = max(1 - noise * season / np.sum(means[slots] ** 2), 0)
            self.slots = kept * (means - means.mean())
        u, rows = self.rest(y), self.reach + np.flatnonzero(seen[self.reach :])
        table, self.variance = np.array([[*self.terms(u, t), u[t]] for t in rows]), 0
        gram = np.cov(table.T) * (len(rows) - 1)
        for _ in range(2):
            prior = np.diag(
                40 * self.variance * (np.arange(len(self.lengths)) > 0) + 1e-10 * gram[-1, -1]
            )
            self.weights = np.linalg.solve(gram[:-1, :-1] + prior, gram[-1, :-1])
            self.variance = (gram[-1, -1] - self.weights @ gram[-1, :-1]) / (len(rows) - len(gram))
        self.intercept = table.mean(axis=0) @ np.append(-self.weights, 1)

    def forecast(self, past: Floats, h: int) -> Floats:
        gap = int(np.argmax(~np.isnan(past[::-1])))
        if gap:
            return self.forecast(past[:-gap], gap + h)[gap:]
        u, response = self.rest(past), np.append(np.zeros(self.reach), 1)
        for _ in range(h):
            u = np.append(u, self.intercept + self.weights @ self.terms(u, len(u)))
            response = np.append(response, self.weights @ self.terms(response, len(response)))
        z = (u + self.centre + np.resize(self.slots, len(u)))[-h:]
        variances = self.variance * np.cumsum(response[self.reach : -1] ** 2)
        if self.power == 0.5:
            return self.unit * (np.maximum(z, 0) * z + np.minimum(variances, z * z)) / 4
        return self.unit * (z if self.power else np.exp(z + np.minimum(variances, 0.5) / 2))

    def nonlinearity(self, y: Floats) -> float:
        first, rows, ratios = max(self.reach, 24), np.arange(24, len(y) - 16), []
        tried = first + np.arange(48) * (len(y) - 16 - first) // 48
        z = y[np.maximum.accumulate(np.arange(len(y)) * ~np.isnan(y))]
        linear = np.array([self.forecast(y[:t], 16) for t in tried])
        for dim, delay, steps in ((2, 1, range(1)), (6, 1, range(2, 6)), (8, 3, range(8, 16))):
            lags, actual = 1 + delay * np.arange(dim), z[tried[:, None] + steps]
            distances = (
                z[tried[:, None, None] - lags] - z[rows[:, None] - lags]
            ) ** 2 @ 0.625 ** np.arange(dim)
            distances[np.abs(tried[:, None] - rows) <= 24] = np.inf
            nearest = rows[np.argsort(distances, kind="stable")[:, :3]]
            own = np.abs(z[nearest[..., None] + steps].mean(axis=1) - actual).sum()
            ratios.append(own / np.abs(linear[:, steps] - actual).sum())
        return float(min(ratios))


def discounted_quantiles(past: Floats, memory: float, shares: Floats) -> Floats:
    values = past[~np.isnan(past)][::-1][: int(np.ceil(5 * memory))]
    weights, order = np.exp(-np.arange(len(values)) / memory), np.argsort(values)
    places = np.cumsum(weights[order]).searchsorted(shares * weights.sum())
    return np.append(values[order[places]], np.average(values, weights=weights))
