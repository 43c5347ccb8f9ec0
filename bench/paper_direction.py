"""Maki and Yoshihara: up or down from a forecast of the centred mean."""

from collections.abc import Iterator

import numpy as np

from bench import data
from bench.timing import spread, table
from tsfast import AR, Direction, NeuralNet, backtest
from tsfast.evaluation.direction import MODEL, direction_skill
from tsfast.methods.direction import centred_mean

SEEDS = range(5)
PAPERS_SWEEP = dict(zip(range(1, 16, 2), (55, 61, 64, 66, 61, 65, 58, 56), strict=True))


def default_rows() -> Iterator[list[object]]:
    noises = [np.random.default_rng(seed).normal(size=6000) for seed in SEEDS]
    week = np.resize([5, 6, 7, 8, 9, 3, 2], 6000)
    for name, series in (
        ("Sine of period 314, noise 1", [np.sin(np.arange(6000) / 50) + noise for noise in noises]),
        ("A weekly pattern, noise 0.1", [week + 0.1 * noise for noise in noises]),
        ("Random walk", [noise.cumsum() for noise in noises]),
        ("Daily USD/JPY", [data.values("usdjpy-daily")]),
    ):
        skills = [direction_skill(backtest(Direction(), y), y) for y in series]
        smoothed = [backtest(Direction(half_width=2), y).scores()["hit_rate"] for y in series]
        rules = [max(s.rates[rule].rate for rule in s.rates if rule != MODEL) for s in skills]
        by_column = [s.rates[MODEL].rate for s in skills], smoothed, rules
        rates = [spread(100 * np.array(column), 1) for column in by_column]
        yield [name, *rates, f"{sum(skill.skilled for skill in skills)} of {len(skills)}"]


def yen_rows() -> Iterator[list[object]]:
    y = data.values("usdjpy-daily")

    def hits(models: list, half_width: int) -> str:
        results = (backtest(Direction(model=each, half_width=half_width), y) for each in models)
        return spread((100 * each.scores()["hit_rate"] for each in results), 1)

    def nets(dim: int, hidden: int) -> list[NeuralNet]:
        plain = {"select": "all", "difference": False, "transform": None, "max_epochs": 200}
        return [NeuralNet(dim=dim, hidden=hidden, nets=1, seed=seed, **plain) for seed in SEEDS]

    for order, papers in ((2, 56), (3, 57)):
        yield [f"AR({order})", "no", hits([AR(order=order)], 0), papers]
    for dim, hidden, papers in ((5, 0, 47), (10, 1, 50), (10, 3, 56)):
        yield [f"net {dim}-{hidden}-1", "no", hits(nets(dim, hidden), 0), papers]
    for order, papers in enumerate((47, 50, 48, 47, 44), start=1):
        yield [f"AR({order})", "yes", hits([AR(order=order)], 2), papers]
    for hidden, papers in PAPERS_SWEEP.items():
        yield [f"net 3-{hidden}-1", "yes", hits(nets(3, hidden), 2), papers]
    now = np.arange(len(y) // 2, len(y) - 3)
    cheating = (centred_mean(y, 2)[now + 1] - y[now]) * (y[now + 1] - y[now]) > 0
    yield ["the true centred mean, which holds the future", "yes", 100 * cheating.mean(), 73]


def main() -> None:
    header = ["Series", "`Direction()`", "`half_width=2`", "The best rule", "Skill is claimed"]
    table("Up or down: hits in %", header, default_rows())
    header = ["Model", "Smoothed", "Hits in %", "The paper, on its own series"]
    table("The paper's comparisons, on daily USD/JPY", header, yen_rows())
