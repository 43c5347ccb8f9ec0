"""A step from the end of a long series reads only its latest rows, and says just the same."""

import copy
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from models import fresh, numbers, wave
from numpy.testing import assert_allclose, assert_array_equal

from tsfast import AR, Analog, Auto, BayesianDLS, Direction, Naive, RadialNet, backtest

MODELS = [AR(), BayesianDLS(), Auto(), Naive(season=12), Direction(model=AR())]
MODELS += [RadialNet(memory=3, width=1, ridge=0.1, window=200), Analog(dim=3, k=5, window=300)]


def long_series(n, dated):
    """With gaps, spikes, and one early value below zero."""
    draws = np.random.default_rng(1)
    y = wave(n, noise=2) + draws.normal(0, 0.02, n).cumsum()
    y[draws.random(n) < 0.002], y[draws.random(n) < 0.004], y[40] = np.nan, 90, -1
    hours = pd.date_range("2015-01-01", periods=n, freq="h", tz="Europe/Berlin")
    return pd.Series(y, hours if dated else None)


@pytest.mark.parametrize(("known", "dated"), [(600, False), (600, True), (29_990, True)])
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_stream_is_the_backtest(model, known, dated):
    y = long_series(30_010, dated)
    whole = numbers(backtest(model, y, 3, start=known, step=30_000 - known, level=[80]))[:, 1]
    streamed = fresh(model).fit(y[:known])
    for first, end in [(known, 9000), (9000, 17_000), (17_000, 29_998), (29_998, 30_000)]:
        if end > known:
            streamed.update(y[max(first, known) : end]).predict(1, level=[80])
    for each in (streamed, pickle.loads(pickle.dumps(streamed))):
        assert_allclose(numbers(each.predict(3, level=[80])), whole, rtol=1e-9)


@pytest.mark.parametrize("model", [BayesianDLS(), Auto(), Auto(pooled=True)], ids=repr)
def test_explanatory_series_and_the_clock_keep_their_places(model):
    y, x = long_series(20_003, True), np.random.default_rng(2).normal(size=20_003)
    y, x = y + 3 * x, x[:, None]
    whole = backtest(model, y, 3, X=x, start=900, step=19_100)
    streamed = fresh(model).fit(y[:900], x[:900]).update(y[900:20_000], x[900:20_000])
    assert_allclose(streamed.predict(3, x[20_000:]).mean, whole.forecast[1], rtol=1e-9)


@pytest.mark.parametrize("known", [1000, 400_000])
@pytest.mark.parametrize("model", MODELS[:3], ids=repr)
def test_a_step_touches_no_whole_array(model, known):
    y = wave(400_003)
    streamed = fresh(model).fit(y[:known]).update(y[known:-2])
    streamed.update(y[-2]).predict(1, level=[80])
    tracemalloc.start()
    streamed.update(y[-1]).predict(1, level=[80])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes / 3


def test_copies_go_their_own_ways():
    one = Naive().fit([1.0, 2.0]).update(3.0)
    other, early = copy.copy(one), one.predict(1)
    one.update(4.0), other.update(5.0)
    assert_array_equal([each.predict(1).mean[0] for each in (one, other)], [4, 5])
    assert early.quantile(0.5)[0] < 4.5
