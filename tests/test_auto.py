from dataclasses import replace

import holidays
import numpy as np
import pandas as pd
import pytest
from models import wave
from numpy.testing import assert_allclose, assert_array_equal

import tsfast
from tsfast import Auto, BayesianDLS, Naive, Notice, RadialNet, backtest, datasets, forecast, load
from tsfast.methods.auto import fit, selection
from tsfast.methods.auto.net import shipped
from tsfast.methods.auto.waves import wave_lengths


def rmse(model, y, h=1, **settings):
    return backtest(model, y, h, **settings).scores()["rmse"]


@pytest.mark.parametrize("n", [12, 60, 400])
@pytest.mark.parametrize("slope", [2.0, -2.0])
def test_a_trend_goes_on(n, slope):
    y = -5 + slope * np.arange(n + 6) + np.random.default_rng(0).normal(0, 0.05, n + 6)
    assert_allclose(Auto().fit(y[:n]).predict(6).mean, y[n:], atol=1.0)


@pytest.mark.parametrize("n", [60, 600])
def test_noise_is_forecast_by_about_its_mean(n):
    for seed in range(5):
        y = np.random.default_rng(seed).normal(-3, 1, n)
        assert np.abs(Auto().fit(y).predict(12).mean + 3).mean() < 0.6


@pytest.mark.parametrize("n", [40, 400])
def test_counts_with_zeros_stay_at_or_above_zero(n):
    y = np.random.default_rng(0).poisson(0.6, n)
    found = Auto().fit(y).predict(12, level=[95])
    assert found.lower[95].min() == 0
    assert_allclose(found.mean, 0.6, atol=0.4)


@pytest.mark.parametrize("seed", [0, 2])  # both come down to zero after the fit
def test_a_random_walk_is_no_worse_than_naive(seed):
    y = 100 + np.random.default_rng(seed).normal(size=3000).cumsum()
    assert rmse(Auto(), y) < 1.03 * rmse(Naive(), y)


def test_chaos_goes_to_the_radial_net_and_the_summary_says_why():
    y = datasets.chaotic_periodic(600)
    assert rmse(Auto(), y) < 1.1 * rmse(RadialNet(), y)
    first = Auto().fit(y).summary().query("steps == '1'").set_index("model")
    assert first["error"].idxmin() == first["weight"].idxmax() == "RadialNet"
    assert first["weight"].sum() == pytest.approx(1)


def test_seasons_are_found_obeyed_or_left_out():
    assert Auto().fit(wave(60)).seasons_ == Auto().fit(wave(600)).seasons_ == [12]
    assert Auto(seasons=[]).fit(wave(60)).seasons_ == []
    with pytest.warns(Notice, match="season of 500"):
        assert Auto(seasons=[6, 500]).fit(wave(200)).seasons_ == [6]


def test_a_fractional_season_keeps_its_phase():
    truth = 50 + 10 * np.sin(np.arange(700) * 2 * np.pi / 30.44)
    model = Auto(seasons=[30.44]).fit((truth + np.random.default_rng(0).normal(size=700))[:400])
    assert model.seasons_ == [30.44]
    assert np.abs(model.predict(300).mean - truth[400:]).mean() < 1


def test_a_changing_daily_shape_does_not_displace_the_day():
    hours = np.arange(700)
    y = 20 + (5 + hours / 300) * np.sin(hours * np.pi / 12 + hours / 900) ** 3
    series = pd.Series(y.round(1), pd.date_range("2020", periods=700, freq="h"))
    assert Auto().fit(series).seasons_ == [24, 168]


def test_outliers_are_listed_and_drawn():
    y = pd.Series(wave(120), pd.date_range("2010", periods=120, freq="MS"))
    y.iloc[[40, 119]] = 300
    model = Auto().fit(y)
    assert model.outliers_.tolist() == [40, 119]
    rings = [each for each in model.predict(6).plot().lines if "outlier" in each.get_label()]
    assert list(rings[0].get_xdata()) == list(y.index[[40, 119]])
    assert Auto().fit(wave(120)).outliers_.size == 0


def test_an_update_discounts_a_spike_and_follows_a_shift():
    model = Auto().fit(wave(240)).update([400])
    assert model.outliers_.tolist() == [240]
    assert model.predict(12).mean.max() < 30
    assert model.update(400 + wave(60)[1:]).predict(12).mean.min() > 300


def test_peaks_that_recur_are_kept():
    y = np.random.default_rng(0).normal(100, 2, 96) * np.where(np.arange(96) % 12 == 11, 6, 1)
    model = Auto().fit(y)
    assert model.outliers_.size == 0
    assert_allclose(model.predict(12).mean[-1], 600, rtol=0.05)


def test_sparse_demand_has_its_rate_and_its_quantiles():
    draws = np.random.default_rng(0)
    panel = (draws.random((20, 400)) < 0.2) * (1.0 + draws.poisson(4, (20, 400)))
    found = [Auto().fit(y).predict(14) for y in panel]
    assert np.mean([each.mean for each in found]) == pytest.approx(1, abs=0.1)
    quantiles = np.mean([each.quantile([0.5, 0.7, 0.9]) for each in found], axis=(0, 2))
    assert_allclose(quantiles, [0, 0, 5], atol=0.6)


@pytest.mark.parametrize("kind", [Auto, BayesianDLS])
@pytest.mark.parametrize("listed", [False, True])
def test_holidays_are_learned(kind, listed):
    days, known = pd.date_range("2021-01-01", "2023-12-31"), holidays.US(years=[2021, 2022, 2023])
    closed = days.isin(pd.to_datetime(list(known)))
    truth = np.where(closed, 30, 100 + 10 * (days.dayofweek == 4))
    y = pd.Series(truth + np.random.default_rng(0).normal(0, 3, len(days)), days)
    found = kind(holidays=list(known) if listed else "US").fit(y[:-60]).predict(60).mean
    assert np.abs(found - truth[-60:]).max() < 12


@pytest.mark.parametrize(
    ("given", "message"), [("Atlantis", "country's code"), ([3], "must be a date")]
)
def test_bad_holidays_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        Auto(holidays=given)


def test_holidays_without_dates_get_a_notice():
    with pytest.warns(Notice, match="holidays is not used"):
        Auto(holidays="US").fit(wave(60))


def test_one_more_old_point_never_changes_the_kind_of_answer():
    y = pd.Series(
        wave(260, noise=1) + np.arange(260) / 20, pd.date_range("2000", periods=260, freq="MS")
    )
    frame = pd.concat(
        pd.DataFrame({"unique_id": n, "ds": y.index[-n:], "y": y.to_numpy()[-n:]})
        for n in range(20, 261)
    )
    found = forecast(frame, 12)["forecast"].to_numpy().reshape(-1, 12)
    assert np.abs(np.diff(found, axis=0)).mean(axis=1).max() < 1  # the noise's deviation


def test_a_saved_model_keeps_its_own_net(tmp_path, monkeypatch):
    model = Auto().fit(wave(40))
    model.save(tmp_path / "model.tsfast")
    blank = replace(shipped(), weights=0 * shipped().weights)
    for module in (selection, fit):
        monkeypatch.setattr(module, "shipped", lambda: blank)
    expected = model.predict(6).mean
    assert not np.allclose(Auto().fit(wave(40)).predict(6).mean, expected)
    assert_array_equal(load(tmp_path / "model.tsfast").predict(6).mean, expected)


def test_a_million_points():
    y = wave(1_000_012)
    assert_allclose(
        Auto().fit(y[:-12]).predict(12, level=[80]).mean, wave(len(y), noise=0)[-12:], atol=0.3
    )


def test_a_smooth_wave_of_four_rounds_is_a_season_and_a_walk_is_none():
    draws, times = np.random.default_rng(0), np.arange(100)
    waves = [np.sin(times * np.pi / 12 + phase) + draws.normal(0, 0.3, 100) for phase in range(10)]
    fitted = [Auto().fit(each) for each in waves]
    assert [each.seasons_ for each in fitted] == [[24]] * 10
    assert not any("RadialNet" in set(each.summary()["model"]) for each in fitted)
    assert not wave_lengths(draws.normal(size=(2000, 100)).cumsum(axis=1)).any()


def test_days_within_weeks_get_the_same_alone_and_in_a_panel():
    hours, draws = np.arange(600), np.random.default_rng(0)
    shape = 9 + np.sin(hours * np.pi / 12) + (hours % 168 > 120)
    series = [shape[:n] + draws.normal(0, 0.3, n) for n in (600, 100, 520)]
    rows = [
        pd.DataFrame({"unique_id": i, "ds": hours[: len(y)], "y": y}) for i, y in enumerate(series)
    ]
    with pytest.warns(tsfast.Notice, match="a season of 168"):
        found = tsfast.forecast(pd.concat(rows), 5, Auto(seasons=[24, 168]), level=[80])
    alone = Auto(seasons=[24, 168]).fit(series[2])
    assert alone.seasons_ == [24, 168]
    assert_allclose(found["hi-80"][-5:], alone.predict(5, level=[80]).upper[80], rtol=1e-12)
