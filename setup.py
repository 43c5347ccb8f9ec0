"""Builds tsfast._core: the Cython module, and csrc/kernels.c once for each instruction set.

TSFAST_STRICT=1 turns warnings into errors. TSFAST_SANITIZE=address,undefined (or thread) builds
with those sanitizers.
"""

import os
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from glob import glob

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

AVX2 = ["-mavx2", "-mfma", "-mbmi", "-mbmi2", "-mpopcnt"]
AVX512 = [*AVX2, "-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl"]


def instruction_sets(msvc: bool) -> dict[str, list[str]]:
    """The sets of the target platform, each with its compiler flags."""
    target = os.environ.get("ARCHFLAGS") or sysconfig.get_platform()
    if "x86_64" in target or "amd64" in target:
        return {
            "baseline": [],
            "avx2": ["/arch:AVX2"] if msvc else AVX2,
            "avx512": ["/arch:AVX512"] if msvc else AVX512,
        }
    if "aarch64" in target or "arm64" in target:
        return {"baseline": [], "neon": []}
    return {"baseline": []}


def common_flags(msvc: bool) -> list[str]:
    """Exact distances need the compiler to keep every multiplication and addition apart."""
    if msvc:
        return ["/O2", "/std:c11", "/fp:precise"]
    flags = ["-O3", "-std=c11", "-ffp-contract=off", "-fno-math-errno", "-fvisibility=hidden"]
    flags += ["-fno-wrapv", "-Wall", "-Wextra"]
    if os.environ.get("TSFAST_STRICT"):
        flags.append("-Werror")
    if sanitizers := os.environ.get("TSFAST_SANITIZE"):
        return [*flags, "-O1", "-g1", f"-fsanitize={sanitizers}", "-fno-sanitize-recover=all"]
    return [*flags, "-g0"]


class BuildKernels(build_ext):
    def build_extension(self, ext: Extension) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        flags = common_flags(msvc)
        sets = instruction_sets(msvc)

        def compile_kernels(isa: str) -> str:
            return self.compiler.compile(
                ["csrc/kernels.c"],
                output_dir=os.path.join(self.build_temp, isa),
                macros=[("TS_ISA", isa), (f"TS_ISA_{isa}", "1")],
                extra_postargs=flags + sets[isa],
            )[0]

        with ThreadPoolExecutor(1 if msvc else os.cpu_count()) as pool:
            ext.extra_objects = list(pool.map(compile_kernels, sets))
        # The bindings do no arithmetic, and compile much faster this way.
        ext.extra_compile_args = flags if msvc else [*flags, "-O1"]
        ext.extra_link_args = [flag for flag in flags if flag.startswith("-fsanitize")]
        super().build_extension(ext)


core = Extension(
    "tsfast._core",
    ["pyx/_core.pyx", "csrc/dispatch.c"],
    include_dirs=["csrc"],
    depends=glob("csrc/*") + glob("pyx/*.pxi"),
    define_macros=[("Py_LIMITED_API", "0x030B0000")],
    libraries=[] if os.name == "nt" else ["m"],
    py_limited_api=True,
)

setup(
    ext_modules=cythonize([core], build_dir="build", language_level=3),
    cmdclass={"build_ext": BuildKernels},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
