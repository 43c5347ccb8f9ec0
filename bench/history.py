"""Draws each job's time over commits, from the runs that are saved in .benchmarks."""

import json
import sys
from typing import Any

import matplotlib.pyplot as plt

from bench.against import RUNS, git
from bench.regressions import read

History = dict[str, dict[str, float]]  # by job and commit
_COLUMNS = 4


def chained(runs: list[dict[str, Any]]) -> History:
    """From runs in the order of their commits. Each ratio is to its own base, so they multiply."""
    found: History = {}
    for run in runs:
        for name, ratio in run["ratios"].items():
            times = found.setdefault(name, {})
            if run["commit"] != run["base"]:
                base = times.setdefault(run["base"], 1.0)
                times[run["commit"]] = base * ratio
            elif not times:
                times[run["commit"]] = ratio
    return found


def draw(history: History, order: list[str], label: str, name: str) -> None:
    commits = [each for each in order if any(each in times for times in history.values())]
    rows = -(-len(history) // _COLUMNS)
    figure, axes = plt.subplots(
        rows,
        _COLUMNS,
        figsize=(12, 1 + 1.6 * rows),
        sharex=True,
        squeeze=False,
        layout="constrained",
    )
    for ax, (job, values) in zip(axes.flat, history.items(), strict=False):
        places = [at for at, each in enumerate(commits) if each in values]
        ax.plot(places, [values[commits[at]] for at in places], marker="o")
        ax.set_title(job, fontsize=10, loc="left")
        ax.set_ylim(0, 1.15 * max(values.values()))
        ax.set_xticks(range(len(commits)), [each[:7] for each in commits], rotation=90, fontsize=8)
    for ax in axes.flat[len(history) :]:
        ax.set_yticks([])
        ax.tick_params(labelrotation=90, labelsize=8)
    figure.supylabel(label)
    figure.savefig(RUNS / name)
    print(f"Drew .benchmarks/{name}")


def main() -> None:
    order = [
        each[:10]
        for each in git("rev-list", "--all", "HEAD", "--topo-order", "--reverse").decode().split()
    ]
    runs = [json.loads(path.read_text()) for path in RUNS.glob("jobs/*.json")]
    runs = [each for each in runs if {each["commit"], each["base"]} <= set(order)]
    jobs = chained(
        sorted(runs, key=lambda run: (order.index(run["commit"]), order.index(run["base"])))
    )
    kernels: History = {}
    for path in RUNS.glob("*.json"):
        for (simd, name), ratio in read(path).items() if path.stem in order else ():
            kernels.setdefault(f"{name}, {simd}", {})[path.stem] = ratio
    if not jobs and not kernels:
        sys.exit("no run is saved yet; make bench-against and make bench-save each save one")
    if jobs:
        draw(jobs, order, "time, over that of the first base", "history.png")
    if kernels:
        draw(kernels, order, "times as fast as the numpy twin", "kernel-history.png")


if __name__ == "__main__":
    main()
