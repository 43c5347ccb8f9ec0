"""Makes today's records from the kinds that format 2 had, in which a fit was of one series."""

from typing import Any

import numpy as np

from tsfast._records import FORMER_KINDS, rebuilt
from tsfast.base.checks import Floats


def _leaderboard(names: list[str], errors: Floats, weights: Floats) -> Any:
    took_part = np.ones((1, len(names)), dtype=bool)
    state = {"errors": errors[None], "weights": weights[None], "took_part": took_part}
    return rebuilt("leaderboards", state | {"names": names})


def _local_models(seasons: list[float], **unchanged: Any) -> Any:
    return rebuilt("local-models", unchanged | {"seasons": [seasons]})


def _fitted_series(trained_to: int, slot_origin: int | None = None, **unchanged: Any) -> Any:
    by_series = {
        "trained_to": np.array([trained_to], dtype=np.int64),
        "slot_origin": None if slot_origin is None else np.array([slot_origin], dtype=np.int64),
    }
    return rebuilt("fitted-series", unchanged | by_series)


FORMER_KINDS.update({"leaderboard": _leaderboard, "auto": _local_models, "fitted": _fitted_series})
