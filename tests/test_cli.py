import errno
import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from models import wave
from numpy.testing import assert_allclose

import tsfast
from tsfast.cli import main
from tsfast.cli.settings import MODEL_NAMES


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs the command in a folder that holds a.csv, and returns its table and what it said."""
    monkeypatch.chdir(tmp_path)
    days = pd.date_range("2020-01-01", periods=120, freq="MS")
    pd.DataFrame({"month": days, "sales": wave(120)}).to_csv("a.csv", index=False)

    def command(line, status=0):
        try:
            assert main(line.split()) == status
        except SystemExit as stop:
            assert stop.code == status
        out, err = capsys.readouterr()
        return pd.read_csv(io.StringIO(out)) if out else None, err

    return command


def test_forecast_gives_what_the_library_does(run):
    table, said = run("forecast a.csv --horizon 3 --level 80 95 --plot a.png --explain")
    expected = tsfast.forecast(tsfast.read("a.csv"), 3, level=[80, 95])
    assert list(table) == list(expected)
    assert list(table["ds"]) == ["2030-01-01", "2030-02-01", "2030-03-01"]
    assert_allclose(table.iloc[:, 2:], expected.iloc[:, 2:], rtol=1e-14)
    assert "seasons=[12]" in said
    assert os.path.getsize("a.png") > 5000


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_model_is_reachable(run, name):
    quick = {"neuralnet": "--set max_epochs=300", "hybrid": "--set net.max_epochs=300"}
    table, _ = run(f"forecast a.csv --horizon 2 --model {name} {quick.get(name, '')}")
    assert table["forecast"].between(10, 30).all()


def test_backtest_shows_the_naive_forecast_and_shares_out_settings(run):
    line = "backtest a.csv --horizon 4 --model ar bayesiandls --set order=2 seasons=12 lags=1,2"
    table, _ = run(f"{line} --level 80 --plot b.svg")
    assert list(table["model"]) == ["ar", "bayesiandls", "naive", "seasonal naive"]
    seasonal = tsfast.backtest(tsfast.Naive(season=12), wave(120), 4)
    assert table["mae"][3] == pytest.approx(seasonal.scores()["mae"])
    model = tsfast.BayesianDLS(seasons=[12], lags=[1, 2])
    assert table["rmse"][1] == pytest.approx(tsfast.backtest(model, wave(120), 4).scores()["rmse"])


def test_explanatory_columns(run):
    price = np.random.default_rng(0).normal(size=102)
    rows = pd.DataFrame(
        {"ds": pd.date_range("2020-01-01", periods=102), "y": 9 - price, "price": price}
    )
    rows[:100].to_csv("x.csv", index=False)
    rows[100:].drop(columns="y").to_csv("next.csv", index=False)
    assert "price: not used" in run("forecast x.csv --horizon 2")[1]
    assert_allclose(
        run("forecast x.csv --horizon 2 --future next.csv")[0]["forecast"],
        rows["y"][100:],
        atol=0.01,
    )
    assert run("backtest x.csv --explanatory")[0]["rmse"][0] < 0.01


def test_turns(run):
    table, _ = run("turns a.csv --threshold 0.3 --next --level 80 --plot t.png")
    found = tsfast.turning_points(wave(120), 0.3)
    assert list(table["index"][:-1]) == list(found.index)
    assert (table["confirmed_at"][:-1] > table["ds"][:-1]).all()
    assert list(table["status"][-2:]) == ["confirmed", "forecast"]
    assert table["kind"].iloc[-1] != table["kind"].iloc[-2]
    assert "no turn" in run("turns a.csv --threshold 99 --mode absolute --plot t.png")[1]
    assert run("turns a.csv --profile --plot p.png")[0]["count"].is_monotonic_decreasing


def test_direction_says_whether_there_is_skill(run):
    week = np.resize([0, 3, 6, 2, 5, 8, 4], 900)
    np.savetxt("week.csv", week + np.random.default_rng(0).normal(size=900))
    table, said = run("direction week.csv --plot d.png")
    assert table["verdict"][0] == "evidence of skill"
    assert len(table) == 4
    np.savetxt("walk.csv", np.random.default_rng(0).normal(size=900).cumsum())
    table, said = run("direction walk.csv --set model=neuralnet model.max_epochs=30")
    assert "no evidence of skill" in said
    assert abs(table["prob_up"][0] - 0.5) < 0.05


def test_formulas_and_dollars_stay_text(run):
    ids = np.repeat(["=1+1", "$\\a$ b", "-5"], 12)
    pd.DataFrame({"unique_id": ids, "ds": list(range(12)) * 3, "y": 1.5}).to_csv(
        "f.csv", index=False
    )
    assert run("forecast f.csv --horizon 1 --output out.csv --plot f.png")[0] is None
    assert set(pd.read_csv("out.csv")["unique_id"]) == {"'=1+1", "$\\a$ b", "-5"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("forecast none.csv --horizon 1", "No such file"),
        ("forecast a.csv --level eighty", "percentages"),
        ("forecast a.csv --freq often", "monthly"),
        ("forecast a.csv --output a.txt", ".csv, .json, .parquet, .xlsx"),
        ("forecast a.csv --output result", ".csv, .json, .parquet, .xlsx"),
        ("forecast a.csv --plot a.png --plot-series costs", "no series 'costs'"),
        ("turns a.csv --threshold 5% --mode absolute", "not a percentage"),
        ("forecast a.csv --horizon 0", "at least 1"),
        ("forecast a.csv --horizon 99999999999", "at most 1,000,000"),
        ("forecast a.csv --horizon 1 --model arima", "invalid choice"),
        ("forecast a.csv --horizon 1 --set k=3", "no setting 'k'"),
        ("forecast a.csv --horizon 1 --set seasons", "KEY=VALUE"),
        ("forecast a.csv --horizon 1 --model ar --set order=two", "whole number"),
        ("forecast a.csv --horizon 1 --level 100", "percentage"),
        ("forecast a.csv --horizon 1 --column price", "price"),
        ("forecast a.csv --horizon 1 --plot a.doc", ".png"),
        ("forecast a.csv --horizon 1 --plot no/a.png", "folder"),
        ("forecast a.csv --horizon 1 --output a.csv", "already in use"),
        ("backtest a.csv --horizon 100", "needs at least 160 values"),
        ("turns a.csv --threshold 20", "absolute mode"),
        ("turns a.csv --threshold 0.2 --level 80", "--next"),
    ],
)
def test_bad_input_gets_one_message_and_no_file(run, line, message):
    command, rest = line.split(" ", 1)
    table, said = run(f"{command} --output out.csv {rest}", status=2)
    assert table is None
    (error,) = (line for line in said.splitlines() if not line.startswith("tsfast: read "))
    assert message in error
    assert os.listdir() == ["a.csv"]


def test_demo_beats_the_naive_forecast(run):
    table, _ = run("demo")
    assert table["nmse"][0] < 0.05 < 1 < table["nmse"][1]
    assert os.path.exists("demo.png")


def test_standard_input_and_info():
    def output(*words, given=None):
        command = [sys.executable, "-m", "tsfast", *words]
        return subprocess.run(
            command, input=given, capture_output=True, text=True, check=True
        ).stdout

    assert output(
        "forecast", "-", "--horizon", "1", "--model", "naive", given="1\n2\n5\n"
    ).endswith(",3,5.0\n")
    assert f"version: {tsfast.__version__}" in output("info")


def test_it_says_what_it_read(run):
    table, said = run("forecast a.csv")
    assert said.splitlines()[0] == (
        "tsfast: read 'sales': 1 series, 120 values from 2020-01-01 to 2029-12-01, monthly; "
        f"the last value is {wave(120)[-1]:.15g}"
    )
    assert len(table) == 12
    for command in ("backtest a.csv", "turns a.csv --threshold 30%", "direction a.csv"):
        assert said.splitlines()[0] in run(command)[1]


@pytest.mark.parametrize(
    ("freq", "words", "h"),
    [
        ("min", "every minute", 60),
        ("30min", "every 30 minutes", 48),
        ("h", "hourly", 24),
        ("bh", "hourly in opening hours", 8),
        ("D", "daily", 14),
        ("B", "daily on working days", 10),
        ("W", "weekly", 13),
        ("SMS", "twice monthly", 24),
        ("QS", "quarterly", 8),
        ("YS", "yearly", 5),
    ],
)
def test_the_horizon_suits_the_step(run, freq, words, h):
    times = pd.date_range("1950", periods=100 + h, freq=freq)
    pd.DataFrame({"ds": times[:100], "y": wave(100)}).to_csv("b.csv", index=False)
    table, said = run("forecast b.csv --model naive")
    assert f", {words};" in said
    assert list(pd.to_datetime(table["ds"])) == list(times[100:])


@pytest.mark.parametrize(
    ("line", "same"),
    [
        ("forecast a.csv --level 80,95", "forecast a.csv --level 80 95"),
        ("forecast a.csv --freq quarterly", "forecast a.csv --freq QS"),
        ("forecast a.csv --freq Monthly --na -99,9 --na -- M", "forecast a.csv"),
        ("turns a.csv --threshold 35%", "turns a.csv --threshold 0.35"),
        ("backtest a.csv --model ar,naive", "backtest a.csv --model ar"),
    ],
)
def test_everyday_spellings(run, line, same):
    pd.testing.assert_frame_equal(run(line)[0], run(same)[0])


@pytest.mark.parametrize("ending", ["json", "parquet", "xlsx"])
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_output_goes_by_its_ending_and_keeps_text(run, ending, zone):
    ids, hours = (
        ["#N/A", "007", "=1+1", "Zoë"],
        pd.date_range("2024", periods=12, freq="h", tz=zone),
    )
    rows = pd.DataFrame({"unique_id": np.repeat(ids, 10), "ds": list(hours[:10]) * 4, "y": 1 / 3})
    rows.to_csv("b.csv", index=False)
    run(f"forecast b.csv --model naive --horizon 2 --output out.{ending}")
    found = tsfast.read(f"out.{ending}")
    assert list(found["unique_id"]) == list(np.repeat(ids, 2))
    assert (list(found["ds"]), list(found["y"])) == (list(hours[10:]) * 4, [1 / 3] * 8)
    for command in ("turns a.csv --threshold 30% --next", "direction a.csv", "backtest a.csv"):
        run(f"{command} --output out.{ending}")


@pytest.mark.parametrize("timed", [True, False])
def test_flags_and_words_serve_as_explanatory_series(run, timed):
    draws = np.random.default_rng(0)
    rows = pd.DataFrame(
        {"day": pd.date_range("2024", periods=127), "sale": draws.random(127) < 0.3}
    )
    rows["advert"] = draws.choice(["none", "flyer", "tv"], 127)
    rows["y"] = 100 + 50 * rows["sale"] + rows["advert"].map({"none": 0, "flyer": 20, "tv": 70})
    rows = rows if timed else rows.drop(columns="day")
    rows[:120].to_csv("b.csv", index=False)
    rows[120:].drop(columns="y").to_csv("next.csv", index=False)
    assert_allclose(
        run("forecast b.csv --future next.csv")[0]["forecast"], rows["y"][120:], rtol=0.01
    )
    assert run("backtest b.csv --explanatory")[0]["mae"][0] < 1


def test_a_backtest_takes_no_calendar_from_the_end_of_the_file(run):
    days = pd.bdate_range("2022-01-03", periods=100).append(pd.date_range("2022-05-21", periods=2))
    pd.DataFrame({"ds": days, "y": np.minimum(days.dayofweek, 4)}).to_csv("b.csv", index=False)
    assert "repeats the last 5 steps" in run("backtest b.csv --model naive")[1]


def test_a_picture_says_what_it_leaves_out(run):
    pd.DataFrame({"t": range(500), **{n: wave(500) for n in "abcde"}}).to_csv("b.csv", index=False)
    line = "forecast b.csv --column all --model naive --plot b.svg"
    assert "first 4 of 5 series" in run(line)[1]
    run(f"{line} --plot-series e")
    picture = Path("b.svg").read_text()
    assert "e: Naive forecast" in picture
    assert "a: Naive forecast" not in picture
    assert "last 200 of 500 values" in picture


@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.ENOMEM, "Cannot allocate memory")])
def test_running_out_of_memory_says_so(run, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(tsfast.cli.inputs, "reading", fail)
    assert "out of memory" in run("forecast a.csv", status=2)[1]


def test_help_has_examples_and_every_models_settings(capsys):
    with pytest.raises(SystemExit):
        main(["forecast", "--help"])
    text = capsys.readouterr().out
    assert "tsfast forecast sales.csv" in text
    assert all(f"\n  {name} " in text for name in MODEL_NAMES)
    assert "max_epochs=auto" in text


def test_quantiles_and_bounds(run):
    table, _ = run("forecast a.csv --quantiles 0.1,0.5 0.9 --bounds -5,22 --plot a.png")
    expected = tsfast.forecast(tsfast.read("a.csv"), 12, quantiles=[0.1, 0.5, 0.9], bounds=(-5, 22))
    assert list(table)[3:] == ["q-0.1", "q-0.5", "q-0.9"]
    assert_allclose(table.iloc[:, 2:], expected.iloc[:, 2:], rtol=1e-14)
    assert table["q-0.9"].max() == 22
    assert run("forecast --bounds 21 none a.csv")[0]["forecast"].min() == 21
    assert "between 0 and 1" in run("forecast a.csv --quantiles 10,90", 2)[1]


def test_a_backtest_of_several_series_ends_with_their_means(run):
    data = pd.DataFrame(
        {"id": np.repeat(["a", "b"], 60), "t": np.tile(np.arange(60), 2), "y": wave(120)}
    )
    data.to_csv("b.csv", index=False)
    table, said = run("backtest b.csv --model ar --horizon 4 --windows 2 --level 80")
    expected = tsfast.backtest_panel(
        tsfast.read("b.csv"), 4, tsfast.AR(), windows=2, level=[80]
    ).scores()
    assert_allclose(table.query("model == 'ar'").iloc[:, 2:], expected.iloc[:, 1:], rtol=1e-12)
    summary = said.partition("the mean over all 2 series:")[2].splitlines()
    assert f"{expected['mase'].mean():.6g}" in summary[2].split()
    assert summary[-1].split()[:3] == ["seasonal", "naive", "2"]
