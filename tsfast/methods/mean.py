"""The fallback for a series that its model cannot fit: its mean, with a wide interval.

The next value follows Student's t with two degrees of freedom about the mean. Its scale is the
standard deviation of the n values, to which one more deviation of half the mean is added.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from tsfast._protocol import Distribution, Draws, Fit, Needs, Settings, Traits
from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import Panel
from tsfast.data.values import spread_of

_chance_below = np.vectorize(lambda score: math.erfc(-score / math.sqrt(2)) / 2, otypes=[float])


@dataclass(frozen=True)
class _StudentTwo:
    """Steps share the error of the mean, which is `shared` of their variance."""

    mean: Floats
    scale: float
    shared: float

    def evaluate(self, scores: Floats, thresholds: Floats | None = None) -> tuple[Floats, Floats]:
        below = _chance_below(scores)
        above = _chance_below(-scores)
        quantiles = self.mean[:, None] + self.scale * (below - above) / np.sqrt(2 * below * above)
        if thresholds is None:
            return quantiles, np.empty(0)
        distances = (thresholds - self.mean) / self.scale
        return quantiles, 0.5 - distances / (2 * np.hypot(math.sqrt(2), distances))

    def draw_scores(self, count: int, draws: Draws, origin: int, h: int) -> Floats:
        common = math.sqrt(self.shared) * draws.standard_normal((count, 1))
        return common + math.sqrt(1 - self.shared) * draws.standard_normal((count, h))


@dataclass(frozen=True)
class MeanFit(Fit):
    """The mean of `count` values, and the scale of the next one about it."""

    kind = "mean"
    mean: float
    scale: float
    count: int

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Return that one value is enough."""
        return Needs(least=1, seasons=[1])

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Self:
        """Learn the mean and the scale."""
        values = data.y[~np.isnan(data.y)]
        mean = float(np.sum(values / len(values)))
        deviations = np.append(values - mean, mean / 2)
        scale = spread_of(deviations) * (1 + 1 / len(values))
        return cls(mean, scale or 1 / (1 + len(values)), len(values))

    def refit(self, data: Panel) -> Self:
        """Learn them again."""
        return self.choose(None, data)

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return the mean at every origin and step."""
        return np.full((len(origins), h), self.mean)

    def distribution(
        self, data: Panel, origins: Ints, h: int, from_errors: Callable[[Floats], Distribution]
    ) -> Distribution:
        """Return Student's t, since there are too few errors to go by."""
        return _StudentTwo(self.forecast(data, origins, h), self.scale, 1 / (1 + self.count))

    @property
    def traits(self) -> Traits:
        """It needs no errors, and keeps the series' sign."""
        return Traits(learns=False, keeps_sign=True, has_posterior=True)


class Mean:
    """The settings of `MeanFit`, which has none."""

    __method__ = MeanFit

    def __repr__(self) -> str:
        return "the fallback"
