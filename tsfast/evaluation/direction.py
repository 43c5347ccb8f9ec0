"""Whether calls of up or down beat a coin, three naive rules, and a rule for a noisy walk."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.data.values import last_seen
from tsfast.evaluation.backtest import Backtest

MODEL = "model"
COMMONER = "always the commoner move"
REPEAT = "repeat the last move"
REVERSE = "reverse the last move"

_Z = 1.959964  # the standard normal's 97.5% point
_BOUNCE_LAGS = 64
_MOST_BOUNCE = 0.9  # so that its weights have died away within those lags
# Beyond this, the noise's variance is over 3.75 times that of the walk's step. The series is then
# no price with a bounce but a signal under noise, and to see through noise is skill.
_MOSTLY_NOISE = 0.6


@dataclass(frozen=True)
class Rate:
    """A hit rate and its 95% Wilson interval."""

    rate: float
    low: float
    high: float

    @staticmethod
    def of(hits: Floats) -> "Rate":
        """Return the rate of an array that holds 1 for a hit and 0 for a miss."""
        count = len(hits)
        rate = float(hits.mean())
        middle = (rate + _Z**2 / (2 * count)) / (1 + _Z**2 / count)
        half = _Z * (rate * (1 - rate) / count + (_Z / (2 * count)) ** 2) ** 0.5
        half /= 1 + _Z**2 / count
        return Rate(rate, max(middle - half, 0), min(middle + half, 1))


@dataclass(frozen=True)
class Skill:
    """The hit rates of `count` calls by the model and each naive rule, and the verdict on them.

    `grounds` explains the verdict. `caveat` says why skill may be of no use, or is empty.
    """

    count: int
    rates: dict[str, Rate]
    skilled: bool
    grounds: str
    caveat: str = ""


def _bounce_calls(moves: Floats, origins: Ints) -> tuple[Floats, float]:
    """Call the moves at `origins` as is best for a random walk with drift, seen through noise.

    Rounding and bid-ask bounce are such noise. The moves d are then a moving average of order 1,
    whose lag-1 autocorrelation is -b / (1 + b^2), and whose best linear forecast is

        drift - sum over k >= 1 of b^k (d[t - k] - drift)

    Returns those forecasts and b, which like the drift is estimated before the first origin.
    """
    moves = moves / (np.abs(moves).max() or 1.0)  # keeps the squares finite
    drift = moves[: origins[0]].mean()
    centred = moves - drift
    past = centred[: origins[0]]
    reversal = float(np.clip(-(past[1:] @ past[:-1]) / (past @ past or 1.0), 0, 0.5))
    bounce = min(2 * reversal / (1 + (1 - 4 * reversal**2) ** 0.5), _MOST_BOUNCE)
    to_undo = np.convolve(centred, bounce ** np.arange(1, _BOUNCE_LAGS + 1))
    return drift - to_undo[origins - 1], bounce


def direction_skill(result: Backtest, y: Floats) -> Skill:
    """Judge a backtest's calls of the first step of the series `y`.

    An unchanged value is a miss, and each rule knows only its own past. There is skill if the whole
    of the model's interval lies above a coin and every rule.
    """
    known = ~np.isnan(result.actual[:, 0])
    if not known.any():
        raise ValueError("the backtest has no value to compare a call with; use an earlier start")
    origins = result.origins[known]
    halves = last_seen(y, np.arange(1, len(y) + 1)) / 2  # whose differences cannot overflow
    moves = np.nan_to_num(np.diff(halves, prepend=np.nan))
    signs = np.sign(moves)
    latest_sign = signs[np.maximum.accumulate(np.where(signs != 0, np.arange(len(y)), 0))]

    def rate_of(calls: Floats) -> Rate:
        return Rate.of(np.where(np.sign(calls) * signs[origins] > 0, 1.0, 0.0))

    model = rate_of(result.forecast[known, 0] / 2 - halves[origins - 1])
    rules = {
        COMMONER: rate_of(np.where(np.cumsum(signs)[origins - 1] >= 0, 1.0, -1.0)),
        REPEAT: rate_of(latest_sign[origins - 1]),
        REVERSE: rate_of(-latest_sign[origins - 1]),
    }
    rates = {MODEL: model} | rules
    coin = np.mean(signs[origins] != 0) / 2
    rivals = "clearly above a coin and three naive rules"
    if model.low <= max(coin, *(rule.rate for rule in rules.values())):
        return Skill(len(origins), rates, False, f"the hit rate is not {rivals}")
    calls, bounce = _bounce_calls(moves, origins)
    bounce_rate = rate_of(calls).rate
    if model.low > bounce_rate:
        return Skill(len(origins), rates, True, f"the hit rate is {rivals}")
    doubt = (
        "a rule for a random walk with noise, rounding or bid-ask bounce does about as well, "
        f"with {bounce_rate:.1%} hits"
    )
    if bounce < _MOSTLY_NOISE:
        return Skill(len(origins), rates, False, doubt)
    caveat = f"the moves are mostly noise, and the skill may only be that noise reverses: {doubt}"
    return Skill(len(origins), rates, True, f"the hit rate is {rivals}", caveat)
