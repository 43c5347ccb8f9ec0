"""Checks the GitHub workflows with actionlint, and the release's settings with cibuildwheel."""

import sys
from importlib.metadata import version

from common import ROOT, conda_packages, run

WORKFLOWS = ROOT / ".github" / "workflows"

if __name__ == "__main__":
    tools = conda_packages("actionlint", "actionlint", "shellcheck") / "bin"
    run(tools / "actionlint", f"-shellcheck={tools / 'shellcheck'}", *WORKFLOWS.glob("*.yml"))

    action = f"pypa/cibuildwheel@v{version('cibuildwheel')}"
    if action not in (WORKFLOWS / "release.yml").read_text("utf-8").split():
        sys.exit(f"release.yml does not use {action}, which pyproject.toml installs for this check")
    for platform in ("linux", "macos", "windows"):
        run(
            sys.executable,
            "-m",
            "cibuildwheel",
            "--print-build-identifiers",
            "--platform",
            platform,
        )
