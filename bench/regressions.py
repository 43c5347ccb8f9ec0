"""Guards each kernel's ratio to its twin, and saves and compares runs. docs/speed.md has more."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from bench.timing import table

HERE = Path(__file__).parent
FLOORS = HERE / "floors.json"
RUNS = HERE.parent / ".benchmarks"
TRIES = 3
FLOOR_SHARE = 0.4  # above a third, so that a kernel three times slower fails

Ratios = dict[tuple[str, str], float]


def read(path: Path) -> Ratios:
    found = (each["extra_info"] for each in json.loads(path.read_text())["benchmarks"])
    return {(each["simd"], each["kernel"]): each["ratio"] for each in found}


def measure(only: list[tuple[str, str]] | None = None, into: Path | None = None) -> Ratios:
    suite = HERE / "test_kernels.py"
    tests = [f"{suite}::test_kernel[{kernel}-{simd}]" for simd, kernel in only or []] or [suite]
    with tempfile.TemporaryDirectory() as folder:
        path = into or Path(folder) / "run.json"
        flags = ["-q", "--benchmark-quiet", f"--benchmark-json={path}"]
        subprocess.run([sys.executable, "-m", "pytest", *flags, *tests], check=True)
        return read(path)


def check() -> None:
    """Noise passes, and a slow kernel stays slow: one below its floor is measured again."""
    floors, ratios = json.loads(FLOORS.read_text()), measure()

    def low() -> list[tuple[str, str]]:
        return [
            (simd, name) for (simd, name), ratio in ratios.items() if ratio < floors[simd][name]
        ]

    for _ in range(TRIES - 1):
        ratios |= measure(low()) if low() else {}
    rows = (
        [*key, ratio, floors[key[0]][key[1]], "SLOW" * (key in low())]
        for key, ratio in sorted(ratios.items())
    )
    table("Times the twin", ["Instruction set", "Kernel", "Ratio", "Floor", ""], rows)
    if low():
        sys.exit(f"below the floor: {', '.join(f'{name} on {simd}' for simd, name in low())}")


def set_floors() -> None:
    floors, runs = json.loads(FLOORS.read_text()), [measure() for _ in range(TRIES)]
    for simd, name in runs[0]:
        floor = FLOOR_SHARE * np.median([run[simd, name] for run in runs])
        floors.setdefault(simd, {})[name] = float(f"{floor:.2g}")
    FLOORS.write_text(json.dumps(floors, indent=1) + "\n")


def run_of(commit: str) -> Path:
    name = subprocess.check_output(["git", "rev-parse", "--short=10", commit], text=True, cwd=HERE)
    return RUNS / f"{name.strip()}.json"


def compare(old: str, new: str) -> None:
    import matplotlib.pyplot as plt

    paths = [Path(each) if each.endswith(".json") else run_of(each) for each in (old, new)]
    if missing := [str(path) for path in paths if not path.exists()]:
        sys.exit(f"{missing[0]} is missing; check that commit out and run make bench-save")
    before, after = map(read, paths)
    keys = sorted(before.keys() & after.keys())
    changes = {", ".join(key): after[key] / before[key] for key in keys}
    rows = ([*key, before[key], after[key], after[key] / before[key]] for key in keys)
    table("Times the twin", ["Instruction set", "Kernel", old, new, "Change"], rows)
    RUNS.mkdir(exist_ok=True)
    (RUNS / "comparison.json").write_text(json.dumps(changes, indent=1))
    _, ax = plt.subplots(figsize=(7, 1 + 0.2 * len(keys)), layout="constrained")
    ax.barh(list(changes), np.array(list(changes.values())) - 1, left=1)
    ax.set(xlabel="speed, new over old", ylim=(len(keys), -1))
    ax.axvline(1, color="black", linewidth=0.8)
    plt.savefig(RUNS / "comparison.png")


def save() -> None:
    RUNS.mkdir(exist_ok=True)
    measure(into=run_of("HEAD"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    actions = {"check": check, "floors": set_floors, "save": save, "compare": compare}
    parser.add_argument("action", choices=actions)
    parser.add_argument("runs", nargs="*", help="for compare: two commits, or two JSON files")
    options = parser.parse_args()
    actions[options.action](*options.runs)
