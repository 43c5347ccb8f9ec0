"""Ogasahara and Inoue: a net, neighbours, and their blend, far ahead."""

import copy
from collections.abc import Iterator

import numpy as np

from bench import data
from bench.timing import spread, table
from tsfast import Analog, Hybrid, Naive, NeuralNet, datasets
from tsfast.models.base import Model

KNOWN, ORIGINS, SEEDS = 2000, np.arange(2000, 6751, 250), range(5)
PAPERS = {
    "laser": "1.50, 1.60, 2.00",
    "Mackey-Glass": "0.194, 0.451, 0.049",
    "Chua, a stand-in for Leuven": "0.064, 2.82, 0.889",
}


def median_nmse(fitted: Model, y: np.ndarray, h: int, recent: int | None) -> float:
    """The model is shown, after a gap, only the `recent` values before each origin, so that its
    examples are the first 2,000 points. With None it is shown them all."""
    scores = []
    for origin in ORIGINS:
        shown = (
            y[KNOWN:origin] if recent is None else np.append(np.nan, y[origin - recent : origin])
        )
        errors = copy.copy(fitted).update(shown).predict(h).mean - y[origin : origin + h]
        scores.append(np.mean(errors**2) / y[origin : origin + h].var())
    return float(np.median(scores))


def compare(hybrids: list[Hybrid], y: np.ndarray, h: int, recent: int | None) -> list[object]:
    blends = spread(median_nmse(each, y, h, recent) for each in hybrids)
    nets = spread(median_nmse(each.net_, y, h, recent) for each in hybrids)
    others = [median_nmse(m, y, h, recent) for m in (hybrids[0].analog_, Naive().fit(y[:KNOWN]))]
    return [blends, nets, *others, spread((each.weight_ for each in hybrids), 2)]


def rows() -> Iterator[list[object]]:
    series = data.laser(), datasets.mackey_glass(7300), datasets.chua(7300)
    for name, y, dim, h in zip(PAPERS, series, (12, 20, 12), (100, 500, 100), strict=True):
        for difference in (False, True):
            both = {"dim": dim, "difference": difference, "transform": None}
            near = Analog(delay=1, k=3, local="mean", weight_power=0, upsample=1, **both)
            nets = [NeuralNet(hidden=10, select="all", seed=seed, **both) for seed in SEEDS]
            hybrids = [Hybrid(net=net, analog=near).fit(y[:KNOWN]) for net in nets]
            label = "integrated" if difference else "plain"
            yield [
                name,
                h,
                label,
                *compare(hybrids, y, h, dim + difference),
                PAPERS[name] * (not difference),
            ]
            if not difference:
                yield [name, h, "plain, library grows", *compare(hybrids, y, h, None), ""]
        yield [name, h, "`Hybrid()`, seed 0", *compare([Hybrid().fit(y[:KNOWN])], y, h, None), ""]


def main() -> None:
    header = ["Series", "Steps", "Form", "Blend", "Net", "Neighbours", "Naive", "Net's share"]
    table("The hybrid: median NMSE", [*header, "The paper: blend, net, neighbours"], rows())
