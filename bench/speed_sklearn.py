"""KNeighborsRegressor against scikit-learn's, on a table of 24 lags and 30,000 rows."""

from collections.abc import Iterator

import numpy as np
from sklearn import neighbors

import tsfast
from bench.timing import race, table
from bench.workloads import noisy_sine
from tsfast.compat.sklearn import KNeighborsRegressor


def rows(shuffled: bool) -> Iterator[list[object]]:
    lags = tsfast.embed(noisy_sine(35_024), 25)
    x, y, later = lags[:30_000, 1:].copy(), lags[:30_000, 0].copy(), lags[30_000:, 1:].copy()
    order = np.random.default_rng(0).permutation(len(x)) if shuffled else slice(None)
    x, y = x[order], y[order]
    pair = {"ours": KNeighborsRegressor(), "theirs": neighbors.KNeighborsRegressor()}
    np.testing.assert_allclose(*(each.fit(x, y).predict(later) for each in pair.values()))
    for name, job, rounds in (
        ("Fit, and predict 5,000 rows", lambda each: each.fit(x, y).predict(later), 7),
        ("Predict one row", lambda each: each.predict(later[:1]), 300),
    ):
        times = race({n: lambda each=each, job=job: job(each) for n, each in pair.items()}, rounds)
        yield [
            name + ", rows shuffled" * shuffled,
            times["ours"] * 1e3,
            times["theirs"] * 1e3,
            times["theirs"] / times["ours"],
        ]


def main() -> None:
    table(
        "KNeighborsRegressor",
        ["Job", "tsfast, ms", "scikit-learn, ms", "Times"],
        [*rows(False), *rows(True)],
    )
