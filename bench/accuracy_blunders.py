"""How often the default blunders, freshly fitted and after updates, and on what."""

import os
from collections import Counter
from collections.abc import Iterator

from bench.blunders.judge import KINDS, auto, cause, run, shrunk, updated
from bench.timing import table

# Seeds 0, 1 and 7 were used in development.
SEED = int(os.environ.get("SEED", "8"))
COUNT = 1500


def rows() -> Iterator[list[object]]:
    for name, method in (("A fresh fit", auto), ("The last fifth by `update`", updated)):
        judged = run(SEED, COUNT, method)
        causes = Counter(
            cause(shrunk(recipe, kind, method))
            for kind in KINDS
            for recipe in judged.loc[judged[kind], "recipe"]
        )
        shares = [judged[KINDS].any(axis=1), *(judged[kind] for kind in KINDS)]
        shares.append(judged["plain blundered"])
        commonest = ", ".join(feature for feature, _ in causes.most_common(3))
        yield [name, *(f"{100 * share.mean():.1f}" for share in shares), commonest]


def main() -> None:
    header = ["Auto", "Any", *KINDS, "The plain pick's point", "Commonest causes"]
    table(f"Percent of {COUNT:,} made-up series with a blunder", header, rows())
