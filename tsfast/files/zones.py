"""Finds a time zone from the UTC offsets that a file gives, so that the local clock is not lost."""

import zoneinfo
from datetime import datetime

import numpy as np

from tsfast.base.checks import Ints

# Zones that share these rules are told apart by nothing in a file, so the best known come first.
_LIKELIEST = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "Australia/Sydney", "Pacific/Auckland"),
)
_SAMPLED = 200


def zone_keeping(utc: Ints, offsets: Ints) -> str | None:
    """Both are in seconds. The zone must agree on each side of every change."""
    order = np.argsort(utc, kind="stable")
    utc, offsets = utc[order], offsets[order]
    changes = np.flatnonzero(np.diff(offsets))
    rows = np.append([changes, changes + 1], np.arange(0, len(utc), len(utc) // _SAMPLED + 1))
    pairs = list(zip(utc[rows].tolist(), offsets[rows].tolist(), strict=True))

    def agrees(name: str) -> bool:
        try:
            zone = zoneinfo.ZoneInfo(name)
            found = (datetime.fromtimestamp(moment, zone).utcoffset() for moment, _ in pairs)
            return all(
                f is not None and f.total_seconds() == p[1]
                for f, p in zip(found, pairs, strict=True)
            )
        except (zoneinfo.ZoneInfoNotFoundError, OverflowError, OSError, ValueError):
            return False

    if likely := next(filter(agrees, _LIKELIEST), None):
        return likely
    return next(filter(agrees, sorted(n for n in zoneinfo.available_timezones() if "/" in n)), None)
