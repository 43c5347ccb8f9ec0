"""Runs the manual's examples against the output that it shows, and checks its links and lists."""

import importlib
import inspect
import pkgutil
import re

import pytest

import tsfast
import tsfast.compat
from docs.tools.examples import PAGES, PICTURES, ROOT, agree, examples_in, outputs_of, renewed

WITH_EXAMPLES = [page for page in PAGES if examples_in(page.read_text("utf-8"))]
# A wheel is tested without these.
OTHER_TOOLS = {"dask", "mlforecast", "sklearn", "sktime", "statsforecast"}


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_print_what_the_page_shows(page):
    text = page.read_text("utf-8")
    code = "".join(example.code for example in examples_in(text))
    for package in OTHER_TOOLS.intersection(re.findall(r"\w+", code)):
        pytest.importorskip(package)
    for example, printed in outputs_of(text):
        assert agree(example.shown or "", printed), (
            f"{example.code}\nprints\n{printed}\nbut the page shows\n{example.shown}\n"
            "`make examples` renews it"
        )


@pytest.mark.parametrize(
    ("shown", "printed", "is_alike"),
    [
        ("a   201.50\n", "a 201.9", True),
        ("0.12 81% -0.0", "0.13 82% 0.0", True),
        ("1.5e-07", "1.6e-07", True),
        ("201.5", "205.5", False),
        ("0.12", "0.14", False),
        ("0.1", "0.19", False),
        ("1.5e-07", "1.5e-06", False),
        ("12 series", "13 series", False),
        ("2024-12-30", "2025-12-30", False),
        ("09:00:00+01:00", "09:00:00+02:00", False),
        ("lo-80", "hi-80", False),
        ("3.0", "-3.0", False),
        ("3.0", "NaN", False),
        ("", "3.0", False),
    ],
)
def test_outputs_may_differ_by_rounding_alone(shown, printed, is_alike):
    assert agree(shown, printed) == is_alike


def test_renewing_adds_replaces_and_removes_output():
    def page(*blocks):
        return "\n".join(f"```{language}\n{body}\n```\n" for language, body in blocks)

    first, second, silent = [("python", code) for code in ("print(a := 1)", "print(a + 1)", "a")]
    stale = page(first, second, ("text", "7"), silent, ("text", "8"))
    assert renewed(stale) == page(first, ("text", "1"), second, ("text", "2"), silent)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^):#]+)(?:#([^)]+))?\)", page.read_text("utf-8")):
        assert (page.parent / target).exists()
        if anchor:
            text = (page.parent / target).read_text("utf-8")
            headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
            anchors = [re.sub(r"[^-\w ]", "", name).lower().replace(" ", "-") for name in headings]
            assert anchor in anchors + re.findall(r"^::: (\S+)", text, re.MULTILINE)


def test_every_picture_is_shown():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert [path.name for path in PICTURES.iterdir() if f"pictures/{path.name}" not in text] == []


def test_the_reference_covers_everything_public():
    text = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/api*.md"))
    names = [f"tsfast.{name}" for name in tsfast.__all__ if name != "__version__"]
    for package in ("tsfast.compat", "tsfast.compat.prophet"):
        modules = pkgutil.iter_modules(importlib.import_module(package).__path__)
        names += [f"{package}.{module.name}" for module in modules if module.name[0] != "_"]
    names.remove("tsfast.compat.prophet")
    covered = re.findall(r"^::: (\S+)", text, re.MULTILINE)
    assert [name for name in names if name not in covered] == []


def test_docstrings_name_every_optional_setting():
    for public in (getattr(tsfast, name) for name in tsfast.__all__):
        if inspect.isfunction(public) or hasattr(public, "fit"):
            parameters = inspect.signature(public).parameters.values()
            optional = {entry.name for entry in parameters if entry.default is not entry.empty}
            assert optional <= set(re.findall(r"\w+", public.__doc__)), public


def test_the_index_and_the_site_list_every_page():
    for listing in (ROOT / "docs" / "index.md", ROOT / "mkdocs.yml"):
        text = listing.read_text("utf-8") + listing.name
        assert [page.name for page in PAGES[1:] if page.name not in text] == []
