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
settings.load_profile("seeded")


@pytest.fixture(params=core.simd_available())
def simd(request):
    """Runs the test on each instruction set that this machine has."""
    before = core.simd()
    core.use_simd(request.param)
    yield request.param
    core.use_simd(before)
