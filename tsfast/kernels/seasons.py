"""Finds seasons of fixed phase in the values alone."""

from tsfast._checks import Floats
from tsfast.kernels.native import core

_LONGEST = 2100  # a week of five-minute steps fits
_SEARCHED_ROWS = 10_000


def find_seasons(y: Floats) -> list[int]:
    """At most two ascending lengths, each of which has come round three times."""
    recent = y[-_SEARCHED_ROWS:]
    return sorted(set(core.seasons_find(recent, min(len(recent) // 3, _LONGEST))) - {0})
