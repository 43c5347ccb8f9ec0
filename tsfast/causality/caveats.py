"""Notices that say when cross mapping's p-value does not mean what it seems to."""

from tsfast.base.checks import Floats
from tsfast.causality.embedding import Embedding, known_before
from tsfast.causality.seasons import Season
from tsfast.causality.trends import wanders
from tsfast.data.notices import notify
from tsfast.data.panel import Panel
from tsfast.kernels.cross_map import Causes

SIGNIFICANCE = 0.05
DRIFT_NOTICE = "like a random walk"
REVERSE_NOTICE = "so the effect moves first"
_NEARLY_AS_GOOD = 0.75  # of the skill at lag 0
# With fewer, the coupled maps of the accuracy page are found in under a third of the runs.
_FEW_WINDOWS = 150


def notify_of_drift(pair: Panel, seasons: list[Season]) -> None:
    """Give a notice if both the cause, which is y, and the effect, which is x, drift."""
    if wanders(pair.y, seasons) and wanders(pair.x[0], seasons):
        notify(
            f"both series have a trend or wander {DRIFT_NOTICE}, so the p-value does not apply: "
            "any two such series can look linked; test their changes instead, as from .diff()"
        )


def leads_the_cause(windows: Embedding, cause: Floats) -> bool:
    """Return whether the effect's windows tell more of the cause's next value than of its last.

    A driven series holds its driver's past. One that instead foretells the other is the driver,
    though it can pass the test at lag 0 too. `cause` may have gaps.
    """
    causes = Causes.of(cause[None])
    skills = []
    for lag in (-1, 0, 1):
        known = known_before(cause, lag)
        lagged = Embedding.of(windows.effect, windows.dim, windows.delay, windows.exclude, known)
        if not lagged.usable:
            return False
        skills.append(lagged.skills(causes, lag)[0])
    ahead, now, behind = skills
    return bool(ahead > max(behind, _NEARLY_AS_GOOD * now) + 1e-9)


def notify_of_result(
    p_value: float, lag: int, windows: Embedding, cause: Floats, surrogates: int
) -> None:
    """Give a notice if a small p-value points the other way, or a large one says little.

    `cause` is what was tested: the cause without its trend and seasons.
    """
    if not surrogates:
        return
    if p_value <= SIGNIFICANCE:
        if lag < 0 or (lag == 0 and leads_the_cause(windows, cause)):
            finding = f"the best lag is {lag}" if lag else "lag -1 does better than lag 1"
            notify(
                f"{finding}, {REVERSE_NOTICE}: that is no evidence for this direction, and points "
                "to the other; swap cause and effect to test it"
            )
    elif 1 / (1 + surrogates) > SIGNIFICANCE:
        notify(f"surrogates={surrogates} can give no p-value of 0.05 or less; use 19 or more")
    elif len(windows.rows) < _FEW_WINDOWS:
        notify(
            f"{len(windows.rows)} windows are too few to find any but a strong cause, so the large "
            "p-value says little; a weak cause takes several hundred"
        )
