"""tests/saved holds a file of each model in each released format. They are never rewritten."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from models import every_model, fresh, numbers, wave
from numpy.testing import assert_allclose, assert_array_equal

import tsfast
from tsfast import TurnForecaster, archive, load

SAVED = Path(__file__).parent / "saved"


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
        found = [turn.value, turn.index, turn.lower[80].value]
    else:
        found = numbers(model.predict(2, level=[80]))
    assert_allclose(found, record["forecast"], rtol=1e-6)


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
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(path.with_name("changed"), "w") as new:
        header = json.loads(old.read("model.json"))
        change(header)
        for name in old.namelist():
            new.writestr(name, json.dumps(header) if name == "model.json" else old.read(name))
    return path.with_name("changed")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header: header.update(version=99), "newer .* upgrade tsfast"),
        (lambda header: header.update(format="other"), "not a model saved by tsfast"),
        (lambda header: header["content"].update(model="Popen"), "damaged"),
        (lambda header: header.update(content=[1]), "damaged"),
        (lambda header: header["content"]["state"].update(_trained_on=0.5), "damaged"),
        (lambda header: header["content"]["state"].update(lags=[-1]), "damaged"),
    ],
)
def test_newer_and_foreign_files_are_named_as_such(whole, change, message):
    with pytest.raises(ValueError, match=message):
        load(rewritten(whole[0], change))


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
