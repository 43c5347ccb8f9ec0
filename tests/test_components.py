"""Components add up, and on made-up series each lies within the noise of the truth."""

import pickle
from pathlib import Path

import awkward
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import MODELS, fresh, ordinary, wave
from numpy.testing import assert_allclose, assert_array_equal

import tsfast
from bench import known_parts
from bench.known_parts import errors, fitted_components, size
from tsfast import Auto, BayesianDLS, HoltWinters
from tsfast.methods.components.averages import Layout, moving_average, smooth_level

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")
with_parts = pytest.mark.parametrize("model_class", [Auto, BayesianDLS, HoltWinters])


def parts_of(frame):
    return frame.iloc[:, 2:]


def assert_adds_up(frame):
    total = frame.iloc[:, 1].to_numpy()
    parts = parts_of(frame)
    assert np.isfinite(parts.drop(columns="other").to_numpy(float)).all()
    assert_array_equal(np.isnan(parts["other"]), np.isnan(total))
    tolerance = 1e-14 * np.nanmax(np.abs(parts.to_numpy()))
    assert_allclose(parts.sum(axis=1, skipna=False), total, rtol=0, atol=tolerance)


def case_of(make):
    return make(np.random.default_rng(0))


KNOWN = [(Auto, make) for make in known_parts.CASES] + [
    (BayesianDLS, known_parts.additive),
    (BayesianDLS, known_parts.multiplying),
    (BayesianDLS, known_parts.counts),
    (BayesianDLS, known_parts.categories),
    (BayesianDLS, known_parts.day_and_week),
    (HoltWinters, known_parts.months),
]


@pytest.mark.parametrize(("model_class", "make"), KNOWN, ids=lambda item: item.__name__)
def test_each_part_is_within_the_noise_of_the_truth(model_class, make):
    case = case_of(make)
    past, coming = fitted_components(model_class, case)
    assert list(past) == list(coming)
    assert max(errors(past, case, slice(-case.h)).values()) < 1
    assert 0.7 < size(past["other"]) / case.noise < 1.1
    ahead = errors(coming, case, slice(-case.h, None))
    # The level ahead is forecast, so it also holds the forecast's own error.
    assert ahead.pop("trend") < 2
    assert max(ahead.values()) < 1
    assert size(coming["other"]) < 0.1 * case.noise
    for parts in (past, coming):
        assert size(parts.get("x-useless", np.zeros(1))) < 0.4 * case.noise


@pytest.mark.parametrize("name", [name for name in MODELS if "hybrid" not in name])
def test_every_model_has_parts_that_add_up(name):
    y = ordinary("dated", 160)
    y.iloc[[30, 31]] = np.nan
    model = fresh(MODELS[name]).fit(y)
    forecast = model.predict(9)
    for frame, times in ((model.components(), y.index), (forecast.components(), forecast.index)):
        assert_adds_up(frame)
        assert ("trend" in frame) == isinstance(model, Auto | BayesianDLS | HoltWinters)
        assert list(frame["ds"]) == list(times[-len(frame) :])


@with_parts
@settings(max_examples=12)
@given(y=awkward.series(most=250), h=st.integers(1, 30))
def test_awkward_series_add_up(model_class, y, h):
    try:
        model = model_class().fit(y)
    except ValueError:
        return
    assert_adds_up(model.components())
    assert_adds_up(model.predict(h).components())


@with_parts
def test_units_do_not_matter(model_class):
    small, large = (model_class().fit(wave() * factor) for factor in (1, 1e6))
    for frames in (
        (small.components(), large.components()),
        (small.predict(14).components(), large.predict(14).components()),
    ):
        assert_allclose(parts_of(frames[0]), parts_of(frames[1]) / 1e6, atol=0.01)


@with_parts
def test_bounds_cut_only_other(model_class):
    model = model_class().fit(wave())
    free, held = (model.predict(12, bounds=bounds).components() for bounds in (None, (0, 22)))
    assert_adds_up(held)
    assert held["forecast"].max() == 22
    assert_array_equal(free[["trend", "season-12"]], held[["trend", "season-12"]])


@pytest.mark.parametrize("model_class", [Auto, BayesianDLS])
def test_a_column_counts_from_its_training_median_even_after_updates(model_class):
    case = case_of(known_parts.additive)
    model = model_class().fit(case.y[:400], case.x[:400])
    dear = case.x[400:410].assign(price=12.0)
    model.update(case.y[400:410] - 6 * (12 - case.x["price"][400:410]), dear)
    usual = case.x[410:].assign(price=case.x["price"][:400].median(), promo=0.0)
    last_step = model.predict(len(usual), usual).components().iloc[-1]
    assert_allclose(last_step[["x-price", "x-promo"]].astype(float), 0, atol=1e-6)


def test_effects_that_multiply_share_by_their_logarithms():
    days = pd.date_range("2024-01-01", periods=407)
    draws = np.random.default_rng(0)
    x = pd.DataFrame(draws.random((407, 2)) < 0.2, days, ["double", "fourfold"])
    x.iloc[-1] = True
    y = 100 * 2.0 ** x["double"] * 4.0 ** x["fourfold"] * draws.lognormal(0, 0.01, 407)
    last_step = Auto().fit(y[:-7], x[:-7]).predict(7, x[-7:]).components().iloc[-1]
    parts = last_step[["trend", "x-double", "x-fourfold"]].astype(float)
    assert_allclose(parts, [100, 700 / 3, 1400 / 3], rtol=0.03)


@with_parts
def test_a_season_keeps_its_hour_across_a_clock_change(model_class):
    hours = pd.date_range("2024-10-01", "2024-10-28 23:00", freq="h", tz="Europe/Berlin")
    season = 10 * np.sin(2 * np.pi * hours.hour.to_numpy() / 24)
    y = pd.Series(100 + season + np.random.default_rng(0).normal(0, 0.3, len(hours)), hours)
    ahead = model_class().fit(y[:-72]).predict(72).components()
    for frame in (ahead, model_class().fit(y).components()[-72:]):
        assert_adds_up(frame)
        assert_allclose(frame.filter(like="season").sum(axis=1), season[-72:], atol=1)


@with_parts
def test_a_long_series_after_many_updates(model_class):
    y = wave(9000)
    model = model_class().fit(y[:7900]).update(y[7900:8500]).update(y[8500:])
    season = wave(9012, noise=0) - 20
    ahead = model.predict(12).components()
    assert_allclose(ahead["season-12"], season[-12:], atol=0.5)
    assert_allclose(ahead["trend"], 20, atol=0.5)
    assert size(model.components()["season-12"].to_numpy() - season[:-12]) < 0.25


@pytest.mark.parametrize("multiplies", [False, True])
def test_holt_winters_other_is_its_one_step_error(multiplies):
    y = wave(120)
    seasonal = "multiplicative" if multiplies else "additive"
    model = HoltWinters(season=12, seasonal=seasonal).fit(y[:-1])
    expected = model.predict(1).components().iloc[0]
    last_row = model.update(y[-1:]).components().iloc[-1]
    assert last_row["other"] == pytest.approx(y[-1] - expected["forecast"])
    assert last_row["season-12"] == pytest.approx(expected["season-12"])


@pytest.mark.parametrize("name", ["v1/auto", "v2/auto/own-dates", "v2/auto/long", "v3/auto/sparse"])
def test_models_of_older_formats(name):
    model = tsfast.load(Path(__file__).parent / "saved" / f"{name}.tsfast")
    for frame in (model.components(), model.predict(5).components()):
        assert_adds_up(frame)
        assert ("trend" in frame) != name.startswith("v1")  # that Auto was a plain ensemble


def test_a_pickled_forecast_keeps_its_components():
    forecast = Auto().fit(wave()).predict(5)
    reopened = pickle.loads(pickle.dumps(forecast))
    pd.testing.assert_frame_equal(reopened.components(), forecast.components())


def test_the_picture_has_a_panel_for_each_part_that_is_not_zero():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    case = case_of(known_parts.categories)
    forecast = Auto().fit(case.y[:-7], case.x[:-7]).predict(7, case.x[-7:])
    top = forecast.plot(components=True)
    panels = {ax.get_title("left"): ax for ax in top.figure.axes}
    assert list(panels) == ["Auto forecast", "trend", "season-7", "x-advert", "other"]
    assert_array_equal(panels["trend"].lines[1].get_ydata(), forecast.components()["trend"])
    of_totals = forecast.cumulative().plot(components=True).figure.axes[1]
    assert [len(line.get_ydata()) for line in of_totals.lines] == [0, 7]
    with pytest.raises(ValueError, match="leave ax out"):
        forecast.plot(top, components=True)
    pyplot.close("all")


@settings(max_examples=20)
@given(st.lists(st.integers(1, 40), min_size=1, max_size=4), st.integers(1, 15), st.integers(0, 99))
def test_moving_averages_of_a_batch_are_those_of_each_series(lengths, window, seed):
    draws = np.random.default_rng(seed)
    series = [draws.normal(size=length) * 10.0 ** draws.integers(-9, 9) for length in lengths]
    windows = np.full(len(lengths), window)
    values = np.concatenate(series)
    layout = Layout(np.array(lengths))
    expected = [
        one[max(min(row - window // 2, len(one) - window), 0) :][:window].mean()
        for one in series
        for row in range(len(one))
    ]
    scales = layout.by_row(np.array([np.abs(one).max() for one in series]))
    means = moving_average(layout, values, None, windows, windows // 2)
    assert_allclose(means / scales, expected / scales, atol=1e-12)
    alone = [
        smooth_level(Layout(np.array([len(one)])), one, np.ones(len(one)), windows[:1])
        for one in series
    ]
    assert_array_equal(
        smooth_level(layout, values, np.ones(len(values)), windows), np.hstack(alone)
    )
