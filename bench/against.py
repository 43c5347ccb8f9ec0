"""Times whole jobs in the checkout and in another commit by turns, and fails if one got slower."""

import argparse
import io
import json
import math
import os
import shutil
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from bench.jobs import JOBS
from bench.timing import table

ROOT = Path(__file__).parents[1]
RUNS = ROOT / ".benchmarks"
LIMIT, DOUBTFUL, RETRIES = 1.3, 1.15, 2
FEWEST_TURNS, SECONDS_A_JOB = 4, 1.5

Timer = Callable[[str], float]
Turns = dict[str, list[tuple[float, float]]]  # by job: the base's seconds, and the checkout's


def git(*words: str) -> bytes:
    done = subprocess.run(["git", *words], cwd=ROOT, stdout=subprocess.PIPE)
    if done.returncode:
        sys.exit(f"git {' '.join(words)} failed")
    return done.stdout


def commit_of(name: str) -> str:
    return git("rev-parse", "--verify", "--short=10", f"{name}^{{commit}}").decode().strip()


def built(commit: str) -> Path:
    """It is kept for the next run."""
    folder = RUNS / "builds" / commit
    if not (folder / "built").exists():
        print(f"Building {commit}", flush=True)
        shutil.rmtree(folder, ignore_errors=True)
        with tarfile.open(fileobj=io.BytesIO(git("archive", commit))) as archive:
            archive.extractall(folder, filter="data")
        build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
        subprocess.run(build, cwd=folder, check=True)
        (folder / "built").touch()
    return folder


@contextmanager
def timer(folder: Path) -> Iterator[Timer]:
    """A process of that build, on one thread."""
    given = {key: each for key, each in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    given |= dict.fromkeys(("TSFAST_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    with subprocess.Popen(
        [sys.executable, "-P", ROOT / "bench" / "jobs.py"], cwd=folder, text=True, bufsize=1,
        env=given | {"PYTHONPATH": str(folder)}, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
    ) as worker:  # fmt: skip

        def seconds(name: str) -> float:
            print(name, file=worker.stdin)
            if not (answer := worker.stdout.readline()):
                sys.exit(f"the job {name!r} failed in {folder}")
            return float(answer)

        yield seconds


def take_turns(base: Timer, checkout: Timer, names: Iterable[str], turns: Turns) -> None:
    """Each goes first in every other turn."""
    for name in names:
        if math.isnan(first := base(name)):
            continue
        if math.isnan(second := checkout(name)):
            sys.exit(f"the checkout lacks what the job {name!r} calls")
        found, start = [(first, second)], time.perf_counter()
        while len(found) < FEWEST_TURNS or time.perf_counter() - start < SECONDS_A_JOB:
            if len(found) % 2:
                second, first = checkout(name), base(name)
            else:
                first, second = base(name), checkout(name)
            found.append((first, second))
        turns.setdefault(name, []).extend(found)


def ratios(turns: Turns) -> dict[str, float]:
    """The two halves of a turn meet much the same noise."""
    return {name: median(new / old for old, new in each) for name, each in turns.items()}


def measured(base: Path, names: list[str]) -> Turns:
    """A doubtful job is timed again in new processes, since one can be slow all its life."""
    turns: Turns = {}
    for _ in range(1 + RETRIES):
        if names:
            with timer(base) as old, timer(ROOT) as new:
                take_turns(old, new, names, turns)
        names = [name for name, ratio in ratios(turns).items() if ratio > DOUBTFUL]
    return turns


def verdict(found: dict[str, float], base: str) -> str | None:
    slow = [f"{name} ({ratio:.2f} times)" for name, ratio in found.items() if ratio >= LIMIT]
    return f"Slower than {base}: {', '.join(slow)}" if slow else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", help="a commit")
    parser.add_argument("only", nargs="*", help="words, of which a job's name has to hold one")
    options = parser.parse_args()
    base, head = commit_of(options.base), commit_of("HEAD")
    names = [name for name in JOBS if any(word in name for word in options.only or [""])]
    if not names:
        parser.error(f"no job has such a name; they are {'; '.join(JOBS)}")
    turns = measured(built(base), names)
    found = ratios(turns)
    rows = (
        [name, *(1e3 * median(side) for side in zip(*each, strict=True)), f"{found[name]:.2f}"]
        for name, each in turns.items()
    )
    table(f"Beside {base}", ["Job", "Base, ms", "Checkout, ms", "Times as long"], rows)
    if lacking := [name for name in names if name not in turns]:
        print(f"\nSkipped, since the base lacks them: {', '.join(lacking)}")
    (RUNS / "jobs").mkdir(exist_ok=True)
    path = RUNS / "jobs" / f"{head}-{base}.json"
    earlier = json.loads(path.read_text())["ratios"] if path.exists() else {}
    path.write_text(json.dumps({"commit": head, "base": base, "ratios": earlier | found}, indent=1))
    print(flush=True)
    if slower := verdict(found, options.base):
        sys.exit(slower)
    print(f"No job takes {LIMIT} times as long as in {options.base}.")


if __name__ == "__main__":
    main()
