"""Says what is about to be tested, and fails unless tsfast comes from an installed wheel."""

import locale
import platform
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import tsfast

if not Path(tsfast.__file__).is_relative_to(sys.prefix):
    sys.exit(f"tsfast was imported from {tsfast.__file__}, which is not in {sys.prefix}")
print(
    f"== {sys.platform} on {platform.machine()}, Python {platform.python_version()}, "
    f"NumPy {np.__version__}, pandas {pd.__version__}, {locale.getencoding()}, "
    f"{' '.join(tsfast.info()['simd_available'])}"
)
