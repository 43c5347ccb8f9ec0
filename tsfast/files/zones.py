"""Finds a time zone from the UTC offsets that a file gives, so that the local clock is not lost."""

import zoneinfo
from datetime import datetime, timedelta

import numpy as np

from tsfast.base.checks import Ints

# Zones that share these rules are told apart by nothing in a file, so the best known come first.
_LIKELIEST = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Chicago"),
    *("America/Denver", "America/Los_Angeles", "Australia/Sydney", "Pacific/Auckland"),
)
_SAMPLED = 200


def zone_keeping(utc: Ints, offsets: Ints) -> str | None:
    """Return the name of a zone that has these offsets at these times, both in seconds.

    It is checked on each side of every change of offset, and at a sample of the other times.
    """
    order = np.argsort(utc, kind="stable")
    utc = utc[order]
    offsets = offsets[order]
    changes = np.flatnonzero(np.diff(offsets))
    rows = np.append([changes, changes + 1], np.arange(0, len(utc), len(utc) // _SAMPLED + 1))
    checked = list(zip(utc[rows].tolist(), offsets[rows].tolist(), strict=True))

    def agrees(name: str) -> bool:
        try:
            zone = zoneinfo.ZoneInfo(name)
            return all(
                datetime.fromtimestamp(moment, zone).utcoffset() == timedelta(seconds=offset)
                for moment, offset in checked
            )
        except (zoneinfo.ZoneInfoNotFoundError, OverflowError, OSError, ValueError):
            return False

    if likely := next(filter(agrees, _LIKELIEST), None):
        return likely
    places = sorted(name for name in zoneinfo.available_timezones() if "/" in name)
    return next(filter(agrees, places), None)
