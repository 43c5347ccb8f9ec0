"""Sets up each platform's own Python on an x86-64 Linux machine, with our wheel installed in it."""

import os
import shlex
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from common import (
    OLDEST_GLIBC,
    OLDEST_PYTHON,
    conda_packages,
    program,
    release_requirements,
    run,
    users_environment,
)

# It holds a link to /, which would lead any tool that searches the checkout over the whole disk.
WINE_PREFIX = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "tsfast-wine")


@dataclass(frozen=True)
class System:
    """The commands that start a platform's Python and our installed command."""

    python: list[str | Path]
    tsfast: list[str | Path]
    packages: Path
    uv_platform: str
    variables: dict[str, str]

    def run_python(self, *words: str | Path, cwd: Path) -> None:
        """Run the platform's Python, and end the script if it fails."""
        run(*self.python, *words, cwd=cwd, env=self.variables)

    def install(self, wheel: Path) -> None:
        """Install the wheel with the platform's own pip, which judges its tags.

        uv fetches what else the tests need, since it can do so from outside the emulator.
        """
        options = ["--python", sys.executable, "--python-version", OLDEST_PYTHON, "--quiet"]
        options += ["--python-platform", self.uv_platform, "--only-binary=:all:"]
        options += ["--target", str(self.packages), "pip", *release_requirements(wheel)]
        uv = [sys.executable, "-m", "uv", "pip"]
        run(*uv, "install", *options)
        run(*uv, "uninstall", "--quiet", "--target", self.packages, "tsfast-forecast")
        options = ["--quiet", "--no-index", "--no-compile", "--no-warn-script-location"]
        self.run_python(
            "-m", "pip", "--isolated", "install", *options, wheel.name, cwd=wheel.parent
        )


def _python(platform: str, *more: str) -> Path:
    return conda_packages(platform, f"--platform={platform}", f"python={OLDEST_PYTHON}", *more)


def linux() -> System:
    """Return this machine's kind of Python, which needs no emulator."""
    home = _python("linux-64")
    return System(
        python=[home / "bin" / "python"],
        tsfast=[home / "bin" / "tsfast"],
        packages=home / "lib" / f"python{OLDEST_PYTHON}" / "site-packages",
        uv_platform=f"x86_64-manylinux_{OLDEST_GLIBC.replace('.', '_')}",
        variables=users_environment(),
    )


def arm() -> System:
    """Return Python for ARM under qemu-user, on the oldest glibc that the wheel promises."""
    qemu = program("qemu-aarch64", "Debian's qemu-user")
    home = _python("linux-aarch64", f"sysroot_linux-aarch64={OLDEST_GLIBC}")
    # The kernel cannot start an ARM program, so sys.executable has to be a script that can.
    launcher = home / "bin" / "python-under-qemu"
    # The first ARMv8 processor: it has no later instruction, and is the quickest to emulate.
    command = [qemu, "-cpu", "cortex-a53", "-L", home / "aarch64-conda-linux-gnu" / "sysroot"]
    command += ["-0", launcher, home / "bin" / f"python{OLDEST_PYTHON}"]
    launcher.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, command))} "$@"\n')
    launcher.chmod(0o755)
    return System(
        python=[launcher],
        tsfast=[launcher, home / "bin" / "tsfast"],
        packages=home / "lib" / f"python{OLDEST_PYTHON}" / "site-packages",
        uv_platform=f"aarch64-manylinux_{OLDEST_GLIBC.replace('.', '_')}",
        variables=users_environment(),
    )


def windows() -> System:
    """Return Python for Windows under Wine, with code page 1252 and Microsoft's C library."""
    # Under Wine, Python cannot start if its output is a file, so that goes through a pipe.
    piped = ["bash", "-o", "pipefail", "-c", '"$0" "$@" </dev/null 2>&1 | cat']
    wine = [*piped, program("wine", "Debian's wine and wine64")]
    home = _python("win-64")
    # micromamba puts pure packages in lib/, which to Wine would be the same folder as Lib/.
    shutil.rmtree(home / "lib", ignore_errors=True)
    clang = [sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu", "-O2", "-s"]
    source = Path(__file__).with_name("process_prng.c")
    run(*clang, "-shared", source, "-ladvapi32", "-o", home / "bcryptprimitives.dll")
    WINE_PREFIX.mkdir(parents=True, exist_ok=True)
    variables = users_environment() | {
        "WINEPREFIX": str(WINE_PREFIX),
        "WINEDEBUG": "-all",
        "WINEPATH": f"Z:{home / 'Library' / 'bin'}".replace(os.sep, "\\"),
        # Wine's own C library lacks functions that NumPy calls. The rest are not needed.
        "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml,winemenubuilder.exe=",
        "LC_ALL": "C.UTF-8",  # for file names; programs see code page 1252
    }
    return System(
        python=[*wine, home / "python.exe"],
        tsfast=[*wine, home / "Scripts" / "tsfast.exe"],
        packages=home / "Lib" / "site-packages",
        uv_platform="x86_64-pc-windows-msvc",
        variables=variables,
    )


SYSTEMS = {"linux": linux, "arm": arm, "windows": windows}
