"""Series of every ordinary kind, drawn from a seed. No real data has any part in them."""

import numpy as np

YEAR = 365.25
# The seasons that the net is told of, their share of the series, and the range of lengths.
KINDS = (
    ((1, 0), 0.13, (12, 70)),
    ((1, 0), 0.10, (60, 500)),
    ((4, 0), 0.11, (16, 130)),
    ((12, 0), 0.21, (30, 330)),
    ((YEAR / 7, 0), 0.09, (60, 700)),
    ((7, YEAR), 0.08, (40, 500)),
    ((7, YEAR), 0.06, (500, 3200)),
    ((5, YEAR * 5 / 7), 0.03, (60, 1500)),
    ((24, 168), 0.10, (120, 1500)),
    ((48, 336), 0.02, (300, 2800)),
    ((96, 672), 0.01, (400, 4000)),
    ((288, 2016), 0.005, (800, 7000)),
    (None, 0.065, (3, 14)),  # any other season, and so many rounds of it
)


class Batch:
    """`count` series of one length and the same seasons. Each array has a row for each."""

    def __init__(
        self, draws: np.random.Generator, count: int, length: int, short: float, long: float
    ) -> None:
        self.draws, self.count, self.length = draws, count, length
        self.short, self.long, self.times = short, long, np.arange(length)

    def chance(self, p: float | np.ndarray) -> np.ndarray:
        return self.draws.random((self.count, 1)) < p

    def uniform(self, low: float, high: float) -> np.ndarray:
        return self.draws.uniform(low, high, (self.count, 1))

    def size(self, low: float, high: float) -> np.ndarray:
        return np.exp(self.uniform(np.log(low), np.log(high)))

    def normal(self) -> np.ndarray:
        return self.draws.standard_normal((self.count, self.length), np.float32)

    def shocks(self) -> np.ndarray:
        """Often with heavy tails or skew."""
        plain = self.normal()
        heavy = np.exp(self.chance(0.5) * self.uniform(0, 0.7) * self.normal() - 0.1)
        skew = self.chance(0.25) * self.uniform(-0.15, 0.4)
        return (plain + skew * (plain**2 - 1)) * heavy

    def events(self, low: float, high: float) -> np.ndarray:
        """Mostly zeros, with from `low` to `high` normal values in the mean."""
        rare = (
            self.draws.random((self.count, self.length), np.float32)
            < self.size(low, high) / self.length
        )
        found = np.zeros(rare.shape)
        found[rare] = self.draws.standard_normal(rare.sum())
        return found

    def filtered(self, shocks: np.ndarray, response: np.ndarray) -> np.ndarray:
        size = 1 << (2 * self.length - 1).bit_length()
        spectra = (np.fft.rfft(each.astype(np.float32), size) for each in (shocks, response))
        return np.fft.irfft(next(spectra) * next(spectra), size)[:, : self.length]

    def fading(self, memory: np.ndarray) -> np.ndarray:
        return np.exp(-np.minimum(self.times / memory, 40))

    def stationary(self, shocks: np.ndarray, response: np.ndarray) -> np.ndarray:
        """With about the spread of the shocks, from the first value on."""
        return self.filtered(shocks, response) / np.sqrt(np.cumsum(response**2, axis=1))

    def slow(self, low: float, high: float) -> np.ndarray:
        return self.stationary(self.normal(), self.fading(self.size(low, high)))

    def profile(self, period: float, roughest: float = 0.0) -> np.ndarray:
        """A fixed season of spread 1, which may be smooth, rough or peaked."""
        slots = int(np.ceil(period))
        orders = np.arange(slots // 2 + 1)
        sizes = (orders > 0) / np.maximum(orders, 1) ** self.uniform(roughest, 2.5)
        parts = self.draws.standard_normal((2, self.count, len(orders)))
        table = np.fft.irfft(sizes * (parts[0] + 1j * parts[1]), slots)
        table /= table.std(axis=1, keepdims=True)
        table = np.where(self.chance(0.25), np.exp(table * self.uniform(0.3, 1.2)), table)
        table = (table - table.mean(axis=1, keepdims=True)) / table.std(axis=1, keepdims=True)
        return table[:, (self.times % period * slots / period + 1e-9).astype(int) % slots]

    def season(self) -> np.ndarray:
        period = self.short
        memory = (2 * period, 40 * period)
        found = self.profile(period, 0 if period < 20 else 0.5)
        drifts = self.chance(0.7)
        found = found * (1 + drifts * self.size(0.01, 0.35) * self.slow(period / 2, 30 * period))
        return found + drifts * self.size(0.02, 0.6) * self.slow(*memory) * self.profile(period)

    def seasons(self) -> np.ndarray:
        if self.short == 1:
            return np.zeros((self.count, 1))
        hourly = self.long > 0 and self.short > 7
        present = self.chance(0.9 if hourly else 0.65 if self.long else 0.72)
        size = present * (self.size(0.5, 60) if hourly else self.size(0.3, 12))
        found = size * self.season()
        if hourly:
            day = (self.times // self.short + self.draws.integers(7, size=(self.count, 1))) % 7
            weekend = (
                self.chance(0.65)
                * self.size(0.05, 1.2)
                * ((day == 5) * self.uniform(0.4, 1) + (day == 6))
            )
            other = self.uniform(-1.2, 0.3) * size - self.uniform(0, 0.9) * found
            found += weekend * (other + self.uniform(0, 0.5) * size * self.profile(self.short, 0.5))
            found += self.chance(0.5) * self.size(0.02, 0.4) * size * self.profile(self.long, 0.2)
        elif self.long:
            yearly = self.profile(self.long, 0.8) * (
                1 + 0.25 * self.slow(self.long / 4, 4 * self.long)
            )
            found += self.chance(0.65) * self.size(0.3, 6) * yearly
        return found

    def noise(self) -> np.ndarray:
        """Short memory, with an echo a season later, and sometimes a cycle or smoothness."""
        memory = np.where(
            self.chance(0.35), 0.01, self.size(0.4, 25 if self.long else max(6, self.short / 4))
        )
        response = self.fading(memory) * (
            1 + self.chance(0.25) * self.times / memory * self.uniform(0, 3)
        )
        cycle = self.size(4, 60)
        waves = self.fading(cycle * self.size(0.3, 4)) * np.cos(
            2 * np.pi * self.times / cycle + self.uniform(-1.2, 0)
        )
        pulses = np.exp(self.uniform(0.7, 1.5) * self.normal())  # as rain feeds a river
        pulses = (pulses - pulses.mean(axis=1, keepdims=True)) / pulses.std(axis=1, keepdims=True)
        shocks = np.where(self.chance(0.2 if self.long else 0.06), pulses, self.shocks())
        if self.short > 1:
            unrest = self.profile(self.long if 0 < self.short < 8 < self.long else self.short, 0.8)
            shocks = shocks * np.exp(self.chance(0.25) * self.uniform(0, 0.4) * unrest.clip(-3, 3))
        found = self.stationary(shocks, np.where(self.chance(0.08), waves, response))
        if self.short > 1:
            rounds, within = np.divmod(self.times, round(self.short))
            echo = (within == 0) * np.where(
                rounds, self.uniform(0.1, 1) * self.uniform(0.5, 1) ** rounds, 1
            )
            found = np.where(self.chance(0.5), self.stationary(found, echo), found)
        found = found + self.chance(0.4) * self.size(0.1, 1) * self.normal()
        return found * np.exp(self.chance(0.4) * self.uniform(0.1, 0.6) * self.slow(5, 200))

    def trend(self) -> np.ndarray:
        """The finer the step, the less happens in one."""
        pace = 1 / max(self.short, 1 if self.length < 120 else 6) ** 0.5 / (2 if self.long else 1)
        coarse = not self.long and self.short <= 12 and self.length < 40 * self.short + 80
        walk = self.chance(0.75) * pace * self.size(0.15, 6)
        memory = np.where(
            self.chance(0.65 if coarse else 0.35), 1e9, self.size(4, 100) * self.short**0.5
        )
        found = walk * self.filtered(self.shocks(), self.fading(memory))
        step = np.maximum(walk, 0.5 * pace)
        slope = (
            self.chance(0.45 if coarse else 0.25)
            * self.size(0.1, 1.5)
            * pace
            * self.slow(1.5, 12 / pace**2)
        )
        drift = (
            self.chance(0.75 if coarse else 0.3)
            * self.size(0.15, 3)
            * pace
            * np.where(self.chance(0.78), 1, -1)
        )
        turns = np.cumsum(self.events(0.3, 3), axis=1) * self.chance(0.4) * 0.7
        bend = np.exp(-self.times / self.length * self.chance(0.4) * self.uniform(-0.5, 2.5))
        found = found + step * np.cumsum(
            slope + drift * (bend + turns) * (1 if coarse else 0.4), axis=1
        )
        found += self.chance(0.25) * self.size(1.5, 12) * np.cumsum(self.events(0.5, 5), axis=1)
        return found * np.where(self.chance(0.1 if coarse else 0.5), self.size(0.005, 0.4), 1)

    def disturbances(self) -> np.ndarray:
        spikes = self.events(0.5, 2 + self.length / 40)
        spikes = (
            np.where(self.chance(0.5), np.abs(spikes), spikes) * self.chance(0.3) * self.size(3, 25)
        )
        return self.filtered(
            spikes, self.fading(np.where(self.chance(0.6), 0.01, self.size(0.5, 8)))
        )

    def counts(self, latent: np.ndarray, fortunes: np.ndarray) -> np.ndarray:
        rate = self.size(0.03, 2 if self.draws.random() < 0.4 else 60) * np.exp(
            np.clip(latent * self.size(0.1, 1.2), -8, 5)
        )
        rate *= self.fading(np.where(self.chance(0.2), self.size(0.2, 2), 1e9) * self.length)
        shape = np.where(self.chance(0.4), 1e4, self.size(0.4, 20))
        found = self.draws.poisson(rate * fortunes * self.draws.gamma(shape, 1 / shape, rate.shape))
        lumps = np.ceil(self.size(1, 20) * np.exp(self.uniform(0.1, 0.8) * self.normal()))
        return found * np.where(self.chance(0.3) & (rate.mean(axis=1, keepdims=True) < 1), lumps, 1)

    def in_proportion(self) -> np.ndarray:
        """A level that grows by a share, times a strong season that may close for a while."""
        rounds = max(self.length / self.short, 4)
        growth = self.draws.normal(0.5, 0.8, (self.count, 1)) / rounds * self.times / self.short
        walk = np.cumsum(self.shocks(), axis=1) * self.size(0.005, 0.15) / self.short**0.5
        shape = np.maximum(self.season() + self.uniform(0, 2.5), 0)
        return shape * np.exp(np.clip(growth + walk + self.size(0.01, 0.3) * self.noise(), -12, 12))

    def running_total(self) -> np.ndarray:
        """Of events that come in waves, and may die out."""
        pace = np.cumsum(self.slow(self.length / 30 + 1, self.length / 4 + 2), axis=1)
        pace = (pace - pace.max(axis=1, keepdims=True)) / pace.std(axis=1, keepdims=True)
        noise = self.size(0.05, 0.6) * self.noise().clip(-5, 5)
        rate = self.size(0.3, 3000) * np.exp(self.size(0.3, 3) * pace + noise)
        return np.cumsum(self.draws.poisson(rate), axis=1)

    def held(self, values: np.ndarray) -> np.ndarray:
        """As a list price or a policy rate is: it changes now and then."""
        changes = self.draws.random(values.shape) < self.size(0.01, 0.4)
        return np.take_along_axis(values, np.maximum.accumulate(changes * self.times, 1), 1)

    def spells(self, longest: float) -> np.ndarray:
        """True during one or two stretches of up to `longest` rows."""
        inside = np.zeros((self.count, self.length), dtype=bool)
        for chance in (1.0, 0.4):
            since = self.times - self.uniform(0, self.length)
            inside |= self.chance(chance) & (since >= 0) & (since < self.size(1.5, longest))
        return inside

    def fortunes(self) -> np.ndarray:
        """Factors for what befalls a business: a new level, a launch, a decline and a closure."""
        steps = self.events(0.7, 1.5 + self.length / 150)
        steps = np.sign(steps) * (0.2 + 0.4 * np.abs(steps))
        factors = np.exp(self.chance(0.1) * np.cumsum(steps, axis=1))
        share_passed = self.times / self.length
        launch = (share_passed - self.uniform(0, 0.6)) / self.size(0.002, 0.3)
        factors *= np.where(self.chance(0.05), launch.clip(0, 1), 1)
        decline = np.maximum(share_passed - self.uniform(-0.2, 0.7), 0) * self.size(0.7, 5)
        factors *= np.exp(-decline * self.chance(0.05))
        is_shut = self.chance(0.06) & self.spells(2 + min(self.length / 8, 3 * self.short + 6))
        return factors * np.where(is_shut, self.chance(0.4) * self.uniform(0, 0.4), 1)

    def opening_hours(self) -> np.ndarray:
        """0 in a part of each round, such as the night or the weekend, and otherwise 1."""
        phase = (self.times / self.short + self.uniform(0, 1)) % 1
        return ~(self.chance(0.05 * (self.short >= 5)) & (phase < self.uniform(0.15, 0.6)))

    def series(self) -> np.ndarray:
        noise = self.noise() * np.where(self.chance(0.2), self.size(0.02, 0.5), 1)
        latent = self.trend() + noise + self.disturbances()
        if self.short > 7 and self.long:  # a fine step may follow a smooth curve
            smooth = self.filtered(
                latent, self.fading(self.size(0.5, self.short / 2)) * (self.times + 1)
            )
            smooth *= (
                self.size(0.1, 3)
                * latent.std(axis=1, keepdims=True)
                / smooth.std(axis=1, keepdims=True)
            )
            latent = np.where(
                self.chance(0.35), smooth + self.size(0.01, 0.3) * self.normal(), latent
            )
        latent = latent + self.seasons()
        if self.length > 100:  # prices, in which nothing can be foreseen
            price = np.cumsum(self.shocks() * np.exp(0.3 * self.slow(5, 100)), axis=1)
            latent = np.where(self.chance(0.35 if self.short == 5 else 0.06), price, latent)
        latent -= latent.mean(axis=1, keepdims=True)
        latent /= latent.std(axis=1, keepdims=True)
        kind = self.uniform(0, 1)
        found = np.exp(np.clip(latent * self.size(0.06, 1.3), -12, 7))
        above = latent - latent.min(axis=1, keepdims=True) + self.size(0.2, 30)
        found = np.where(kind < 0.27, above, np.where(kind < 0.34, latent, found))
        closed = np.maximum(latent + self.uniform(-0.3, 1.2), 0) * np.exp(
            self.size(0.03, 0.3) * self.slow(1, 50)
        )
        found = np.where((kind > 0.34) & (kind < 0.38), closed, found)
        if self.short > 1:
            found = np.where((kind > 0.38) & (kind < 0.46), self.in_proportion(), found)
        fortunes = self.fortunes() * self.opening_hours()
        found = np.where(found.min(axis=1, keepdims=True) >= 0, found * fortunes, found)
        found = np.where(kind > 0.85, self.counts(latent, fortunes), found)
        found = np.where(self.chance(0.035) & (kind > 0.34), np.cumsum(found, axis=1), found)
        found = np.where(self.chance(0.025), self.running_total(), found)
        found = np.where(self.chance(0.015), self.held(found), found)
        grain = found.std(axis=1, keepdims=True) * self.size(0.02, 0.5) + 1e-12
        return np.where(self.chance(0.08) & (kind < 0.85), np.round(found / grain), found)


def generated(draws: np.random.Generator, count: int) -> tuple[np.ndarray, float, float]:
    """Some series of one kind, by series and time, and their short and long seasons."""
    shares = np.array([share for _, share, _ in KINDS])
    seasons, _, lengths = KINDS[draws.choice(len(KINDS), p=shares / shares.sum())]
    length = np.exp(draws.uniform(*np.log(lengths)))
    if seasons is None:
        seasons = round(np.exp(draws.uniform(np.log(2), np.log(200)))), 0
        length = length * seasons[0] + 20
    return Batch(draws, count, int(length), *seasons).series(), *seasons
