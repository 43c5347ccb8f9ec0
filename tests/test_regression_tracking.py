"""The judging alone, on clocks that only pretend."""

import numpy as np
import pytest

from bench import against, history


def clock(seconds, seed):
    """Now and then a run takes twice as long."""
    draws = np.random.default_rng(seed)
    return lambda name: seconds[name] * draws.lognormal(0, 0.03) * (1 + (draws.random() < 0.15))


def test_only_the_slower_job_is_named_and_what_the_base_lacks_is_skipped(monkeypatch):
    monkeypatch.setattr(against, "SECONDS_A_JOB", 0)
    monkeypatch.setattr(against, "FEWEST_TURNS", 15)
    old, new = {"same": 1, "slow": 1, "new": np.nan}, {"same": 1, "slow": 1.4, "new": 9}
    against.take_turns(clock(old, 0), clock(new, 1), old, turns := {})
    found = against.ratios(turns)
    assert found == pytest.approx({"same": 1, "slow": 1.4}, rel=0.04)
    assert against.verdict(found, "v1") == f"Slower than v1: slow ({found['slow']:.2f} times)"
    assert against.verdict({"same": 1.29}, "v1") is None


def test_ratios_multiply_along_a_history():
    steps = [("a", "b", 0.5), ("b", "b", 1.1), ("b", "c", 3.0)]
    runs = [{"base": base, "commit": head, "ratios": {"job": ratio}} for base, head, ratio in steps]
    assert history.chained(runs) == {"job": {"a": 1, "b": 0.5, "c": 1.5}}
