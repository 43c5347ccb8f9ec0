"""The pytest-benchmark suite. Each round of a kernel follows a round of its twin, so that both
meet the same noise. `python -m bench.regressions` runs it and judges the ratios."""

import pytest
from threadpoolctl import threadpool_limits

import tsfast
from bench.pairs import PAIRS
from bench.timing import seconds
from tsfast.kernels.native import core


@pytest.mark.parametrize("simd", core.simd_available())
@pytest.mark.parametrize("kernel", PAIRS)
def test_kernel(benchmark, kernel, simd):
    core.use_simd(simd)
    (ours, twin, share), twin_times = PAIRS[kernel](), []
    with tsfast.threads(1), threadpool_limits(1):
        benchmark.pedantic(ours, setup=lambda: twin_times.append(seconds(twin)), rounds=12)
    ratio = share * min(twin_times) / benchmark.stats.stats.min
    benchmark.extra_info.update(kernel=kernel, simd=simd, ratio=ratio)
    assert len(twin_times) == 12
