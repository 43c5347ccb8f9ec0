import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tsfast.kernels.native import core

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=3000)
settings.register_profile("brief", settings.get_profile("seeded"), max_examples=12)
settings.load_profile("seeded")
# A shell's background job inherits a Ctrl-C that is ignored, and some tests send one.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=core.simd_available())
def simd(request):
    """Runs the test on each instruction set that this machine has."""
    before = core.simd()
    core.use_simd(request.param)
    yield request.param
    core.use_simd(before)


@pytest.fixture(scope="session")
def shared():
    """Finds one of the real series by its file name, or skips the test."""
    folder = Path(os.environ.get("TSFAST_DATA") or Path(__file__).parents[2] / "shared" / "data")

    def find(name):
        if not (folder / name).is_file():
            pytest.skip(f"{name} is not in {folder}; set TSFAST_DATA to the folder of real series")
        return folder / name

    return find
