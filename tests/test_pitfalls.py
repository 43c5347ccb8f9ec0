"""Inputs that break other libraries. The kernels' own are beside their tests."""

import multiprocessing
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from models import every_model, every_model_with_x, fresh, numbers, wave
from numpy.testing import assert_allclose, assert_array_equal

import tsfast
from tsfast import Analog, Auto, BayesianDLS, HoltWinters, Naive, Notice, backtest


@every_model
@pytest.mark.parametrize("length", [100, 200])
def test_sevens(model, length):
    found = fresh(model).fit([7] * length).predict(6, level=[95])
    assert_allclose(found.mean, 7, rtol=1e-9)
    assert_allclose([found.lower[95], found.upper[95]], 7, atol=0.1)


@every_model
def test_a_positive_series_that_later_goes_through_zero(model):
    y = np.exp(wave(220) / 4)
    y[200:] = np.linspace(0, -30, 20)
    assert np.isfinite(numbers(backtest(model, y, 3, start=190, level=[80]))).all()


@pytest.mark.parametrize(
    "model",
    [Analog(transform="log"), BayesianDLS(transform="log"), HoltWinters(seasonal="multiplicative")],
)
def test_a_given_transform_refuses_a_zero_and_names_its_row(model):
    with pytest.raises(ValueError, match="is 0 at row 201"):
        model.fit(wave()).update([5, 0])


@every_model_with_x
def test_a_constant_column_is_ignored(model):
    y = wave(212, noise=0.1)
    fitted = fresh(model).fit(y[:200], np.full(200, 3.0))
    same, other = (fitted.predict(12, np.full(12, value)).mean for value in (3.0, 50.0))
    assert_array_equal(same, other)
    assert np.isfinite(same).all()


@pytest.mark.parametrize("model", [Auto(), BayesianDLS(), HoltWinters(), Naive(season=24)])
def test_absent_hours_keep_the_daily_phase(model):
    hours = pd.date_range("2024-01-01", periods=744, freq="h")
    load = pd.Series(10 + np.sin(np.arange(744) * np.pi / 12), hours)
    with pytest.warns(Notice, match="5 absent times left as gaps"):
        found = model.fit(load[:720].drop(hours[700:705])).predict(24)
    assert list(found.index) == list(hours[720:])
    assert_allclose(found.mean, load[720:], atol=0.05)


@pytest.mark.parametrize(
    "model", [Auto(), Analog(), BayesianDLS(), HoltWinters(), Naive(season=12)]
)
def test_large_values_lose_no_digits(model):
    y = 7e9 + np.arange(252) % 12
    assert_allclose(
        model.fit(y[:240].astype(np.int64)).predict(12).mean, y[240:], rtol=0, atol=0.01
    )


def test_the_october_clock_change():
    hours = pd.date_range("2023-10-20", periods=240, freq="h", tz="Europe/Berlin")
    for known in (215, 230):
        found = Naive().fit(pd.Series(1.0, hours[:known])).predict(240 - known)
        assert list(found.index) == list(hours[known:])
        assert str(found.index.tz) == "Europe/Berlin"


@pytest.mark.parametrize("freq", ["MS", "ME", "B", "QE", "W-WED"])
def test_dates_keep_their_anchor(freq):
    dates = pd.DatetimeIndex(list(pd.date_range("2020-01-01", periods=40, freq=freq)))
    assert list(Auto().fit(pd.Series(wave(30), dates[:30])).predict(10).index) == list(dates[30:])


def threaded_forecast(_=None):
    with tsfast.threads(2):
        return backtest(Analog(dim=4, k=5, local="mean"), wave(4000), 4).forecast


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_and_then_a_forked_pool():
    expected = threaded_forecast()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        for found in pool.map_async(threaded_forecast, range(2)).get(timeout=200):
            assert_array_equal(found, expected)


def test_leave_one_out_and_smap_make_no_square_array():
    y = tsfast.datasets.lorenz(100_000)
    smap = Analog(dim=3, delay=10, local="smap", theta=4, upsample=1, transform=None)
    tracemalloc.start()
    tsfast.neighbors(y, 3, 10, k=4)
    smap.fit(y).predict(2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
