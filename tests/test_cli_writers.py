"""What the command writes stays text in a spreadsheet, and a full disk is told in one line."""

import csv
import io
import subprocess
import sys

import pandas as pd
import pytest

from tsfast.cli.writers import csv_text


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_no_text_cell_of_any_column_is_a_formula(dtype):
    cells = ["=1+1", "@SUM(A1)", " +A1", "-A1", "a\r=1+1", "-1.5", "plain", None]
    frame = pd.DataFrame({"=cause": pd.Series(cells, dtype=dtype), "skill": -0.5})
    header, *rows = csv.reader(io.StringIO(csv_text(frame), newline=""))
    assert header == ["'=cause", "skill"]
    safe = ["'=1+1", "'@SUM(A1)", "' +A1", "'-A1", "a\n=1+1", "-1.5", "plain", ""]
    assert rows == [[cell, "-0.5"] for cell in safe]


def test_numbers_beside_text_in_one_column_keep_their_spelling():
    frame = pd.DataFrame({"value": pd.Series([1, 1.0, True, -2e-9, "=x"], dtype=object)})
    assert csv_text(frame).split() == ["value", "1", "1.0", "True", "-2e-09", "'=x"]


# A limit on the size of files makes every write past it fail, as a full disk does.
WITH_LITTLE_ROOM = """
import resource, sys
import openpyxl, pandas
from tsfast.cli import main
sys.dont_write_bytecode = True
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
sys.exit(main(sys.argv[1:]))
"""


@pytest.mark.parametrize("horizon", ["1", "3000"], ids=["in the archive", "in the sheet"])
def test_a_full_disk_gives_one_line_for_xlsx(horizon, tmp_path):
    pytest.importorskip("resource")
    pytest.importorskip("openpyxl")
    (tmp_path / "in.csv").write_text("y\n1\n3\n2\n4\n")
    words = ["forecast", "in.csv", "--model", "naive", "--horizon", horizon, "--output", "out.xlsx"]
    command = [sys.executable, "-c", WITH_LITTLE_ROOM, *words]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    lines = run.stderr.splitlines()
    assert run.returncode == 2
    assert lines[-1] == "tsfast: error: out.xlsx: File too large"
    assert all(line.startswith("tsfast: ") for line in lines)
    assert [path.name for path in tmp_path.iterdir()] == ["in.csv"]
