"""The rules that every model keeps."""

import pickle
import threading
import warnings

import awkward
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from models import (
    MODELS,
    every_kind,
    every_model,
    every_model_with_x,
    fresh,
    numbers,
    ordinary,
    wave,
)
from numpy.testing import assert_allclose, assert_array_equal

import tsfast
from tsfast import backtest
from tsfast._protocol import needs_of
from tsfast.kernels import parallel
from tsfast.kernels.native import core
from tsfast.models.base import Model
from tsfast.models.catalog import MODELS as KINDS

LEVEL = [80, 95]
pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")


def predicted(model, y, h=5):
    return numbers(fresh(model).fit(y).predict(h, level=LEVEL))


def test_every_public_model_is_held_to_the_rules():
    public = (getattr(tsfast, name) for name in tsfast.__all__)
    kinds = {each for each in public if isinstance(each, type) and issubclass(each, Model)}
    assert kinds == set(KINDS) == {type(model) for model in MODELS.values()}


@every_model
@pytest.mark.parametrize("later", [1e9, np.nan, -5.0])
def test_1_nothing_after_an_origin_changes_its_forecast(model, later):
    y = wave()
    y[[40, 177, 179]] = np.nan
    changed = np.where(np.arange(200) < 180, y, later)
    before, after = (backtest(model, each, 4, start=170, level=LEVEL) for each in (y, changed))
    assert_array_equal(numbers(before)[:, :11], numbers(after)[:, :11])


@every_model
@every_kind
def test_1_nor_do_later_dates_or_a_later_kind_of_values(model, kind):
    y = ordinary(kind)
    later = pd.date_range(y.index[179], periods=21)[1:] if kind == "dated" else y.index[180:]
    changed = pd.concat([y.iloc[:180], pd.Series(-0.5, later)])
    before, after = (backtest(model, each, 4, start=170, level=LEVEL) for each in (y, changed))
    assert_array_equal(numbers(before)[:, :11], numbers(after)[:, :11])


@every_model_with_x
def test_1_nor_does_x_after_the_forecast(model):
    y, x = wave(), np.random.default_rng(1).normal(size=(200, 2))
    changed = np.where(np.arange(200)[:, None] < 184, x, 1e9)
    before, after = (backtest(model, y, 4, start=170, X=each, level=LEVEL) for each in (x, changed))
    assert_array_equal(numbers(before)[:, :11], numbers(after)[:, :11])


@every_model
@pytest.mark.parametrize(("refit", "columns"), [(False, 0), (3, 0), (False, 2)])
def test_2_a_backtest_is_the_loop(model, refit, columns):
    y, x = wave(), np.random.default_rng(1).normal(size=(200, columns))
    y[[30, 175]] = np.nan
    result = backtest(model, y, 3, start=164, step=6, refit=refit, X=x, level=LEVEL)
    for row, origin in enumerate(result.origins):
        if row == 0 or (refit and row % refit == 0):
            looped = fresh(model).fit(y[:origin], x[:origin])
        else:
            looped.update(y[origin - 6 : origin], x[origin - 6 : origin])
        found = looped.predict(3, x[origin : origin + 3], LEVEL)
        assert_allclose(numbers(found), numbers(result)[:, row], rtol=1e-10)


@every_model
@every_kind
def test_2_and_4_on_ordinary_kinds_of_series(model, kind):
    y = ordinary(kind)
    result = numbers(backtest(model, y, 3, start=162, step=9, level=LEVEL))
    looped = fresh(model).fit(y.iloc[:162])
    for row, origin in enumerate(range(162, 198, 9)):
        assert_allclose(numbers(looped.predict(3, level=LEVEL)), result[:, row], rtol=1e-10)
        looped.update(y.iloc[origin : origin + 9])
    assert_allclose(
        predicted(model, y.iloc[:162] * 0.125, 3)[:-1] * 8, result[:-1, 0], rtol=1e-5, atol=1e-9
    )


@every_model
def test_3_threads_change_no_bit(model, monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: started.append(self) or start(self))
    monkeypatch.setattr(parallel, "_WORTH_A_THREAD_SECONDS", 1e-12)

    def on(count):
        with tsfast.threads(count):
            return numbers(backtest(model, wave(900), 6, start=300, level=LEVEL))

    alone, _ = on(1), started.clear()
    assert_array_equal(on(3), alone)
    assert len(started) >= 3


@every_model
def test_3_instruction_sets_agree_one_step_ahead(model, simd):
    found = predicted(model, wave(), 1)
    core.use_simd("baseline")
    assert_allclose(found, predicted(model, wave(), 1), rtol=1e-6)


def test_3_a_hybrid_chooses_alike_on_every_instruction_set(simd):
    plain = {"difference": False, "transform": None}
    net = tsfast.NeuralNet(
        dim=2, hidden=0, select="all", max_epochs=3, nets=1, learning_rate=0.001, **plain
    )
    analog = tsfast.Analog(dim=48, delay=1, k=1, local="mean", weight_power=0, upsample=1, **plain)
    model, y = tsfast.Hybrid(net=net, analog=analog), np.random.default_rng(0).normal(size=6000)
    found = model.fit(y).weight_
    core.use_simd("baseline")
    assert found == model.fit(y).weight_


@every_model
@pytest.mark.parametrize("unit", [1e-200, 0.3, 7e9, 1e200])
def test_4_units_do_not_matter(model, unit):
    plain, scaled = predicted(model, wave()), predicted(model, wave() * unit)
    assert_allclose(scaled[:-1] / unit, plain[:-1], rtol=1e-5)
    assert_allclose(scaled[-1], plain[-1], atol=1e-4)


@every_model
def test_5_any_ordinary_input_gives_the_same(model):
    y = np.round(wave(160) * 4)
    frozen = y.copy()
    frozen.flags.writeable = False
    kinds = [y.tolist(), y.astype(np.float32), y.astype(np.int16), y.repeat(2)[::2], frozen]
    expected = fresh(model).fit(y).predict(3).mean
    for each in [*kinds, pd.Series(y, dtype="Int64"), pl.Series(y)]:
        assert_array_equal(fresh(model).fit(each).predict(3).mean, expected)


@every_model
def test_5_input_is_neither_changed_nor_kept_and_dates_go_on(model):
    y = wave()
    fitted = fresh(model).fit(y)
    assert_array_equal(y, wave())
    before = fitted.predict(3).mean
    y[:] = 0
    assert_array_equal(fitted.predict(3).mean, before)
    assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict(3).mean, before)
    dates = pd.date_range("2000-01-31", periods=203, freq="ME")
    assert list(fitted.fit(pd.Series(wave(), dates[:200])).predict(3).index) == list(dates[200:])


@every_model
@pytest.mark.parametrize("gap", [0, 100, 198, 199])
def test_6_a_gap_keeps_its_place(model, gap):
    y = wave(212, noise=0.1)
    holed = np.where(np.arange(200) == gap, np.nan, y[:200])
    whole, found = (fresh(model).fit(each).predict(12).mean for each in (y[:200], holed))
    assert np.abs(found - y[200:]).mean() < 1.5 * np.abs(whole - y[200:]).mean() + 0.6


@every_model
def test_6_infinity_is_an_error_that_leaves_the_model_as_it_was(model):
    fitted = fresh(model).fit(wave())
    before = fitted.predict(3).mean
    for verb in (fitted.fit, fitted.update):
        with pytest.raises(ValueError, match="infinite at row 150"):
            verb(np.append(wave(150), np.inf))
    assert_array_equal(fitted.predict(3).mean, before)


@every_model
def test_6_values_too_large_to_subtract_are_refused(model):
    with pytest.raises(ValueError, match="beyond the limit of 1e"):
        fresh(model).fit(np.random.default_rng(0).uniform(-1, 1, 200) * 1.7e308)
    with pytest.raises(ValueError, match="row 200, beyond the limit"):
        fresh(model).fit(wave()).update([1.7e308])


@every_model
def test_6_a_gap_widens_the_intervals_that_follow(model):
    fitted = fresh(model).fit(np.random.default_rng(0).normal(size=300).cumsum())
    before = fitted.predict(1, level=[80])
    after = fitted.update(np.full(60, np.nan)).predict(1, level=[80])
    assert after.upper[80] - after.lower[80] > 1.5 * (before.upper[80] - before.lower[80])


@every_model
@pytest.mark.parametrize("kind", ["normal", "dated", "counts", "gaps"])
def test_8_intervals_cover_what_they_say_in_each_tail(model, kind):
    y = wave(1300, noise=1.5) if kind == "normal" else ordinary(kind, 1300)
    result = backtest(model, y, 3, start=600, level=LEVEL)
    known = ~np.isnan(result.actual)
    for level, allowed in ((80, 0.05), (95, 0.03)):
        ends = result.lower[level][known], result.upper[level][known]
        # A count may sit on an end, and is then neither in the tail nor out of it.
        slack = np.array([0.5, -0.5])[:, None] * (kind == "counts")
        for beyond in (ends[0] - result.actual[known], result.actual[known] - ends[1]):
            least, most = np.mean(beyond > slack, axis=1)
            assert least - allowed < (100 - level) / 200 < most + allowed


@every_model
def test_10_unused_x_gets_a_notice(model):
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        fresh(model).fit(wave(60), wave(60, seed=1))
    assert any("X is not used" in str(each.message) for each in notices) != needs_of(model).takes_x


@every_model
def test_10_errors_name_the_cause(model):
    with pytest.raises(ValueError, match=r"needs at least \d+ values"):
        fresh(model).fit([np.nan] * 50)
    with pytest.raises(ValueError, match="call fit"):
        fresh(model).predict(1)
    with pytest.raises(TypeError, match="real numbers"):
        fresh(model).fit(["a"] * 50)
    fitted = fresh(model).fit(wave())
    with pytest.raises(ValueError, match="horizon h must be at most"):
        fitted.predict(10**12)
    with pytest.raises(ValueError, match="level is a percentage"):
        fitted.predict(1, level=[0.8])
    with pytest.raises(ValueError, match="fitted without X"):
        fitted.predict(1, X=[[1.0]])


@every_model
@settings(max_examples=12)
@given(y=awkward.series(1, 260))
def test_any_series_gets_a_finite_forecast_or_is_too_short(model, y):
    try:
        found = predicted(model, y)
    except ValueError as error:
        assert "needs" in str(error)
        assert np.count_nonzero(~np.isnan(y)) < 30
    else:
        assert np.isfinite(found).all()
        assert (found[[2, 1, 3]] <= found[[1, 3, 4]]).all()
