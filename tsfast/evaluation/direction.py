"""Whether calls of up or down beat the two naive rules."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats
from tsfast.data.values import last_seen
from tsfast.evaluation.backtest import Backtest

MODEL, COMMONER, REPEAT = "model", "always the commoner move", "repeat the last move"
_Z = 1.959964


@dataclass(frozen=True)
class Rate:
    """A hit rate and its 95% Wilson interval."""

    rate: float
    low: float
    high: float

    @staticmethod
    def of(hits: Floats) -> "Rate":
        count, rate = len(hits), float(hits.mean())
        middle = (rate + _Z**2 / (2 * count)) / (1 + _Z**2 / count)
        half = _Z * (rate * (1 - rate) / count + (_Z / (2 * count)) ** 2) ** 0.5
        half /= 1 + _Z**2 / count
        return Rate(rate, max(middle - half, 0), min(middle + half, 1))


@dataclass(frozen=True)
class Skill:
    """`skilled`: the whole of the model's interval lies above a coin and both naive rules."""

    count: int
    rates: dict[str, Rate]
    skilled: bool


def direction_skill(result: Backtest, y: Floats) -> Skill:
    """Of the first step. An unchanged value is a miss, and each rule knows only its own past."""
    known = ~np.isnan(result.actual[:, 0])
    if not known.any():
        raise ValueError("the backtest has no value to compare a call with; use an earlier start")
    origins, held = result.origins[known], last_seen(y, np.arange(1, len(y) + 1))
    moves = np.sign(np.nan_to_num(np.diff(held / 2, prepend=np.nan)))
    latest_move = moves[np.maximum.accumulate(np.where(moves != 0, np.arange(len(y)), 0))]
    calls = {
        MODEL: np.sign(result.forecast[known, 0] / 2 - held[origins - 1] / 2),
        COMMONER: np.where(np.cumsum(moves)[origins - 1] >= 0, 1, -1),
        REPEAT: latest_move[origins - 1],
    }
    rates = {name: Rate.of(1.0 * (call * moves[origins] > 0)) for name, call in calls.items()}
    coin = np.mean(moves[origins] != 0) / 2
    skilled = rates[MODEL].low > max(coin, rates[COMMONER].rate, rates[REPEAT].rate)
    return Skill(len(origins), rates, bool(skilled))
