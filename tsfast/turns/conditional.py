"""Forecasts what remains of the leg under way, from earlier legs as they stood part of the way.

Two answers are blended. The drift answer holds for a random walk: what remains is in proportion
to the room left before the turn is confirmed. The analogue answer is the mean of what remained at
the k most similar moments. Both use only legs that had ended by the origin, so the errors on the
training data are out of sample, and they settle the settings and the analogues' share.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Floats, Ints
from tsfast.data.scale import Scale
from tsfast.kernels.neighbors import neighbors
from tsfast.turns.legs import Legs, Moments, Points

_MOST_EXAMPLES = 20_000
_EXAMPLES_A_LEG = 64
_PRIOR_LEGS = 4  # the weight of a random walk's proportions
_NEIGHBOURS_HELD = 2**21  # in memory at a time
_ROOM_WEIGHT = 0.15  # in the distance, beside 1 for the path
_FAR = 1e6  # a distance that no neighbour has


@record("conditional")
@dataclass(frozen=True)
class Conditional:
    """The settings of the conditional method, and the analogues' shares in its answer.

    A moment is described by the means of its last `dim` stretches of `delay` values, as seen from
    the running extreme. With a `level_weight` of 0 they are measured in thresholds, and tops mirror
    bottoms. Otherwise they are measured in `size`, the typical threshold, and the level and the
    kind count too. One row in `stride` is an example.
    """

    dim: int
    delay: int
    k: int
    scale: Scale
    size: float
    stride: int
    level_weight: float = 0.0
    swing_share: float = 0.0
    duration_share: float = 0.0

    @staticmethod
    def untuned(legs: Legs) -> "Conditional":
        """Return the settings from which the search starts, which give the drift answer alone."""
        size = float(np.median(legs.sizes(legs.at(legs.turns.confirmed_at + 1))))
        stride = max(len(legs.y) // _MOST_EXAMPLES, int(legs.mean_length / _EXAMPLES_A_LEG), 1)
        delay = max(round(legs.mean_length / 8), 1)
        return Conditional(4, delay, 16, Scale.of(legs.y), size, stride)

    def forecast(self, legs: Legs, at: Moments) -> Points:
        """Forecast the next turn from each origin."""
        past = Past(legs, self)
        rest = past.drift(at)
        shares = [self.swing_share, self.duration_share]
        if any(shares):
            batch = max(_NEIGHBOURS_HELD // self.k, 1)
            for first in range(0, len(rest), batch):
                rows = slice(first, first + batch)
                similar = past.analogues(self, at[rows], np.array([self.k]))[0]
                rest[rows] += np.nan_to_num(similar - rest[rows]) * shares
        return _possible(legs, at, rest[:, 0] * self.size, np.rint(rest[:, 1]))


def _possible(legs: Legs, at: Moments, further: Floats, later: Floats) -> Points:
    """Return the nearer of the possible turns: the running extreme, or one in the future."""
    soonest = at.now + 1 - at.extreme_at
    stays = 2 * later < soonest
    value = np.maximum(at.extreme + at.kind * np.where(stays, 0, further), legs.rule.least)
    return Points(value, np.add(at.extreme_at, np.where(stays, 0, np.maximum(later, soonest))))


class Past:
    """The examples of a series: moments of the legs that have ended, and what remained of them.

    What remains has two columns: how much further the leg's extreme goes, in units of the plan's
    size, and how many rows later it lies.
    """

    def __init__(self, legs: Legs, plan: Conditional) -> None:
        self.legs = legs
        self.scale = plan.scale
        self.size = plan.size
        self.stride = plan.stride
        self.examples = legs.examples(plan.stride)
        outcome = legs.outcome(self.examples)
        self.further = np.abs(outcome.value - self.examples.extreme) / self.size
        self.later = outcome.index - self.examples.extreme_at
        self.ahead = np.maximum(outcome.index - self.examples.now, 0)

    def _room(self, at: Moments) -> tuple[Floats, Floats]:
        """Return how far the last value is from confirming the turn, and that over its most."""
        trigger = self.legs.rule.trigger(at.extreme, at.kind)
        room = np.abs(self.legs.y[at.now] - trigger)
        most = np.abs(at.extreme - trigger)
        return room / self.size, np.divide(room, most, out=np.ones_like(room), where=most > 0)

    def drift(self, at: Moments) -> Floats:
        """Return what remains if that is in proportion to the room left, by origin.

        The proportions start from a random walk's, and are learned as legs end.
        """
        known = np.searchsorted(self.examples.leg, at.leg)
        turns = self.legs.turns
        length = (at.now - turns.index[0] + 1) / (at.leg + 1)
        prior = _PRIOR_LEGS * length / self.stride / 2

        def proportion(top: Floats, bottom: Floats, start: Floats | float) -> Floats:
            tops = np.append(0, top.cumsum())[known]
            bottoms = np.append(0, bottom.cumsum())[known]
            return (tops + prior * start) / (bottoms + prior)

        past_room, past_share = self._room(self.examples)
        sizes = self.legs.sizes(self.examples) / self.size
        room, share = self._room(at)
        further = room * proportion(self.further / sizes, past_room / sizes, 1.0)
        chance = np.minimum(
            share * proportion(np.where(self.later > 0, 1.0, 0.0), past_share, 1.0), 1
        )
        ahead = share * proportion(self.ahead, past_share, length / 2)
        return np.column_stack([further, chance * (at.now - at.extreme_at) + ahead])

    @cached_property
    def _sums(self) -> tuple[Floats, Ints]:
        """The running totals of the values, bridged over gaps, and the running count of gaps."""
        z = self.scale.forward(self.legs.y)
        rows = np.arange(len(self.legs.y))
        gaps = np.isnan(z)
        if gaps.any():
            z = np.interp(rows, rows[~gaps], z[~gaps])
        return np.append(0, z.cumsum()), np.append(0, gaps.cumsum())

    def _units(self, plan: Conditional, at: Moments) -> Floats:
        """Return the unit in which each moment is measured, over the plan's size."""
        sizes = np.full(len(at.now), self.size) if plan.level_weight else self.legs.sizes(at)
        return sizes / self.size

    def _describe(self, plan: Conditional, at: Moments) -> Floats:
        """Return the coordinates by which moments are compared, with a row for each."""
        edges = np.maximum(at.now[:, None] + 1 - plan.delay * np.arange(plan.dim + 1), 0)
        means = -np.diff(self._sums[0][edges], axis=1) / plan.delay
        extreme = self.scale.forward(at.extreme)
        size = self.size / self.scale.unit
        path = (means - extreme[:, None]) * (at.kind / self._units(plan, at) / size)[:, None]
        columns = [path / plan.dim**0.5, self._room(at)[1] * _ROOM_WEIGHT]
        if plan.level_weight:
            columns += [plan.level_weight * extreme / size, _FAR * at.kind]
        # Rounding makes moments that tie in one unit tie in any other.
        return np.round(np.clip(np.column_stack(columns), -_FAR, _FAR) * 2**24) / 2**24

    def analogues(self, plan: Conditional, at: Moments, counts: Ints) -> Floats:
        """Return the mean of what remained at the most similar earlier moments.

        The shape is (counts of neighbours, origins, 2). It is NaN where there is no neighbour.
        """
        examples = self.examples
        gaps = self._sums[1]
        starts = examples.now + 1 - plan.dim * plan.delay
        whole = (starts >= 0) & (gaps[examples.now + 1] == gaps[np.maximum(starts, 0)])
        # Each origin is filed after the examples that it knows, where a causal search stops.
        order = np.argsort(np.concatenate([at.leg, examples.leg[whole]]), kind="stable")
        places = np.argsort(order)
        asked = len(at.now)
        table = np.vstack([self._describe(plan, at), self._describe(plan, examples[whole])])
        counts = np.minimum(counts, len(table))
        nearest = neighbors(
            table[order], 1, k=int(counts[-1]), causal=True,
            library=places[asked:], queries=places[:asked],
        )[1]  # fmt: skip
        used = np.minimum(counts[:, None], np.count_nonzero(nearest >= 0, axis=1))

        def mean(outcomes: Floats) -> Floats:
            filed = np.append(np.append(np.zeros(asked), outcomes[whole])[order], 0)
            return filed[nearest].cumsum(axis=1).T[counts - 1] / np.where(used, used, np.nan)

        further = mean(self.further / self._units(plan, examples)) * self._units(plan, at)
        chance_of_new_extreme = mean(np.where(self.later > 0, 1.0, 0.0))
        later = chance_of_new_extreme * (at.now - at.extreme_at) + mean(self.ahead)
        return np.stack([further, later], axis=-1)
