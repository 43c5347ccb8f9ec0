"""Shimodaira (1995): whole-data, moving-window and similar-data learning."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bench import data
from bench.timing import spread, table
from tsfast import Naive, NeuralNet, backtest, datasets
from tsfast.models.base import with_settings

SEEDS = range(5)


def net(select: str, dim: int, hidden: int, **settings: Any) -> NeuralNet:
    plain = {"difference": False, "transform": None, "nets": 1}
    return NeuralNet(select=select, dim=dim, hidden=hidden, **(plain | settings))


MEASLES_SDSL = net("similar", 8, 4, examples=16, metric="manhattan", weight_power=2, window=216)
ON_ROOTS = with_settings(MEASLES_SDSL, {"transform": "sqrt", "nets": 4})
# Each with the paper's CRC and mean ABE.
SETTINGS = {
    "measles": [
        ("SDSL 8-4-1, n=16", MEASLES_SDSL, "0.961, 3.03"),
        ("the same, 10,000 epochs", with_settings(MEASLES_SDSL, {"max_epochs": 10_000}), ""),
        ("on roots, 4 nets", ON_ROOTS, ""),
        ("on roots, 4 nets, 1,500 epochs", with_settings(ON_ROOTS, {"max_epochs": 1500}), ""),
        ("MWDL 30-3-1, n=50", net("recent", 30, 3, examples=50), "0.933, 4.23"),
        ("WDL 8-2-1", net("all", 8, 2), "0.925, 5.08"),
    ],
    "chaotic-periodic": [
        ("SDSL 5-2-1, n=2", net("similar", 5, 2, examples=2, weight_power=3), "0.997, 1.30"),
        ("MWDL 40-9-1, n=120", net("recent", 40, 9, examples=120), "0.966, 4.01"),
        ("WDL 20-9-1", net("all", 20, 9), "0.975, 3.62"),
    ],
    "chickenpox": [
        ("SDSL 32-3-1, n=35", net("similar", 32, 3, examples=35, window=249), "0.959, 4.49"),
        ("MWDL 30-3-1, n=150", net("recent", 30, 3, examples=150), "0.966, 4.03"),
    ],
}
PAPERS_CRC = {
    "manhattan": (0.953, 0.955, 0.961, 0.959, 0.952),
    "euclidean": (0.955, 0.952, 0.956, 0.960, 0.957),
}


def over_seeds(model: NeuralNet, y: np.ndarray) -> list[str]:
    found = [backtest(with_settings(model, {"seed": seed}), y).scores() for seed in SEEDS]
    return [
        spread(each["correlation"] for each in found),
        spread((each["abe"] for each in found), 2),
    ]


def rows() -> Iterator[list[object]]:
    for name, settings in SETTINGS.items():
        y = data.values(name) if name in data.FILES else datasets.chaotic_periodic()
        for label, model, papers in settings:
            yield [name, label, *over_seeds(model, y), papers]
        naive = backtest(Naive(), y).scores()
        yield [name, "naive", naive["correlation"], naive["abe"], ""]


def power_rows() -> Iterator[list[object]]:
    for metric, papers in PAPERS_CRC.items():
        for power, crc in enumerate(papers):
            model = with_settings(MEASLES_SDSL, {"metric": metric, "weight_power": power})
            yield [metric, power, *over_seeds(model, data.values("measles")), crc]


def main() -> None:
    table("Similar-data learning", ["Series", "Setting", "CRC", "Mean ABE", "The paper"], rows())
    header = ["Distance", "m", "CRC", "Mean ABE", "The paper's CRC"]
    table("Correlation weights on measles", header, power_rows())
