"""How often cross mapping finds a cause that is there, or one that is not; and Multiview."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from bench.systems import coupled_maps, food_chain, red_noise, seasonal
from bench.timing import spread, table
from tsfast import Analog, Multiview, Naive, backtest, cross_map

PAIRS = 200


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
        found = [cross_map(cause=a, effect=b, sizes=[50], samples=1, **settings) for a, b in pairs]
        yield [name, f"{np.mean([each.p_value <= 0.05 for each in found]):.1%}"]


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
    table("Causes found at the 5% level", ["Pair", "Share"], alarm_rows())
