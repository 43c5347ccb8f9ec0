"""Notices that say when cross mapping's p-value does not mean what it seems to."""

from tsfast.causality.seasons import Season
from tsfast.causality.trends import wanders
from tsfast.data.notices import notify
from tsfast.data.panel import Panel

SIGNIFICANCE = 0.05
DRIFT_NOTICE = "like a random walk"
# With fewer, the coupled maps of the accuracy page are found in under a third of the runs.
_FEW_WINDOWS = 150


def notify_of_drift(pair: Panel, seasons: list[Season]) -> None:
    """Give a notice if both the cause, which is y, and the effect, which is x, drift."""
    if wanders(pair.y, seasons) and wanders(pair.x[0], seasons):
        notify(
            f"both series have a trend or wander {DRIFT_NOTICE}, so the p-value does not apply: "
            "any two such series can look linked; test their changes instead, as from .diff()"
        )


def notify_of_result(p_value: float, lag: int, windows: int, surrogates: int) -> None:
    """Give a notice if a small p-value points the other way, or a large one says little."""
    if not surrogates:
        return
    if p_value <= SIGNIFICANCE:
        if lag < 0:
            notify(
                f"the best lag is {lag}, so the effect moves first: that is no evidence for this "
                "direction, and points to the other; swap cause and effect to test it"
            )
    elif 1 / (1 + surrogates) > SIGNIFICANCE:
        notify(f"surrogates={surrogates} can give no p-value of 0.05 or less; use 19 or more")
    elif windows < _FEW_WINDOWS:
        notify(
            f"{windows} windows are too few to find any but a strong cause, so the large p-value "
            "says little; a weak cause takes several hundred"
        )
