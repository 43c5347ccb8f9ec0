import _thread
import pickle
import threading

import numpy as np
import pytest
from awkward import seeds, series
from hypothesis import given
from hypothesis import strategies as st

from tsfast.kernels import turns as kernel
from tsfast.kernels.turns import TurnScanner, turning_points
from tsfast.reference import turns as twin

COLUMNS = ("index", "value", "kind", "confirmed_at")
both = pytest.mark.parametrize("find", [turning_points, twin.turning_points])


def listed(*pieces):
    columns = [np.concatenate([getattr(each, name) for each in pieces]) for name in COLUMNS]
    return [column.tolist() for column in columns], pieces[-1].pending


@st.composite
def scans(draw):
    y = draw(series(most=700))
    mode = draw(st.sampled_from(["relative", "percent", "absolute"]))
    share = draw(st.sampled_from([1e-18, 0.01, 0.2, 0.5, 0.99]))
    low, high = np.nanmin(y, initial=0), np.nanmax(y, initial=0)
    if mode == "absolute":
        return y, max(share * (high - low), 5e-324), mode
    return np.maximum(y - low, 5e-324 * (mode == "percent")), share, mode


@given(scans())
def test_equals_the_twin(simd, job):
    assert listed(turning_points(*job)) == listed(twin.turning_points(*job))


@given(scans(), seeds)
def test_a_stream_gives_the_same_turns_however_it_is_cut(simd, job, seed):
    y, *settings = job
    scanner, pieces = TurnScanner(*settings), []
    for values in np.split(y, np.sort(np.random.default_rng(seed).integers(0, len(y) + 1, 9))):
        pieces.append(scanner.push(values))
        scanner = pickle.loads(pickle.dumps(scanner))
    assert listed(*pieces) == listed(turning_points(*job))
    assert scanner.pending == pieces[-1].pending


def test_long_legs_and_gaps_across_slices(simd, monkeypatch):
    monkeypatch.setattr(kernel, "_SLICE", 1000)
    y = np.random.default_rng(0).integers(-1, 2, 30_000).cumsum().astype(float)
    y[:100] = y[150:300] = y[4900:6200] = np.nan
    for threshold in (3, 30, 3000):
        job = y, threshold, "absolute"
        assert listed(turning_points(*job)) == listed(twin.turning_points(*job))


@both
def test_known_answers(find):
    prices = [1, 1.2, 1.5, 1.8, 2.4, 3.3, 2.4, 1.5, 1.6]
    assert listed(find(prices, 0.2, "percent")) == ([[0, 5], [1, 3.3], [-1, 1], [1, 6]], 7)
    assert listed(find([1, 3, 3, 1, 1], 2, "absolute")) == ([[0, 2], [1, 3], [-1, 1], [1, 3]], 4)
    assert find([0, 1, 0, 2], 1, "absolute").index.tolist() == [0, 1, 2]
    assert find([0, 1, 0, 2], 0.5).index.tolist() == [0, 1, 2]
    assert find([-1, -2, -1], 1, "absolute").kind.tolist() == [1, -1]
    for flat in ([], [np.nan], [0] * 100, [7] * 100):
        assert listed(find(flat, 0.1)) == ([[], [], [], []], None)


@both
@pytest.mark.parametrize(
    ("start", "end", "threshold", "mode"),
    [(100, 110, 0.1, "percent"), (0.1, 0.3, 0.2, "absolute"), (3, 2, 0.4, "relative")],
)
def test_a_move_of_just_the_threshold_counts(find, start, end, threshold, mode):
    assert len(find([start, end], threshold, mode)) == 1
    assert len(find([start, end], threshold * (1 + 1e-8), mode)) == 0


def test_a_confirmed_turn_never_moves():
    y = np.random.default_rng(1).normal(size=400).cumsum()
    whole = turning_points(y, 2, "absolute")
    for end in range(len(y)):
        known = whole.index[whole.confirmed_at < end]
        assert np.array_equal(turning_points(y[:end], 2, "absolute").index, known)


@both
@pytest.mark.parametrize("row", [0, 31, 32, 70, 99])
@pytest.mark.parametrize("threshold", [0.01, 0.9])
def test_a_refusal_names_the_row(simd, find, row, threshold):
    for bad, mode, message in [
        (np.inf, "absolute", f"infinite at row {row};"),
        (-np.inf, "absolute", f"infinite at row {row};"),
        (-1, "relative", f"at row {row}; use absolute mode"),
        (0, "percent", f"at row {row}; use absolute mode"),
    ]:
        y = 9 + np.sin(np.arange(100))
        y[row] = bad
        with pytest.raises(ValueError, match=message):
            find(y, threshold, mode)


@pytest.mark.parametrize(
    "settings", [(0,), (-1,), (np.nan,), (2,), (20, "percent"), ("1",), (0.1, "log")]
)
def test_bad_settings(settings):
    with pytest.raises((ValueError, TypeError), match=r"threshold|mode"):
        TurnScanner(*settings)


def test_any_ordinary_input():
    y = np.random.default_rng(2).integers(1, 50, 400)
    frozen = y[::2].astype(float)
    frozen.flags.writeable = False
    for given_as in (y[::2], y[::2].astype(np.float32), y[::2].tolist()):
        assert listed(turning_points(given_as, 0.5)) == listed(turning_points(frozen, 0.5))


def test_a_failed_push_changes_nothing_and_the_state_does_not_grow():
    scanner = TurnScanner(0.1)
    scanner.push([1, 2, 3])
    before = pickle.dumps(scanner)
    with pytest.raises(ValueError, match="row 5"):
        scanner.push([1, 5, -1])
    assert pickle.dumps(scanner) == before
    assert scanner.push(1.0).index.tolist() == [2]
    scanner.push(np.random.default_rng(0).random(100_000))
    assert len(pickle.dumps(scanner)) < len(before) + 16


def test_ctrl_c_ends_a_scan_between_slices(monkeypatch):
    monkeypatch.setattr(kernel, "_SLICE", 1)
    scanner, y = TurnScanner(0.1), np.arange(3e6)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
        scanner.push(y)
    assert scanner.pending is None
