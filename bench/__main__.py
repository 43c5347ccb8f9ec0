"""python -m bench speed|accuracy|paper [NAME ...] runs bench/<kind>_<name>.py, or all of a kind."""

import argparse
import warnings
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

import tsfast
from bench import data


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=("speed", "accuracy", "paper"))
    parser.add_argument("names", nargs="*")
    options = parser.parse_args()
    scripts = sorted(Path(__file__).parent.glob(f"{options.kind}_*.py"))
    warnings.simplefilter("ignore")
    for name in options.names or [path.stem.partition("_")[2] for path in scripts]:
        try:
            script = import_module(f"bench.{options.kind}_{name}")
        except ModuleNotFoundError as error:
            print(f"\nSkipped {name}: {error.name} is not installed.")
            continue
        with ExitStack() as limits:
            if options.kind == "speed":
                limits.enter_context(threadpool_limits(1))
                limits.enter_context(tsfast.threads(1))
            try:
                script.main()
            except FileNotFoundError as error:
                print(f"\nSkipped: {error.filename} is missing. TSFAST_DATA is now {data.FOLDER}.")


main()
