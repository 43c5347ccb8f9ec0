"""tests/saved holds a file of each model in each released format. They are never rewritten."""

import json
import pickle
import re
import zipfile
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import every_model, fresh, numbers, wave
from numpy.testing import assert_allclose, assert_array_equal

import tsfast
from tsfast import TurnForecaster, load
from tsfast._records import CLASSES, is_ours
from tsfast.models.catalog import MODELS
from tsfast.storage import archive

SAVED = Path(__file__).parent / "saved"


@pytest.mark.filterwarnings("ignore::tsfast.Notice")
@every_model
def test_a_loaded_model_forecasts_and_updates_as_the_saved_one(model, tmp_path):
    times = pd.date_range("2023-10-22", periods=210, freq="h", tz="Europe/Berlin")
    y, x = pd.Series(wave(210), times), pd.DataFrame({"heat": wave(213, seed=1)})
    y.iloc[50] = np.nan
    saved = fresh(model).fit(y[:200], x[:200])
    saved.save(tmp_path / "model")
    loaded = load(tmp_path / "model")
    assert (type(loaded), repr(loaded)) == (type(saved), repr(saved))
    for end in (200, 210):
        theirs, ours = (
            each.update(y[200:end], x[200:end]).predict(3, x[end : end + 3], [80])
            for each in (saved, loaded)
        )
        assert_array_equal(numbers(ours), numbers(theirs))
        assert ours.index.equals(theirs.index)


@pytest.mark.parametrize("method", ["conditional", "shortcut", "iterated"])
def test_a_loaded_turn_forecaster_does_too(method, tmp_path):
    y = tsfast.datasets.lorenz(3000, dt=0.03) + 30
    saved = TurnForecaster(0.2, method=method).fit(y[:2800])
    saved.save(tmp_path / "model")
    assert load(tmp_path / "model").update(y[2800:]).predict([80]) == saved.update(
        y[2800:]
    ).predict([80])


def test_every_format_has_its_files():
    assert {folder.name for folder in SAVED.glob("v*")} == {
        f"v{n + 1}" for n in range(archive.VERSION)
    }


@pytest.mark.parametrize("path", sorted(SAVED.glob("*/*.tsfast")), ids=lambda path: path.stem)
def test_released_files_keep_opening(path):
    record = json.loads(path.with_name("expected.json").read_text())[path.stem]
    model = load(path).update(record["update"])
    if isinstance(model, TurnForecaster):
        turn = model.predict([80])
        assert_allclose([turn.value, turn.index, turn.lower[80].value], record["forecast"], 1e-6)
    else:  # a later release may work the intervals out anew
        found = numbers(model.predict(2, level=[80]))
        assert_allclose(found[0], record["forecast"][0], rtol=1e-6)
        assert (found[1] < found[2]).all()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "model"
    model = tsfast.BayesianDLS().fit(wave(60))
    model.save(path)
    return path, model.predict(3).mean


@given(st.data())
def test_damage_is_an_error_or_changes_nothing(whole, data):
    path, expected = whole
    raw = bytearray(path.read_bytes())
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(raw)))
        raw[at : at + data.draw(st.sampled_from([0, 1, 1, 9, 10**6]))] = data.draw(
            st.binary(max_size=2)
        )
    path.with_name("damaged").write_bytes(raw)
    try:
        found = load(path.with_name("damaged"))
    except ValueError as error:
        assert "damaged" in str(error).rpartition("/")[2][8:] or "not a model" in str(error)
    else:
        assert_array_equal(found.predict(3).mean, expected)


def rewritten(path, change):
    """With a digest that suits the change, so that what lies behind that check is reached."""
    content, arrays = archive.read(path)
    archive.write(path.with_name("changed"), change(content) or content, arrays)
    return path.with_name("changed")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda content: content.update(model="subprocess.Popen"), "Popen', which is not defined"),
        (lambda content: content["fitted"].update(kind="Popen"), r"damaged \(LookupError\('Popen"),
        (lambda content: {"record": "Popen", "state": {}}, r"damaged \(KeyError\('Popen"),
        (lambda content: [1], "damaged .*holds no model"),
        (lambda content: content["fitted"]["state"].update(more=1), "damaged .*'more'"),
        (lambda content: content["settings"].update(lags=[-1]), "damaged .*lags must be"),
    ],
)
def test_a_file_can_build_only_known_classes(whole, change, message):
    with pytest.raises(ValueError, match=message):
        load(rewritten(whole[0], change))


@pytest.mark.parametrize(
    ("member", "old", "new", "message"),
    [
        ("model.json", b'"version": 3', b'"version": 99', "newer .* upgrade tsfast"),
        ("model.json", b'"version": 3', b'"version": 1', "damaged"),
        ("model.json", b"tsfast-model", b"other", "not a model saved by tsfast"),
        ("model.json", b'"trained_from": 0', b'"trained_from": 1', "damaged"),
        ("arrays/0", wave(60)[:1].tobytes(), bytes(8), "damaged"),
    ],
)
def test_edited_newer_and_foreign_files_are_named_as_such(whole, member, old, new, message):
    edited = whole[0].with_name("edited")
    with zipfile.ZipFile(whole[0]) as given, zipfile.ZipFile(edited, "w") as made:
        assert old in given.read(member)
        for name in given.namelist():
            raw = given.read(name)
            made.writestr(name, raw.replace(old, new) if name == member else raw)
    with pytest.raises(ValueError, match=message):
        load(edited)


def test_a_newer_pickle_is_named_as_such(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(archive, "VERSION", 99)
        raw = pickle.dumps(tsfast.AR())
    with pytest.raises(ValueError, match=r"newer .* upgrade tsfast"):
        pickle.loads(raw)


def test_the_keys_of_the_format_are_those_documented():
    assert tsfast.FittedPanel  # whose records are known once it has been imported
    page = (Path(__file__).parents[1] / "docs" / "format.md").read_text("utf-8")
    documented = dict(re.findall(r"^\| `([a-z-]+)` \| `(.*)` \|$", page, re.MULTILINE))
    ours = {kind: cls for kind, cls in CLASSES.items() if is_ours(cls)}
    assert documented == {kind: " ".join(each.name for each in fields(ours[kind])) for kind in ours}


@every_model
def test_a_pickle_names_no_private_class_and_holds_no_cache(model):
    fitted = fresh(model).fit(wave())
    before = pickle.dumps(fitted)
    ahead = fitted.predict(3, level=[80])
    assert len(pickle.dumps(fitted)) == len(before)
    modules = set(re.findall(rb"tsfast\.[a-z_.]+", before))
    assert modules <= {b"tsfast._records", *(each.__module__.encode() for each in MODELS)}
    assert_array_equal(pickle.loads(pickle.dumps(ahead)).sample(3), ahead.sample(3))


def test_a_subclass_is_opened_as_itself(tmp_path):
    class Mine(tsfast.AR):
        pass

    Mine(order=2).fit(wave()).save(tmp_path / "model")
    assert type(load(tmp_path / "model")) is Mine


@pytest.mark.parametrize(
    "model",
    [
        tsfast.Analog(dim=3, k=3, local="mean", upsample=1, window=200),
        tsfast.BayesianDLS(seasons=[5], window=100),
        tsfast.NeuralNet(dim=3, select="recent", examples=20, max_epochs=5, window=90),
        tsfast.Direction(model=tsfast.BayesianDLS(window=100)),
    ],
    ids=lambda model: type(model).__name__,
)
@pytest.mark.parametrize("dated", [False, True])
def test_a_window_bounds_what_update_keeps_and_changes_no_forecast(model, dated, tmp_path):
    y = pd.Series(wave(9000), pd.bdate_range("1990-01-01", periods=9000) if dated else None)
    y.iloc[[3000, 8990]] = np.nan
    y = y.drop(y.index[[100, 5000, 8900]]) if dated else y
    looped, step = fresh(model).fit(y.iloc[:203]), len(y) - 206
    for rows in np.array_split(np.arange(203, 203 + step), 7):
        looped.update(y.iloc[rows])
    looped.save(tmp_path / "model")
    assert (tmp_path / "model").stat().st_size < 60_000
    found = numbers(load(tmp_path / "model").predict(3, level=[80]))
    expected = numbers(tsfast.backtest(model, y, 3, start=203, step=step, level=[80]))[:, -1]
    assert_allclose(found, expected, rtol=1e-9)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    model, path = tsfast.Naive().fit([1, 2]), tmp_path / "model"
    with pytest.raises(ValueError, match="not fitted"):
        tsfast.Naive().save(path)
    model.save(path)

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(zipfile.ZipFile, "writestr", full)
    with pytest.raises(OSError, match="No space"):
        model.update([3]).save(path)
    assert load(path).predict(1).mean == [2]
    assert list(tmp_path.iterdir()) == [path]
