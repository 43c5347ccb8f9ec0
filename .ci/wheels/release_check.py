"""Runs the release workflow's test command on a wheel, as cibuildwheel would.

The command, the packages that are installed and the files that the tests get are all read from
[tool.cibuildwheel] in pyproject.toml.
"""

import argparse
import os
import shlex
import sys
import tempfile
from pathlib import Path

from common import RELEASE, ROOT, copy_test_sources, release_requirements, run, users_environment

# The tests that depend most on how the package was installed, and on its NumPy and pandas.
QUICK_FILES = "panel saving cli read read_files read_in_bulk streaming calendar times_and_x"
QUICK_FILES += " released evaluation kernel_turns"


def quick_options() -> str:
    """Return pytest's options for the quick form. Every test file is still imported."""
    files = " or ".join(f"test_{name}.py" for name in QUICK_FILES.split())
    selection = f"({files} or (test_rules.py and test_5)) and not demo"
    return shlex.join(["--hypothesis-profile=brief", "-k", selection])


def check(wheel: Path, python: str, pins: list[str], quick: bool) -> None:
    """Install the wheel into a new environment outside the checkout, and test it there."""
    with tempfile.TemporaryDirectory() as temporary:
        scripts = Path(temporary, "env", "bin")
        run(python, "-m", "venv", "--without-pip", scripts.parent)
        pip = [sys.executable, "-m", "pip", "--python", scripts / "python"]
        options = ["--quiet", "--no-compile", "--only-binary=:all:"]
        variables = users_environment()
        run(*pip, "install", *options, *release_requirements(wheel), *pins, env=variables)

        variables["PATH"] = f"{scripts}{os.pathsep}{variables['PATH']}"
        variables |= RELEASE.get("test-environment", {})
        if quick:
            variables["PYTEST_ADDOPTS"] = quick_options()
        folder = copy_test_sources(Path(temporary, "sources"))
        run("python", ROOT / ".ci" / "wheels" / "describe.py", cwd=folder, env=variables)
        command = RELEASE["test-command"].format(project=ROOT, package=ROOT, wheel=wheel)
        print(f"== {command}", flush=True)
        run("sh", "-c", command, cwd=folder, env=variables)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("wheel", type=Path)
    parser.add_argument("pins", nargs="*", help="more requirements, such as numpy==1.26.*")
    parser.add_argument("--python", default=sys.executable, help="the Python to test with")
    parser.add_argument("--quick", action="store_true", help="run only some of the tests")
    given = parser.parse_args()
    check(given.wheel.resolve(), given.python, given.pins, given.quick)
