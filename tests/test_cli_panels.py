"""The command's saved panels: forecast --save, update, and a panel in place of FILE."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from shops import COLUMNS, IDS, shops, split

import tsfast
from tsfast.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")
HEADERS = {"shop": "Shop", "item": "Item", "ds": "Day", "y": "Sold"}
COMMAND = [sys.executable, "-m", "tsfast"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run_command(words, status=0):
        assert main(words.split()) == status
        out, run_command.said = capsys.readouterr()
        return pd.read_csv(io.StringIO(out)) if out else None

    return run_command


def write(rows, name):
    rows.rename(columns=HEADERS).to_csv(name, index=False, date_format="%d/%m/%Y")


@pytest.fixture
def parts(run):
    """The days of the updates, 1 and 2 March, could be read either way by themselves."""
    past, first, second, plan = split(shops(63), 1, 1, 3)
    for name, rows in {"past": past, "first": first, "second": second}.items():
        write(rows, f"{name}.csv")
    write(pd.concat([first, second, plan]).drop(columns="y"), "plan.csv")
    run("forecast past.csv --id Shop,Item --column Sold --future plan.csv --save panel.tsfast")
    return past, first, second, plan


def test_a_night_is_the_panels_own_update(run, parts):
    past, first, second, plan = parts
    for name in ("first", "second", "second"):
        run(f"update panel.tsfast {name}.csv")
    assert "already held the 6 rows" in run.said
    ahead = run("forecast panel.tsfast --future plan.csv --level 80 --plot ahead.png --explain")
    panel = tsfast.fit_panel(past, id_col=IDS, x_cols=COLUMNS).update(first).update(second)
    assert_allclose(ahead["hi-80"], panel.predict(3, plan, level=[80])["hi-80"])
    assert list(ahead["unique_id"][:4]) == ["north/0"] * 3 + ["north/1"]


def test_an_update_lists_the_anomalies_among_its_rows(run):
    data = shops(100)[[*IDS, "ds"]].assign(y=np.random.default_rng(0).normal(50, 1, 600))
    data.loc[[90, 399], "y"] = 5
    for name, rows in zip(("past", "day"), split(data, 1), strict=True):
        write(rows, f"{name}.csv")
    run("forecast past.csv --id Shop,Item --save panel.tsfast")
    flagged = run("update panel.tsfast day.csv --plot flagged.png")
    assert flagged[["unique_id", "ds", "y"]].to_numpy().tolist() == [["south/0", "2023-04-11", 5]]


def test_a_panel_that_a_program_saved_is_read_by_its_own_names(run):
    past, day = split(shops(40)[[*IDS, "ds", "y"]], 1)
    names = {"id_col": ["Shop", "Item"], "time_col": "Day", "target_col": "Sold"}
    panel = tsfast.fit_panel(pl.from_pandas(past.rename(columns=HEADERS)), totals=[[]], **names)
    panel.save("panel.tsfast")
    day.rename(columns=HEADERS).to_csv("day.csv", index=False)
    run("update panel.tsfast day.csv")
    ahead = run("forecast panel.tsfast --horizon 1")
    assert list(ahead) == ["unique_id", "ds", "forecast"] and ahead["unique_id"].iloc[-1] == "*/*"
    assert_allclose(
        ahead["forecast"], panel.update(day.rename(columns=HEADERS)).predict(1)["forecast"]
    )


def test_totals_add_up_and_future_may_be_by_shop(run):
    data = shops(40)[[*IDS, "ds", "y"]]
    data["rain"] = np.sin(data["ds"].dt.day ** 2 + (data["shop"] == "north"))
    past, plan = split(data, 2)
    write(past, "past.csv")
    write(plan[["shop", "ds", "rain"]].drop_duplicates(), "plan.csv")
    flags = "--future plan.csv --totals all shop --cumulative --quantiles 0.95 --plot totals.png"
    ahead = run(f"forecast past.csv --id Shop,Item --column Sold {flags}")
    by_id = ahead.groupby("unique_id", sort=False)["forecast"].last()
    assert list(by_id.index[6:]) == ["*/*", "north/*", "south/*"]
    assert by_id["*/*"] == pytest.approx(by_id[:6].sum())
    assert by_id["north/*"] == pytest.approx(by_id[:3].sum())


def test_rows_without_times_follow_on(run):
    pd.DataFrame({"level": [1, 2, 9] * 9}).to_csv("past.csv", index=False)
    pd.DataFrame({"level": [1, 2]}).to_csv("more.csv", index=False)
    run("forecast past.csv --save panel.tsfast")
    run("update panel.tsfast more.csv")
    assert run("forecast panel.tsfast --horizon 1").iloc[0, 1:].tolist() == pytest.approx([29, 9])


def test_a_day_without_rows_sums_to_zero_in_an_update_too(run):
    log = pd.DataFrame({"item": "soap", "when": pd.date_range("2024-01-01", periods=90, freq="8h")})
    log.assign(sold=1)[:60].to_csv("past.csv", index=False)
    log.assign(sold=1)[66:69].to_csv("more.csv", index=False)
    run("forecast past.csv --id item --freq daily --agg sum --save panel.tsfast")
    run("update panel.tsfast more.csv")
    assert list(tsfast.load("panel.tsfast")["soap"].components()["y"][-4:]) == [3, 0, 0, 3]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("forecast panel.tsfast", "needs --future"),
        ("forecast panel.tsfast --model ar", "--model was settled"),
        ("forecast past.csv --save past.csv", "already in use"),
        ("forecast past.csv --id Shop,Item --column Sold --totals town", "the ids are Shop, Item"),
        ("update panel.tsfast plan.csv", "no column 'Sold'"),
        ("update past.csv first.csv", "not a model saved by tsfast"),
    ],
)
def test_mistakes_are_named(run, parts, words, message):
    run(words, status=2)
    assert message in run.said


def test_two_updates_at_once_lose_nothing(run, parts):
    commands = [[*COMMAND, "update", "panel.tsfast", f"{n}.csv"] for n in ("first", "second")]
    running = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in commands]
    assert [process.wait() for process in running] == [0, 0]
    assert tsfast.load("panel.tsfast")["north", "0"].components()["y"].count() == 60


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_the_old_file_whole(run, parts, tmp_path):
    import resource

    before = sorted(tmp_path.iterdir()), (tmp_path / "panel.tsfast").read_bytes()
    done = subprocess.run(
        [*COMMAND, "update", "panel.tsfast", "first.csv"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert (sorted(tmp_path.iterdir()), (tmp_path / "panel.tsfast").read_bytes()) == before
