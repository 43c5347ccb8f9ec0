"""Times the jobs of bench/jobs.py in the cross-built x86-64 wheel and in the checkout, by turns."""

import zipfile
from statistics import geometric_mean, median

from build import build, wheel_of
from common import ROOT, WORK, emptied

from bench.against import Turns, ratios, take_turns, timer
from bench.jobs import JOBS
from bench.timing import table

ROUNDS = 3  # each in new processes, since one can be slow all its life

if __name__ == "__main__":
    build(["linux"])
    unpacked = emptied(WORK / "timed")
    with zipfile.ZipFile(wheel_of("linux")) as wheel:
        wheel.extractall(unpacked)
    turns: Turns = {}
    for _ in range(ROUNDS):
        with timer(ROOT) as checkout, timer(unpacked) as cross_built:
            take_turns(checkout, cross_built, JOBS, turns)
    ratio_by_job = ratios(turns)
    rows = []
    for name, pairs in turns.items():
        milliseconds = [1e3 * median(side) for side in zip(*pairs, strict=True)]
        rows.append([name, *milliseconds, f"{ratio_by_job[name]:.2f}"])
    table("The cross-built wheel", ["Job", "Checkout, ms", "Wheel, ms", "Times as long"], rows)
    print(f"\nGeometric mean: {geometric_mean(ratio_by_job.values()):.2f}")
