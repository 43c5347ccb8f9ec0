"""Builds the wheels of some platforms, installs each in that platform's Python, and uses it there.

The steps are: the README's commands, an exchange of saved models between these platforms and the
checkout's own build, and the tests.
"""

import argparse
import math
import os
import re
import shlex
import sys
from pathlib import Path

from build import build, wheel_of
from common import ROOT, WORK, copy_test_sources, emptied, run
from systems import SYSTEMS, System

HERE = Path(__file__).resolve().parent
SAVED = WORK / "saved"

DEFAULT_TESTS = {
    "linux": "tests",
    # A Dask cluster never starts under Wine: it waits for Windows' clock to repeat a reading.
    "windows": "-k 'not cluster_of_processes' tests",
    # qemu-user is tens of times slower, so it runs what another processor could change.
    "arm": "--hypothesis-profile=brief -k 'test_kernel_ and not pretraining' tests",
}


def follow_readme(system: System, folder: Path, more_commands: list[str]) -> None:
    """Run the README's Python, and its `tsfast` commands through the installed launcher."""
    readme = (ROOT / "README.md").read_text("utf-8")
    rows = [
        f"{2015 + month // 12}-{month % 12 + 1:02}-01,{100 + month + 20 * math.sin(month / 2):.1f}"
        for month in range(96)
    ]
    (folder / "sales.csv").write_text("\n".join(["month,sales", *rows, ""]))
    script = "\n".join(re.findall(r"^```python\n(.*?)^```", readme, re.DOTALL | re.MULTILINE))
    (folder / "example.py").write_text(script, "utf-8")
    system.run_python("example.py", cwd=folder)
    commands = re.findall(r"^tsfast (.*)", readme, re.MULTILINE)
    if not script or not commands:
        sys.exit("the README has no Python example, or no tsfast command")
    for command in dict.fromkeys([*more_commands, *commands]):
        print(f"$ tsfast {command}", flush=True)
        words = shlex.split(command, comments=True)
        run(*system.tsfast, *words, cwd=folder, env=system.variables)


def exchange_models(systems: dict[str, System], sources: Path) -> None:
    """Have each platform and the checkout save models, and open those of all the others."""
    checkout = System([sys.executable], [], ROOT, "", os.environ | {"PYTHONPATH": str(ROOT)})
    parties = {"checkout": checkout, **systems}
    script = HERE / "saved_models.py"
    emptied(SAVED)
    for name, system in parties.items():
        system.run_python(script, "save", SAVED / name, cwd=sources / "tests")
    for name, system in parties.items():
        print(f"== {name} opens the others' models", flush=True)
        others = [SAVED / other for other in parties if other != name]
        system.run_python(script, "open", *others, cwd=sources / "tests")


def main() -> None:
    """Run the steps for the platforms on the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("platforms", nargs="+", choices=SYSTEMS)
    parser.add_argument("--tests", help="pytest's arguments; the other steps are then left out")
    given = parser.parse_args()

    systems = {name: SYSTEMS[name]() for name in given.platforms}
    build(given.platforms)
    sources = copy_test_sources(emptied(WORK / "tests"))
    for name, system in systems.items():
        system.install(wheel_of(name))
        system.run_python(HERE / "describe.py", cwd=sources)
        if not given.tests:
            demo = [] if name == "arm" else ["demo"]  # too slow under qemu-user
            follow_readme(system, emptied(WORK / "readme"), demo)
    if not given.tests:
        exchange_models(systems, sources)
    for name, system in systems.items():
        print(f"== tests on {name}", flush=True)
        arguments = shlex.split(given.tests or DEFAULT_TESTS[name])
        system.run_python("-m", "pytest", "-q", *arguments, cwd=sources)


if __name__ == "__main__":
    main()
