"""Builds the wheels of every platform on one Linux machine, with the clang that Zig carries.

The sdist is built first and the wheels from it, so that a file missing from it is noticed. The
core is also compiled and linked for both kinds of Mac, but no wheel is made of that, since nothing
here could run it. Warnings are errors.
"""

import argparse
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import tarfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from common import DIST, OLDEST_GLIBC, OLDEST_PYTHON, ROOT, WORK, conda_packages, emptied, run

SETUP = runpy.run_path(str(ROOT / "setup.py"))
SOURCE = WORK / "source"
MANYLINUX = "manylinux_" + OLDEST_GLIBC.replace(".", "_")
MOST_WHEEL_BYTES = 3_000_000

# Zig turns -O3 into -O2 and keeps the frame pointer, unless clang is told directly.
FULLY_OPTIMISED = ["-Xclang", "-O3", "-fomit-frame-pointer"]
# Optimising finds no more faults in code that is never run, and takes most of the time.
UNOPTIMISED = ["-O0", "-fno-sanitize=undefined"]


@dataclass(frozen=True)
class Target:
    """A platform, by the name that each tool has for it. A Mac has no `wheel_tag`."""

    triple: str
    conda_platform: str
    wheel_tag: str | None = None

    @property
    def is_windows(self) -> bool:
        """Whether this is Windows."""
        return "windows" in self.triple

    @property
    def processor(self) -> str:
        """The processor, as setup.py names it."""
        return "x86_64" if self.triple.startswith("x86_64") else "arm64"


TARGETS = {
    "linux": Target(f"x86_64-linux-gnu.{OLDEST_GLIBC}", "linux-64", f"{MANYLINUX}_x86_64"),
    "arm": Target(f"aarch64-linux-gnu.{OLDEST_GLIBC}", "linux-aarch64", f"{MANYLINUX}_aarch64"),
    "windows": Target("x86_64-windows-gnu", "win-64", "win_amd64"),
    "mac-intel": Target("x86_64-macos", "osx-64"),
    "mac-arm": Target("aarch64-macos", "osx-arm64"),
}


def wheel_of(name: str) -> Path:
    """Return the wheel in dist/ of one of the targets."""
    (wheel,) = DIST.glob(f"*-{TARGETS[name].wheel_tag}.whl")
    return wheel


def prepare_source() -> None:
    """Put the sdist in dist/, and unpack it into SOURCE with its bindings in C and its metadata."""
    staging = emptied(WORK / "sdist")
    # Setuptools would put into the sdist all that its last list of files names.
    for stale_list in ROOT.glob("*.egg-info/SOURCES.txt"):
        stale_list.unlink()
    run(sys.executable, "setup.py", "--quiet", "sdist", "--dist-dir", staging)
    (sdist,) = staging.iterdir()
    with tarfile.open(sdist) as archive:
        archive.extractall(staging, filter="data")
    unpacked = staging / sdist.name.removesuffix(".tar.gz")
    if (SOURCE / "build").is_dir() and not (unpacked / "build").exists():
        (SOURCE / "build").rename(unpacked / "build")  # Cython renews it if the bindings changed
    shutil.rmtree(SOURCE, ignore_errors=True)
    unpacked.rename(SOURCE)
    run(sys.executable, "setup.py", "--quiet", "dist_info", "--output-dir", ".", cwd=SOURCE)
    DIST.mkdir(exist_ok=True)
    shutil.copy(sdist, DIST)


def compiled_core(target: Target) -> Path:
    """Compile and link the core for a target, and return the library."""
    python = conda_packages(
        f"headers-{target.conda_platform}",
        f"--platform={target.conda_platform}",
        "--no-deps",
        f"python={OLDEST_PYTHON}",
    )
    (main_header,) = python.glob("include/**/Python.h")
    folder = emptied(WORK / "objects" / target.triple)
    clang = [sys.executable, "-m", "ziglang", "cc", "-target", target.triple]
    shared_flags = [*SETUP["common_flags"](msvc=False), "-Werror", "-Icsrc", "-fPIC"]

    bindings = ["-isystem", main_header.parent, f"-DPy_LIMITED_API={SETUP['LIMITED_API']}"]
    if target.is_windows:
        bindings.append("-DMS_WIN64")  # Python's header works this out only for MSVC
    units = {"bindings": ["build/pyx/_core.c", *bindings], "dispatch": ["csrc/dispatch.c"]}
    for isa, flags in SETUP["instruction_sets"]({target.processor}, msvc=False).items():
        units[isa] = ["csrc/kernels.c", f"-DTS_ISA={isa}", f"-DTS_ISA_{isa}", *flags]

    def compile_unit(name: str) -> Path:
        optimising = FULLY_OPTIMISED if target.wheel_tag else UNOPTIMISED
        if name == "bindings" and target.wheel_tag:
            optimising = ["-Xclang", "-O1"]  # as in setup.py
        output = folder / f"{name}.o"
        run(*clang, *shared_flags, *optimising, "-c", *units[name], "-o", output, cwd=SOURCE)
        return output

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        objects = list(pool.map(compile_unit, units))

    library = folder / ("_core.pyd" if target.is_windows else "_core.abi3.so")
    if target.is_windows:
        linking = [python / "libs" / "python3.lib"]
    elif "macos" in target.triple:
        linking = ["-undefined", "dynamic_lookup"]
    else:
        linking = ["-lm"]
    run(*clang, "-shared", "-O2", "-s", *objects, *linking, "-o", library)
    return library


def pack_wheel(core: Path, wheel_tag: str) -> None:
    """Put into dist/ a wheel of the sdist's package and a compiled core."""
    contents = emptied(WORK / "contents")
    shutil.copytree(
        SOURCE / "tsfast", contents / "tsfast", ignore=shutil.ignore_patterns("__pycache__")
    )
    shutil.copy(core, contents / "tsfast")
    (metadata,) = SOURCE.glob("*.dist-info")
    shutil.copytree(metadata, contents / metadata.name)
    (contents / metadata.name / "WHEEL").write_text(
        "Wheel-Version: 1.0\nGenerator: tsfast\nRoot-Is-Purelib: false\n"
        f"Tag: {SETUP['PYTHON_TAG']}-abi3-{wheel_tag}\n"
    )
    for earlier in DIST.glob(f"*-{wheel_tag}.whl"):
        earlier.unlink()
    run(sys.executable, "-m", "wheel", "pack", contents, "--dest-dir", DIST)


def audit(wheel: Path, target: Target) -> None:
    """End the script if the wheel is too large, or needs more than its tags promise."""
    run(sys.executable, "-m", "abi3audit", "--strict", wheel)
    if not target.is_windows:
        command = [sys.executable, "-m", "auditwheel", "show", "--json", str(wheel)]
        report = json.loads(subprocess.check_output(command))
        needed = re.match(r"manylinux_2_(\d+)_", report["overall_tag"])
        promised = int(OLDEST_GLIBC.removeprefix("2."))
        if report["external_libs"] or not needed or int(needed[1]) > promised:
            sys.exit(f"{wheel.name} needs more than {MANYLINUX} allows: {report}")
    size = wheel.stat().st_size
    if size >= MOST_WHEEL_BYTES:
        sys.exit(f"{wheel.name} has {size:,} bytes, and must stay under {MOST_WHEEL_BYTES:,}")
    print(f"{wheel.name}: {size / 1e6:.2f} MB")


def build(names: list[str]) -> None:
    """Build and audit these targets. Zig keeps what it compiled, so a repeat is quick."""
    prepare_source()
    for name in names:
        print(f"== building for {name}", flush=True)
        target = TARGETS[name]
        core = compiled_core(target)
        if target.wheel_tag:
            pack_wheel(core, target.wheel_tag)
            audit(wheel_of(name), target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"some of {', '.join(TARGETS)}; all by default")
    chosen = parser.parse_args().targets or list(TARGETS)
    if unknown := set(chosen) - TARGETS.keys():
        parser.error(f"no such target: {', '.join(unknown)}; there are {', '.join(TARGETS)}")
    build(chosen)
