"""How often cross mapping finds a cause that is there, or one that is not; and Multiview."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from bench.systems import coupled_maps, food_chain, red_noise, seasonal
from bench.timing import spread, table
from tsfast import Analog, Multiview, Naive, backtest, cross_map
from tsfast.causality.caveats import REVERSE_NOTICE
from tsfast.data.notices import holding_notices

PAIRS = 200


def outcome(cause: np.ndarray, effect: np.ndarray, **settings: Any) -> tuple[bool, bool]:
    """Return whether p is at most 0.05, and whether a notice says that it points the other way."""
    notices: list[str] = []
    with holding_notices(notices):
        result = cross_map(cause=cause, effect=effect, sizes=[50], samples=1, **settings)
    return result.p_value <= 0.05, any(REVERSE_NOTICE in notice for notice in notices)


def alarm_rows() -> Iterator[list[str]]:
    periodic = partial(coupled_maps, rate=3.5)
    for name, pair, settings in (
        ("Independent red noise", lambda draws: (red_noise(draws), red_noise(draws)), {}),
        (
            "The same, with lags -3 to 3",
            lambda draws: (red_noise(draws), red_noise(draws)),
            {"lags": range(-3, 4)},
        ),
        ("Only a shared season", lambda draws: (seasonal(draws), seasonal(draws)), {}),
        ("Logistic maps, the true direction", coupled_maps, {}),
        ("The same, the reverse", lambda draws: coupled_maps(draws)[::-1], {}),
        ("The same with a periodic effect, the true direction", periodic, {}),
        ("The same, the reverse", lambda draws: periodic(draws)[::-1], {}),
    ):
        pairs = (pair(np.random.default_rng(seed)) for seed in range(PAIRS))
        is_small, is_reversed = np.transpose([outcome(*both, **settings) for both in pairs])
        yield [name, f"{is_small.mean():.1%}", f"{np.mean(is_small & ~is_reversed):.1%}"]


def rmse(model: Any, y: np.ndarray, x: np.ndarray | None = None) -> float:
    return backtest(model, y, X=x, start=300).scores()["rmse"]


def chain_rows() -> Iterator[list[str]]:
    chains = [food_chain(np.random.default_rng(seed), 600) for seed in range(5)]
    for target, name in enumerate(("Resource", "Consumer", "Predator")):
        errors = np.array([
            [rmse(Multiview(), each[:, target], np.delete(each, target, 1)),
             rmse(Analog(), each[:, target]), rmse(Naive(), each[:, target])]
            for each in chains
        ])  # fmt: skip
        yield [name, spread(errors[:, 0] / errors[:, 1], 2), spread(errors[:, 0] / errors[:, 2], 2)]


def main() -> None:
    table("Multiview's RMSE", ["Target", "Over `Analog()`'s", "Over naive"], chain_rows())
    header = ["Pair", "Share", "With no notice of the reverse"]
    table("Causes found at the 5% level", header, alarm_rows())
