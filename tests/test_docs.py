"""Runs every example. A page's Python blocks run in order, as one script, and then its commands."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from models import wave

import tsfast
from tsfast.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


WITH_EXAMPLES = [page for page in PAGES if blocks(page, "python") or blocks(page, "sh")]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    months, draws = pd.date_range("2015-01-01", periods=96, freq="MS"), np.random.default_rng(0)
    pd.Series(wave(96), months).to_csv("sales.csv", header=["sales"])
    np.savetxt("prices.csv", np.exp(draws.normal(0, 0.01, 2000).cumsum()))
    if script := "\n".join(blocks(page, "python")):
        Path("example.py").write_text(script, "utf-8")
        done = subprocess.run([sys.executable, "example.py"], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    for line in re.findall(r"^tsfast (.*)", "\n".join(blocks(page, "sh")), re.MULTILINE):
        assert main(shlex.split(line, comments=True)) == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^):#]+)(?:#([^)]+))?\)", page.read_text("utf-8")):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / target).read_text("utf-8"), re.MULTILINE
            )
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [name for name in tsfast.__all__ if name not in text] == []


def test_the_settings_page_is_what_the_docstrings_say():
    """`make docs` renews it, and fails on a setting that its docstring does not explain."""
    made = runpy.run_path(ROOT / "docs" / "tools" / "settings.py")["page"]()
    assert made == (ROOT / "docs" / "settings.md").read_text("utf-8")


def test_the_index_and_the_site_list_every_page():
    for listing in (ROOT / "docs" / "index.md", ROOT / "mkdocs.yml"):
        text = listing.read_text("utf-8") + listing.name
        assert [page.name for page in PAGES[1:] if page.name not in text] == []
