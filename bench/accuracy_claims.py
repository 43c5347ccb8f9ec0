"""How often each verdict claims what is not there, and how often it finds what is."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from bench import data, nulls
from bench.systems import coupled_maps
from bench.timing import table
from tsfast import Direction, TurnForecaster, backtest, cross_map, datasets
from tsfast.causality.caveats import DRIFT_NOTICE, SIGNIFICANCE
from tsfast.evaluation.direction import direction_skill
from tsfast.turns.backtest import skill_verdict

RUNS = 200
PAIRS = 100
MOST_PAIRS = 500
DOUBTFUL_RATE = 0.07
SURROGATES = 19  # the fewest that give the 5% level, which does not depend on their number
# In each mode, about four standard deviations of a step of a price near 100.
THRESHOLDS = {"relative": 0.02, "percent": 0.02, "absolute": 2.0}


def seeded(count: int) -> Iterator[np.random.Generator]:
    """Yield a generator for each of so many runs."""
    return map(np.random.default_rng, range(count))


def claims_turns(y: np.ndarray, threshold: float = 0.02, **settings: Any) -> bool:
    """Return whether `tsfast turns --next` says "evidence of skill"."""
    return skill_verdict(TurnForecaster(threshold, **settings), y)[0]


def claims_direction(y: np.ndarray) -> bool:
    """Return whether `tsfast direction` says "evidence of skill"."""
    return direction_skill(backtest(Direction(), y), y).skilled


def claims_cause(cause: Any, effect: Any, **settings: Any) -> tuple[bool, bool]:
    """Return whether p is small at a lag of 0 or more, and whether a notice tells of a trend."""
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        result = cross_map(cause=cause, effect=effect, sizes=[10], samples=1, **settings)
    warned = any(DRIFT_NOTICE in str(notice.message) for notice in notices)
    return result.p_value <= SIGNIFICANCE and result.lag >= 0, warned


def percent(flags: Any) -> str:
    """Return the share of true flags, as text."""
    return f"{100 * np.mean(flags):.1f}"


def skill_row(name: str, make: nulls.Maker) -> list[str]:
    """Return how often skill is claimed: for turns in each mode, and for the direction.

    Turns are slow to test, so each mode gets its own quarter of the runs.
    """
    prices = [make(draws, 10_000) for draws in seeded(RUNS)]
    turns = [
        percent([claims_turns(y, threshold, mode=mode) for y in prices[first::4]])
        for first, (mode, threshold) in enumerate(THRESHOLDS.items())
    ]
    return [name, *turns, percent([claims_direction(y[:5000]) for y in prices])]


def noisy_lorenz(draws: np.random.Generator, n: int) -> np.ndarray:
    """Return Lorenz's x with noise at 10 dB, as a price near 100."""
    clean = datasets.lorenz(n + 1000)[draws.integers(1000) :][:n]
    return 100 + 0.2 * (clean + draws.normal(0, clean.std() / 10**0.5, n))


def skill_rows() -> Iterator[list[str]]:
    """Yield the nulls, and then two series on which there is skill to find."""
    for name, make in nulls.PRICES.items():
        yield skill_row(name, make)
    yield skill_row("**Real skill:** a mean-reverting price", nulls.mean_reverting)
    yield skill_row("**Real skill:** noisy Lorenz", noisy_lorenz)


def cause_cells(make_pair: Callable[[np.random.Generator], Any], **settings: Any) -> list[str]:
    """Return how often a cause is claimed without a notice, and how often there is a notice.

    A rate that chance could have put on either side of the limit is measured on more runs.
    """
    outcomes = []
    for draws in seeded(MOST_PAIRS):
        claimed, warned = claims_cause(*make_pair(draws), surrogates=SURROGATES, **settings)
        outcomes.append((claimed and not warned, warned))
        if len(outcomes) == PAIRS and np.mean(outcomes, axis=0)[0] <= DOUBTFUL_RATE:
            break
    return [percent(flags) for flags in np.transpose(outcomes)]


def unrelated_rows() -> Iterator[list[str]]:
    """Yield the rates on pairs of independent series, and on the reverse of a true cause."""
    for name in nulls.UNRELATED:
        yield [name, *cause_cells(partial(nulls.unrelated_pair, name=name))]
    reverse = cause_cells(lambda draws: coupled_maps(draws)[::-1], lags=range(-3, 4))
    yield ["Coupled maps the wrong way round, with lags -3 to 3", *reverse]


def seasonal_rows() -> Iterator[list[str]]:
    """Yield the rates on pairs that share only a season, dated and undated."""
    for step in nulls.STEPS:
        row = [step]
        for shared in nulls.SHARED_SEASONS:
            make_pair = partial(nulls.seasonal_pair, shared=shared, step=step)
            rates = [cause_cells(partial(make_pair, dated=dated))[0] for dated in (True, False)]
            row.append(" / ".join(rates))
        yield row


def yen_rows() -> Iterator[list[object]]:
    """Yield the verdict on the turns of daily USD/JPY at four thresholds."""
    y = data.values("usdjpy-daily")
    for threshold in (0.01, 0.02, 0.03, 0.05):
        yield [f"{threshold:.0%}", *skill_verdict(TurnForecaster(threshold), y)]


def main() -> None:
    """Print the tables."""
    header = ["Series", *(f"Turns, {mode}" for mode in THRESHOLDS), "Direction"]
    table("Skill claimed, in %", header, skill_rows())
    table("Causes claimed, in %", ["Pair", "Without a notice", "Notice"], unrelated_rows())
    header = ["Step", *nulls.SHARED_SEASONS]
    table("Causes claimed for a shared season, in %: dated / undated", header, seasonal_rows())
    table("Turns of daily USD/JPY", ["Threshold", "Skill", "Grounds"], yen_rows())
