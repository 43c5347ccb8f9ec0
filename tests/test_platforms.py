"""What differs on other machines, as far as this one can stand in for them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from models import every_model, fresh, wave

import tsfast
from tsfast.base import machine

ROOT = Path(__file__).parents[1]
only_on_windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows behaves so")


@pytest.fixture
def narrow_integers(monkeypatch):
    """In tsfast's modules, Python's ints make int32 arrays, as with NumPy 1 on Windows."""

    class Narrow:
        def __getattr__(self, name):
            made = getattr(np, name)
            if name not in ("array", "arange", "asarray", "full"):
                return made

            def make(*given, **named):
                found = made(*given, **named)
                source = given[1] if name == "full" else given[0]
                plain = (
                    np.array(source, dtype=object).ravel().tolist()
                    if isinstance(source, int | list)
                    else [None]
                )
                small = found.dtype == np.int64 and np.abs(found).max(initial=0) < 2**31
                by_default = "dtype" not in named and all(type(each) is int for each in plain)
                return found.astype(np.int32) if small and by_default else found

            return make

    for name, module in list(sys.modules.items()):
        if name.startswith("tsfast") and getattr(module, "np", None) is np:
            monkeypatch.setattr(module, "np", Narrow())


@every_model
@pytest.mark.filterwarnings("ignore::tsfast.Notice")
def test_models_do_not_rely_on_the_default_integer(model, narrow_integers):
    y = pd.Series(wave(), pd.bdate_range("2020", periods=201).delete(150))
    assert np.isfinite(fresh(model).fit(y).predict(3, level=[80]).upper[80]).all()
    assert np.isfinite(tsfast.backtest(model, wave(), 2, start=190, level=[80]).forecast).all()
    rows = pd.DataFrame({"ds": range(100), "y": wave(100)})
    assert np.isfinite(tsfast.forecast(rows, 2, model, level=[80])["hi-80"]).all()


def test_turns_do_not_rely_on_the_default_integer(narrow_integers):
    assert tsfast.TurnForecaster(0.2).fit(wave()).predict([80]).index > 180


@pytest.mark.skipif(
    sys.platform != "linux" or not (ROOT / "csrc").is_dir(), reason="needs the source, on Linux"
)
def test_a_build_by_a_macs_universal_python_can_be_imported(tmp_path):
    pytest.importorskip("Cython")
    for name in ("csrc", "pyx", "tsfast"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.so"))
    for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    (compiler := tmp_path / "cc").write_text('#!/bin/sh\nexec gcc "$@" -O0 -w\n')
    compiler.chmod(0o755)
    mac = os.environ | {"_PYTHON_HOST_PLATFORM": "macosx-10.9-universal2", "CC": str(compiler)}
    build = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    subprocess.run(build, cwd=tmp_path, env=mac, check=True, capture_output=True)
    code = "import tsfast; print(tsfast.__file__, tsfast.info()['simd_available'])"
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert said == f"{tmp_path}/tsfast/__init__.py {tsfast.info()['simd_available']}\n"


@pytest.fixture
def lay_out_machine(tmp_path, monkeypatch):
    """Lays out the files of a machine with 16 cores."""

    def forget():
        machine.memory_bytes.cache_clear()
        machine._quota.cache_clear()

    def lay_out(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        forget()

    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    for name in ("TSFAST_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    yield lay_out
    forget()


@pytest.mark.parametrize(
    "files",
    [
        {
            "proc/self/cgroup": "0::/slurm/job\n",
            "sys/fs/cgroup/slurm/job/cpu.max": "max 100000\n",
            "sys/fs/cgroup/slurm/cpu.max": "250000 100000\n",
            "sys/fs/cgroup/slurm/job/memory.max": "200000000\n",
            "sys/fs/cgroup/memory.max": "max\n",
        },
        {
            "proc/self/cgroup": "5:cpu,cpuacct:/elsewhere\n4:memory:/job\n",
            "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "300000\n",
            "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
            "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "200000000\n",
        },
    ],
)
def test_the_limits_of_a_control_group_are_obeyed(lay_out_machine, files):
    lay_out_machine(files)
    assert (tsfast.info()["threads"], machine.memory_bytes()) == (3, 200_000_000)


def test_a_workers_limit_is_obeyed_unless_tsfast_is_told_otherwise(lay_out_machine, monkeypatch):
    lay_out_machine({})
    assert tsfast.info()["threads"] == 16
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert tsfast.info()["threads"] == 2
    monkeypatch.setenv("TSFAST_THREADS", "5")
    assert tsfast.info()["threads"] == 5


def test_the_memory_is_what_another_library_finds():
    psutil = pytest.importorskip("psutil")
    assert machine._physical_memory_bytes() == pytest.approx(psutil.virtual_memory().total, 0.05)


COMMAND = [sys.executable, "-m", "tsfast", "forecast", "--model", "naive"]


def test_names_in_any_script_pass_through_paths_and_pipes(tmp_path):
    """The pipes have Windows' usual encoding, which has no Japanese."""
    folder = tmp_path / "Größe 売上"
    folder.mkdir()
    rows = [f"{name},{day},{day}" for name in ("東京", "Zürich") for day in range(9)]
    (folder / "売上.csv").write_text("\r\n".join(["unique_id,ds,売上", *rows]), "utf-8", newline="")
    done = subprocess.run(
        [*COMMAND, folder / "売上.csv", "--horizon", "1"],
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert done.returncode == 0, done.stderr
    assert set(done.stdout.decode().splitlines()[1:]) == {"東京,9,8.0", "Zürich,9,8.0"}
    tsfast.Naive().fit([1, 2, 3]).save(folder / "模型.tsfast")
    assert tsfast.load(folder / "模型.tsfast").predict(1).mean == [3]


def test_a_reader_that_leaves_early_is_no_error(tmp_path):
    np.savetxt(tmp_path / "a.csv", wave())
    command = [*COMMAND, tmp_path / "a.csv", "--horizon", "50000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        child.stdout.close()
        messages = child.stderr.read().decode()
    assert child.returncode == 0, messages
    assert "error" not in messages.lower()


@only_on_windows
def test_a_file_that_is_open_elsewhere_is_kept_and_the_error_says_to_close_it(tmp_path):
    path = tmp_path / "model.tsfast"
    path.write_text("earlier")
    with path.open(), pytest.raises(PermissionError, match="close it"):
        tsfast.Naive().fit(wave()).save(path)
    assert path.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [path]


CTRL_C_IN_A_CONSOLE = """
import ctypes, threading, numpy as np, tsfast

kernel = ctypes.windll.kernel32
kernel.SetConsoleCtrlHandler(None, False)  # a parent may have passed on that Ctrl-C is ignored
y = np.random.default_rng(0).normal(size=2_000_000)
model = tsfast.NeuralNet(dim=3, select="all", max_epochs=10**9, difference=False, transform=None)
key_press = threading.Timer(2, kernel.GenerateConsoleCtrlEvent, (0, 0))
key_press.start()
try:
    with tsfast.threads(2):
        {}
except KeyboardInterrupt:
    key_press.join()
    print("interrupted, with threads:", threading.active_count())
"""


@only_on_windows
@pytest.mark.parametrize("call", ["model.fit(y[:500])", "tsfast.neighbors(y, 30, k=5)"])
def test_ctrl_c_in_a_console_ends_work_that_would_take_hours(call):
    """The child has a hidden console of its own, so that the key press reaches nothing else."""
    done = subprocess.run(
        [sys.executable, "-c", CTRL_C_IN_A_CONSOLE.format(call)],
        capture_output=True,
        text=True,
        timeout=90,
        creationflags=subprocess.CREATE_NO_WINDOW,
    )
    assert done.stdout == "interrupted, with threads: 1\n", done.stderr
