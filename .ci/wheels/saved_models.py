"""Saves models on one platform, or checks that those of other platforms forecast the same here.

Run it with the repository's tests/ as the working folder, or a copy of that:

    python saved_models.py save FOLDER
    python saved_models.py open FOLDER...

The models are those whose files tests/test_released.py keeps from each release.
"""

import json
import pickle
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import tsfast

sys.path.insert(0, str(Path.cwd()))
from saved import record, record_auto

TOLERANCE = 1e-6  # relative to each forecast; docs/installing.md states it


def save(folder: Path) -> None:
    """Save and pickle every kind of model, and Auto in every kind of job, with their answers."""
    record_auto.record(folder / "auto")
    # Those others need scikit-learn and sktime, which a release is not tested with.
    record.others = dict
    record.settled = dict
    record.record(folder / "models")


def difference(answers: dict[str, Any], expected: dict[str, Any], path: Path) -> float:
    """Return the largest relative difference of the forecasts. All else has to be equal."""
    for key in answers.keys() - {"forecast"}:
        if answers[key] != expected[key]:
            sys.exit(f"{path}: {key} is {answers[key]} here, and was {expected[key]}")
    forecast = np.array(answers["forecast"])
    original = np.array(expected["forecast"])
    np.testing.assert_allclose(forecast, original, TOLERANCE, equal_nan=False, err_msg=str(path))
    moved = forecast != original
    return float(np.abs(forecast[moved] / original[moved] - 1).max(initial=0))


def opened(path: Path) -> Any:
    """Return the model in a saved file or a pickle."""
    return pickle.loads(path.read_bytes()) if path.suffix == ".pickle" else tsfast.load(path)


def check(folder: Path) -> None:
    """Forecast from each model in the folder, update it and forecast again, as its writer did."""
    expected_models = json.loads((folder / "models" / "expected.json").read_text())["models"]
    expected_jobs = json.loads((folder / "auto" / "expected.json").read_text())
    jobs = record_auto.jobs()
    differences = []
    for ending in ("tsfast", "pickle"):
        for name, expected in expected_models.items():
            path = folder / "models" / f"{name}.{ending}"
            answers = record.answers(opened(path), expected["with_x"])
            differences.append(difference(answers, expected, path))
        for name, expected in expected_jobs.items():
            path = folder / "auto" / f"{name}.{ending}"
            answers = record_auto.answers(opened(path), jobs[name])
            differences.append(difference(answers, expected, path))
    print(f"{len(differences)} files from {folder.name} differ by at most {max(differences):.0e}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tsfast.Notice)
    verb = {"save": save, "open": check}[sys.argv[1]]
    for name in sys.argv[2:]:
        verb(Path(name))
