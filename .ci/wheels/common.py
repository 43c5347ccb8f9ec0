"""What the scripts in this folder share: places, the release's settings, and other Pythons."""

import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DIST = ROOT / "dist"
WORK = ROOT / "build" / "wheels"

PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
RELEASE = PYPROJECT["tool"]["cibuildwheel"]
OLDEST_PYTHON = PYPROJECT["project"]["requires-python"].removeprefix(">=")
OLDEST_GLIBC = "2.28"


def run(*words: str | Path, cwd: Path = ROOT, env: dict[str, str] | None = None) -> None:
    """Run a command, and end the script if it fails."""
    command = [str(word) for word in words]
    if status := subprocess.run(command, cwd=cwd, env=env).returncode:
        sys.exit(f"failed with status {status}: {shlex.join(command)}")


def program(name: str, source: str) -> str:
    """Return the path of a program that pip cannot install, or end by naming its source."""
    return shutil.which(name) or sys.exit(f"{name} is not on the path; install {source}")


def emptied(folder: Path) -> Path:
    """Make the folder, or remove all that it holds, and return it."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def conda_packages(name: str, *request: str) -> Path:
    """Return a folder with the conda-forge packages that are requested. It is kept for reuse."""
    folder = WORK / "conda" / name
    record = folder / "request.txt"
    if not record.exists() or record.read_text() != shlex.join(request):
        micromamba = program("micromamba", "it from the mamba project")
        shutil.rmtree(folder, ignore_errors=True)
        options = ["--yes", "--quiet", "--no-pyc", "--override-channels", "--channel=conda-forge"]
        run(micromamba, "create", *options, "--prefix", folder, *request)
        record.write_text(shlex.join(request))
    return folder


def release_requirements(wheel: Path) -> list[str]:
    """Return the arguments with which pip or uv installs what the release workflow tests with."""
    extras = ",".join(RELEASE["test-extras"])
    groups = [f"--group={ROOT / 'pyproject.toml'}:{name}" for name in RELEASE["test-groups"]]
    return [f"{wheel}[{extras}]", *groups, *RELEASE.get("test-requires", [])]


def copy_test_sources(folder: Path) -> Path:
    """Copy into the folder what the release workflow gives its tests, and return the folder."""
    folder.mkdir(exist_ok=True)
    for name in RELEASE["test-sources"]:
        if (ROOT / name).is_dir():
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(ROOT / name, folder / name, ignore=ignored)
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def users_environment() -> dict[str, str]:
    """Return our environment variables, less those that hide what a user's Python would do."""
    hiding = ("PYTHONPATH", "PYTHONUTF8", "PYTHONIOENCODING", "PYTHONDONTWRITEBYTECODE")
    return {name: value for name, value in os.environ.items() if name not in hiding}
