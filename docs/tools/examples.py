"""Runs the manual's examples, and renews the output and the pictures that its pages show.

A page's `python` blocks, and the `tsfast` lines of its `sh` blocks, run in order in one folder. A
`text` block straight after one of them is its output. A `python` block that prints must have one,
and an `sh` block may. A `py` block is not run here.

    python docs/tools/examples.py [--pictures] [PAGE ...]
"""

import argparse
import contextlib
import io
import re
import shlex
import shutil
import tempfile
import textwrap
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import tsfast
from tsfast.cli import main as command

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PICTURES = ROOT / "docs" / "pictures"
# Instruction sets differ in the last bits, which a fit or an iterated forecast magnifies.
RELATIVE_TOLERANCE = 0.01
_WIDTH = 100

_EXAMPLE = re.compile(
    r"^```(?P<language>python|sh)\n(?P<code>.*?)^```\n(?:\n```text\n(?P<output>.*?)^```\n)?",
    re.DOTALL | re.MULTILINE,
)
# A date, a time of day and a name such as lo-80 are words, so they must match exactly.
_TOKEN = re.compile(
    r"\d{4}-\d\d[-\d]*|\d\d:\d\d[-+:\d]*|[^\W\d][-\w]*"
    r"|(?P<number>-?\d+(?:\.(?P<decimals>\d*))?(?:e(?P<exponent>[-+]?\d+))?(?P<percent>%)?)|\S"
)


@dataclass(frozen=True)
class Example:
    """A block of code, the output that its page shows, and where that output belongs."""

    language: str
    code: str
    shown: str | None
    output_span: tuple[int, int]


def examples_in(text: str) -> list[Example]:
    """Return the examples of a page, in order."""
    return [
        Example(
            match["language"],
            match["code"],
            match["output"],
            (match.end("code") + len("```\n"), match.end()),
        )
        for match in _EXAMPLE.finditer(text)
    ]


def _tokens_agree(shown: re.Match[str], printed: re.Match[str]) -> bool:
    if not (shown["number"] and printed["number"]) or shown["percent"] != printed["percent"]:
        return shown[0] == printed[0]
    first, second = (float(token[0].rstrip("%")) for token in (shown, printed))
    # Rounding may tip the last digit of a measurement, but not that of a count.
    last_digit = min(
        10.0 ** (int(token["exponent"] or 0) - len(token["decimals"] or ""))
        for token in (shown, printed)
    )
    is_count = shown["decimals"] is None and not shown["percent"]
    rounding = 0 if is_count else 1.001 * last_digit
    return abs(first - second) <= max(rounding, RELATIVE_TOLERANCE * abs(first))


def agree(shown: str, printed: str) -> bool:
    """Return whether two outputs have the same words, and nearly the same numbers."""
    shown_tokens, printed_tokens = (list(_TOKEN.finditer(text)) for text in (shown, printed))
    return len(shown_tokens) == len(printed_tokens) and all(
        map(_tokens_agree, shown_tokens, printed_tokens)
    )


class _Terminal(io.StringIO):
    """Standard output as a terminal, on which the command prints tables and not CSV."""

    def isatty(self) -> bool:
        return True


class _Beside(io.TextIOBase):
    """Standard error, on the same screen. It is no terminal, so it gets no progress bars."""

    def __init__(self, screen: _Terminal) -> None:
        self._screen = screen

    def write(self, text: str) -> int:
        lines = (textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in text.split("\n"))
        return self._screen.write("\n".join(lines))


def _print_notice(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
    if issubclass(category, tsfast.Notice):
        print(textwrap.fill(f"Notice: {message}", _WIDTH, subsequent_indent="  "))


def _run_commands(code: str, screen: _Terminal) -> None:
    for line in re.findall(r"^tsfast (.*)", code.replace("\\\n", ""), re.MULTILINE):
        with contextlib.redirect_stderr(_Beside(screen)):
            status = command(shlex.split(line, comments=True))
        if status:
            raise RuntimeError(f"tsfast {line} failed:\n{screen.getvalue()}")


def _run(example: Example, variables: dict[str, Any]) -> str:
    """Run one example, and return what it printed, with its notices."""
    screen = _Terminal()
    with (
        contextlib.redirect_stdout(screen),
        warnings.catch_warnings(),
        pd.option_context("display.width", _WIDTH, "display.max_columns", None),
    ):
        warnings.simplefilter("always", tsfast.Notice)
        warnings.showwarning = _print_notice
        if example.language == "python":
            exec(compile(example.code, "<example>", "exec"), variables)
        else:
            _run_commands(example.code, screen)
    return "".join(f"{line.rstrip()}\n" for line in screen.getvalue().rstrip().splitlines())


@contextlib.contextmanager
def _in_a_new_folder() -> Iterator[None]:
    """Work in a folder that holds only the two files that a page may use without making them."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        draws = np.random.default_rng(0)
        months = pd.date_range("2017-01-01", periods=96, freq="MS", name="month")
        usual = 400 + 2 * np.arange(96) + 80 * np.sin(months.month.to_numpy() * np.pi / 6)
        pd.Series((usual + draws.normal(0, 10, 96)).round(), months, name="sales").to_csv(
            "sales.csv"
        )
        np.savetxt("prices.csv", np.exp(draws.normal(0, 0.01, 2000).cumsum()))
        plt.switch_backend("agg")
        try:
            yield
        finally:
            plt.close("all")


def outputs_of(text: str, keeps_pictures: bool = False) -> list[tuple[Example, str]]:
    """Run a page, and return each example whose output it has to show, with that output."""
    variables: dict[str, Any] = {"__name__": "__main__"}
    with _in_a_new_folder():
        outputs = [(example, _run(example, variables)) for example in examples_in(text)]
        for name in re.findall(r"pictures/([-\w]+\.png)", text) if keeps_pictures else ():
            shutil.copy(name, PICTURES)
    return [
        (example, printed)
        for example, printed in outputs
        if example.language == "python" or example.shown is not None
    ]


def renewed(text: str, keeps_pictures: bool = False) -> str:
    """Return a page with the output that its examples give now."""
    for example, printed in reversed(outputs_of(text, keeps_pictures)):
        start, end = example.output_span
        block = f"\n```text\n{printed}```\n" if printed else ""
        text = text[:start] + block + text[end:]
    return text


def main() -> None:
    """Renew the pages that the command line names, or all of them."""
    parser = argparse.ArgumentParser(description="Renew the output of the manual's examples.")
    parser.add_argument("--pictures", action="store_true", help="redraw the pictures too")
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES)
    options = parser.parse_args()
    for page in options.pages:
        text = page.read_text("utf-8")
        if (new_text := renewed(text, options.pictures)) != text:
            page.write_text(new_text, "utf-8", newline="\n")
            print(f"renewed {page.name}: check that its words still fit its output")


if __name__ == "__main__":
    main()
