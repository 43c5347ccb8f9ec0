"""Builds tsfast._core: the Cython module, and csrc/kernels.c once for each instruction set.

TSFAST_STRICT=1 turns warnings into errors. TSFAST_SANITIZE=address,undefined (or thread) builds
with those sanitizers. The cross builds in .ci/wheels/ take their flags from this file.
"""

import os
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

AVX2 = ["-mavx2", "-mfma", "-mbmi", "-mbmi2", "-mpopcnt"]
AVX512 = [*AVX2, "-mavx512f", "-mavx512dq", "-mavx512bw", "-mavx512vl"]

# The bindings use only the stable interface of this Python, so they load in every later one.
LIMITED_API = "0x030B0000"
PYTHON_TAG = "cp311"

# Names the processors that it is compiled for. A universal build on a Mac holds both.
PROBE = """
#if defined(__x86_64__)
const char probe[] = "compiled for x86_64";
#elif defined(__aarch64__)
const char probe[] = "compiled for arm64";
#endif
const int something = 1;
"""


def instruction_sets(processors: set[str], msvc: bool) -> dict[str, list[str]]:
    """Return the sets that csrc/dispatch.c expects on these processors, with their flags."""
    sets: dict[str, list[str]] = {"baseline": []}
    if "x86_64" in processors:
        for isa, flags in {"avx2": AVX2, "avx512": AVX512}.items():
            if len(processors) > 1:
                flags = [word for flag in flags for word in ("-Xarch_x86_64", flag)]
            sets[isa] = [f"/arch:{isa.upper()}"] if msvc else flags
    if "arm64" in processors:
        sets["neon"] = []
    return sets


def common_flags(msvc: bool) -> list[str]:
    """Return the compiler flags that all files and instruction sets share.

    Exact distances need the compiler to keep every multiplication and addition apart.
    """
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
    """Compiles the kernels for each instruction set, and links them all into the extension."""

    def processors(self, msvc: bool) -> set[str]:
        """Return the processors that this build is for.

        The compiler is asked, since a platform's name, such as universal2, may not say.
        """
        if msvc:
            return {"win-amd64": {"x86_64"}, "win-arm64": {"arm64"}}.get(self.plat_name, set())
        source = Path(self.build_temp, "probe.c")
        source.parent.mkdir(parents=True, exist_ok=True)
        source.write_text(PROBE)
        (built,) = self.compiler.compile(
            [str(source)], self.build_temp, extra_postargs=["-fno-lto"]
        )
        compiled = Path(built).read_bytes()
        return {name for name in ("x86_64", "arm64") if f"compiled for {name}".encode() in compiled}

    def build_extension(self, ext: Extension) -> None:
        """Compile the kernels, and then the bindings."""
        msvc = self.compiler.compiler_type == "msvc"
        flags = common_flags(msvc)
        sets = instruction_sets(self.processors(msvc), msvc)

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


def extension() -> Extension:
    """Translate the bindings to C, in build/, and return the extension that they are part of."""
    core = Extension(
        "tsfast._core",
        ["pyx/_core.pyx", "csrc/dispatch.c"],
        include_dirs=["csrc"],
        depends=glob("csrc/**/*.[ch]", recursive=True) + glob("pyx/*.pxi"),
        define_macros=[("Py_LIMITED_API", LIMITED_API)],
        libraries=[] if os.name == "nt" else ["m"],
        py_limited_api=True,
    )
    return cythonize([core], build_dir="build", language_level=3)[0]


if __name__ == "__main__":
    setup(
        ext_modules=[extension()],
        cmdclass={"build_ext": BuildKernels},
        options={"bdist_wheel": {"py_limited_api": PYTHON_TAG}},
    )
