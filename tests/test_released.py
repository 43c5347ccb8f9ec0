"""What each release saved, pickled and forecast, as the scripts in tests/saved recorded it."""

import json
import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from saved import record, record_auto, record_panel

import tsfast

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")
RELEASES = sorted(Path(__file__).parent.glob("saved/*/recorded"))
AUTO_RELEASES = sorted(Path(__file__).parent.glob("saved/*/auto"))
PANEL_RELEASES = sorted(Path(__file__).parent.glob("saved/*/panel"))
NEEDS = {"sktime": "sktime", "k-neighbors": "sklearn", "net-regressor": "sklearn"}


def every(kind):
    cases = [
        pytest.param(folder, name, expected, id=f"{folder.parent.name}-{name}")
        for folder in RELEASES
        for name, expected in json.loads((folder / "expected.json").read_text())[kind].items()
    ]
    return pytest.mark.parametrize(("folder", "name", "expected"), cases)


@every("models")
@pytest.mark.parametrize("ending", ["tsfast", "pickle"])
def test_a_released_model_forecasts_and_updates_as_it_did(folder, name, expected, ending, tmp_path):
    path = folder / f"{name}.{ending}"
    model = tsfast.load(path) if ending == "tsfast" else pickle.loads(path.read_bytes())
    model.save(tmp_path / "again")
    for each in (model, tsfast.load(tmp_path / "again")):
        found = record.answers(each, expected["with_x"])
        assert (found["repr"], found["times"]) == (expected["repr"], expected["times"])
        assert_allclose(found["forecast"], expected["forecast"], rtol=1e-6)


@every("others")
def test_released_pickles_of_results_and_adapters_keep_working(folder, name, expected):
    pytest.importorskip(NEEDS.get(name, "tsfast"))
    thing = pickle.loads((folder / f"{name}.pickle").read_bytes())
    assert_allclose(record.used(name, thing), expected, rtol=1e-6)


@every("backtests")
def test_given_settings_mean_what_they_did(folder, name, expected):
    assert_allclose(record.backtested(record.settled()[name]), expected, rtol=1e-5)


@pytest.mark.parametrize("ending", ["tsfast", "pickle"])
@pytest.mark.parametrize("name", record_auto.jobs())
@pytest.mark.parametrize("folder", AUTO_RELEASES, ids=lambda folder: folder.parent.name)
def test_a_released_auto_keeps_its_forecasts_in_each_kind_of_job(folder, name, ending, tmp_path):
    path = folder / f"{name}.{ending}"
    model = tsfast.load(path) if ending == "tsfast" else pickle.loads(path.read_bytes())
    model.save(tmp_path / "again")
    for opened in (model, tsfast.load(tmp_path / "again")):
        expected = json.loads((folder / "expected.json").read_text())[name]
        answers = record_auto.answers(opened, record_auto.jobs()[name])
        assert_allclose(answers.pop("forecast"), expected.pop("forecast"), rtol=1e-6)
        assert answers == expected


@pytest.mark.parametrize("ending", ["tsfast", "pickle"])
@pytest.mark.parametrize("folder", PANEL_RELEASES, ids=lambda folder: folder.parent.name)
def test_a_released_panel_forecasts_and_updates_as_it_did(folder, ending):
    path = folder / f"panel.{ending}"
    panel = tsfast.load(path) if ending == "tsfast" else pickle.loads(path.read_bytes())
    expected = json.loads((folder / "expected.json").read_text())
    answers = record_panel.answers(panel)
    assert_allclose(answers.pop("forecast"), expected.pop("forecast"), rtol=1e-6)
    assert answers == expected
