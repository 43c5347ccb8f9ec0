"""Benchmarks of speed and accuracy. Run them from the root of a clone: see the Makefile."""

import sys
from pathlib import Path

# The kernels are timed beside their twins, which live with the tests.
sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
