"""Runs the examples of each page that shows pictures, and keeps those that it shows."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).parents[1]

with tempfile.TemporaryDirectory() as folder:
    subprocess.run([sys.executable, "-m", "tsfast", "demo"], cwd=folder, check=True)
    shutil.copy(Path(folder, "demo.png"), DOCS / "pictures")
    for page in sorted(DOCS.glob("*.md")):
        text = page.read_text("utf-8")
        if shown := re.findall(r"\]\(pictures/(.*?)\)", text):
            script = "\n".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
            subprocess.run([sys.executable, "-c", script], cwd=folder, check=True)
            for name in shown:
                shutil.copy(Path(folder, name), DOCS / "pictures")
