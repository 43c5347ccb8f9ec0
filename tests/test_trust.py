"""Hostile arguments, memory, Ctrl-C and threads."""

import contextlib
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from models import every_model, fresh, numbers, wave
from numpy.testing import assert_array_equal

import tsfast
from tsfast import AR, NeuralNet
from tsfast.models.base import with_settings
from tsfast.storage.saved import fitted_of

ODD = st.sampled_from(
    [None, True, -1, 0, 1, 2, 7, 59, 60, 10**9, 2**31 - 1, 2**63, 10**30, 0.5, -0.0, 1e-320, 1e308,
     np.nan, np.inf, "", "auto", "direct", "log", b"x",
     [], [0], [1], [2**31 - 1], [[1]], [5, 7], {}]
)  # fmt: skip
# Asking for these is slow, not wrong.
PATIENCE = ("max_epochs", "nets", "hidden")
ARGUMENTS = (
    "y",
    "dim",
    "delay",
    "k",
    "h",
    "start",
    "origin",
    "method",
    "mode",
    "thresholds?",
    "arguments?",
)


@contextlib.contextmanager
def refused_by_name(*names):
    """An error passes only if it names an argument, which one from deep inside does not."""
    try:
        yield
    except (ValueError, TypeError) as error:
        assert re.search(rf"\b({'|'.join(names)}|GB of memory)\b", str(error))


@every_model
@settings(max_examples=40)
@given(data=st.data())
def test_no_setting_crashes(model, data):
    names = [each.name for each in fields(model)]
    chosen = data.draw(st.dictionaries(st.sampled_from(names), ODD, min_size=1, max_size=2))
    chosen = {
        n: v for n, v in chosen.items() if n not in PATIENCE or not isinstance(v, int) or v < 99
    }
    with refused_by_name(*chosen, "values"):
        found = with_settings(model, chosen).fit(wave(60)).predict(2, level=[80])
        assert np.isfinite(numbers(found)).all()


@settings(max_examples=400)
@given(
    st.sampled_from(
        [tsfast.embed, tsfast.select_delay, tsfast.select_dim, tsfast.turning_points,
         tsfast.turn_profile, lambda y, *rest: tsfast.neighbors(y, *rest[1:], k=rest[0]),
         lambda y, *rest: tsfast.backtest(AR(), y, rest[0], start=rest[-1])]
    ),
    ODD | st.just(wave(60)), st.lists(ODD, min_size=1, max_size=3),
)  # fmt: skip
def test_no_argument_crashes(function, y, rest):
    with refused_by_name(*ARGUMENTS):
        assert function(y, *rest) is not None


@pytest.mark.parametrize(
    "call",
    [
        lambda: tsfast.neighbors(wave(10**5), 2, k=10**9),
        lambda: tsfast.embed(np.zeros(10**7), 5 * 10**6),
        lambda: tsfast.backtest(AR(), wave(2 * 10**6), 10**6, start=100),
        lambda: NeuralNet(dim=9, hidden=10**9, nets=10**6, select="all").fit(wave()),
    ],
)
def test_more_memory_than_there_is_is_refused(call):
    with pytest.raises(ValueError, match="GB of memory"):
        call()


REPEATED_CALLS = """
import ctypes, gc, os, tsfast
from pathlib import Path
from models import MODELS, fresh, wave

ctypes.CDLL(None).prctl(41, 1, 0, 0, 0)  # no huge pages, which the system grants at any moment
y = wave(150)
fitted = [fresh(MODELS[name]).fit(y) for name in ("analog direct", "net recent", "hybrid")]
unfitted = [tsfast.BayesianDLS(), tsfast.HoltWinters()]
calls = [lambda model=model: model.predict(2) for model in fitted]
calls += [lambda model=model: model.fit(y).predict(2, level=[80]) for model in unfitted]
calls += [lambda: tsfast.neighbors(y, 3, k=2), lambda: tsfast.turning_points(y, 0.1)] * 3

def resident_after(rounds):
    for call in calls * rounds:
        call()
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

# A leak grows in every stretch. The allocator grows once, at a moment of its own.
sizes = [resident_after(rounds) for rounds in (100, 250, 250, 250, 250)]
print(sum(sorted(later - earlier for earlier, later in zip(sizes, sizes[1:]))[:3]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's count of pages")
@pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="the sanitizer holds freed memory back")
def test_ten_thousand_calls_leak_nothing():
    """It has a process of its own, since what other tests leave behind moves this one's memory."""
    command = [sys.executable, "-c", REPEATED_CALLS]
    assert int(subprocess.check_output(command, cwd=Path(__file__).parent)) < 375_000


ENDLESS = """
import numpy as np, tsfast
from tsfast import *
y = np.random.default_rng(0).normal(size=2_000_000)
model = NeuralNet(dim=3, select="all", max_epochs=10**9, difference=False, transform=None)
print(flush=True)
try:
    {}
except KeyboardInterrupt:
    print("fitted" if hasattr(model, "dim_") else "untouched")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    "call",
    [
        "model.fit(y[:500])",
        "neighbors(y, 30, k=5)",
        "cross_map_matrix(y.reshape(-1, 20), dim=30)",
        "backtest(NeuralNet(dim=3, select='recent', max_epochs=10**9), y[:500])",
        "tune(model, {'hidden': [2, 3, 4]}, y[:500])",
    ],
)
def test_ctrl_c_ends_work_that_would_take_hours(call):
    command = [sys.executable, "-c", ENDLESS.format(call)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        try:
            child.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(1)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "untouched\n"
        finally:
            child.kill()


@every_model
def test_threads_may_share_a_model(model):
    horizons, shared = [1, 5, 3, 8, 2, 8] * 2, fresh(model).fit(wave())
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda h: numbers(shared.predict(h, level=[80])), horizons))
    alone = fresh(model).fit(wave())
    for h, each in zip(horizons, found, strict=True):
        assert_array_equal(each, numbers(alone.predict(h, level=[80])))


@pytest.mark.parametrize("model", [tsfast.Naive(), tsfast.TurnForecaster(0.2)], ids=repr)
def test_two_threads_lose_no_update(model):
    model, interval = model.fit([1, 2, 1, 2, 1] * 2), sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(model.update, [1.0] * 2000))
    finally:
        sys.setswitchinterval(interval)
    assert len(fitted_of(model).data.y) == 2010


def python(code, **variables):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables)


def test_importing_loads_numpy_alone():
    heavy = "{'pandas', 'narwhals', 'matplotlib', 'tqdm', 'scipy', 'charset_normalizer'}"
    assert python(f"import sys, tsfast; print({heavy} & set(sys.modules))").stdout == "set()\n"


def test_the_environment_chooses_the_path_and_the_threads():
    code = "import tsfast; print(tsfast.info()['simd'], tsfast.info()['threads'])"
    assert python(code, TSFAST_SIMD="baseline", TSFAST_THREADS="5").stdout == "baseline 5\n"
    assert "cannot run on this machine" in python(code, TSFAST_SIMD="mmx").stderr
