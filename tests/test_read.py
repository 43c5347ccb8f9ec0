import gzip
import io
import subprocess
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsfast import Notice
from tsfast.data.inputs import as_series
from tsfast.files import limits
from tsfast.files.read import read

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")

CLEAN = "ds,y\n2023-02-20,1.5\n2023-02-21,-2\n2023-02-22,1234.25\n"
ROWS = CLEAN.removeprefix("ds,y\n")


def parse(content, **settings):
    return read(io.BytesIO(content.encode() if isinstance(content, str) else content), **settings)


def notices(content, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        parse(content, **settings)
    return [str(each.message) for each in caught if each.category is Notice]


def test_a_clean_file_gives_no_notice():
    assert notices(CLEAN) == []
    assert parse(CLEAN).to_dict("list") == {
        "unique_id": ["y"] * 3,
        "ds": list(pd.date_range("2023-02-20", periods=3)),
        "y": [1.5, -2, 1234.25],
    }


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.encode("utf-16-be"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        '# a, "comment\n' + CLEAN.replace("-2\n", "-2\n# another\n"),
        "# " + CLEAN,
        "Station,Tokyo\n\n" + CLEAN + "\nTotal,1233.75\nSource: us\n",
        CLEAN.replace("-2\n", "-2\nds,y\n"),
        CLEAN.replace("\n", ",\r"),
        CLEAN.replace(",", "  ,  "),
        "ds,y\n,kg\n" + ROWS,
        "ds,y\n,-\n" + ROWS,
        CLEAN.replace("1.5", "１．５"),
        ROWS,
        ",ds,y\n0,2023-02-20,1.5\n1,2023-02-21,-2\n2,2023-02-22,1234.25\n",
        '"ds" "y"\n"1" 2023-02-20 1.5\n"2" 2023-02-21 -2\n"3" 2023-02-22 1234.25\n',
        "ds y\n2023-02-20 00:00 1.5\n2023-02-21 00:00 -2\n2023-02-22 00:00 1234.25\n",
        "Year,Month,Day,y\n2023,2,20,1.5\n2023,2,21,-2\n2023,2,22,1234.25\n",
    ],
)
def test_layouts_give_the_clean_result(content):
    pd.testing.assert_frame_equal(parse(content), parse(CLEAN))


@given(
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=12),
    separator=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    spelling=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d-%b-%Y"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Umsätze im März\n"]),
    backwards=st.booleans(),
)
def test_dialects(values, separator, decimal, spelling, encoding, end, title, backwards):
    values = [0.5, *values]  # so that the decimal mark is never in doubt
    dates = pd.date_range("2023-02-20", periods=len(values))
    frame = pd.DataFrame({"Date": dates.strftime(spelling), "Größe": values})
    frame = frame[::-1] if backwards else frame
    text = title + frame.to_csv(index=False, sep=separator, decimal=decimal, lineterminator="\n")
    assert parse(text.replace("\n", end).encode(encoding)).to_dict("list") == {
        "unique_id": ["Größe"] * len(values),
        "ds": list(dates),
        "y": values,
    }


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("\u22121,5", -1.5),
        ("$1,234.50", 1234.5),
        ("1.234,5 €", 1234.5),
        ("12.5%", 12.5),
        ("1\u00a0234,5", 1234.5),
        ("1'234'567", 1234567),
        ("(12.5)", -12.5),
        ("0,125", 0.125),
        ("9007199254740991", 2**53 - 1),
    ],
)
def test_numbers(cell, value):
    assert parse(f"ds;y\n1;7\n2;{cell}\n").y.tolist() == [7, value]


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        ("Monday, February 20, 2023", "2023-02-20"),
        ("20. März 2023", "2023-03-20"),
        ("2023年2月20日", "2023-02-20"),
        ("2/20/2023 12:30 AM", "2023-02-20 00:30"),
        ("2/20/23 1:30:05 pm", "2023-02-20 13:30:05"),
        ("2023-02-20 24:00", "2023-02-21"),
        ("2023-02-20T01:02:03.123456789-05:30", "2023-02-20 01:02:03.123456789-05:30"),
        ("2023-02", "2023-02-01"),
        ("202302", "2023-02-01"),
        ("2023Q3", "2023-07-01"),
        ("2020-W53", "2020-12-28"),
        ("1990", "1990-01-01"),
        ("1676851200", "2023-02-20 00:00Z"),
        ("44977", "2023-02-20"),
    ],
)
def test_dates(cell, time):
    assert parse(f"date;y\n{cell};1\n").ds.tolist() == [pd.Timestamp(time)]


def test_one_column_in_quotes():
    assert parse('"y"\n"1,5"\n"2"\n').y.tolist() == [1.5, 2]


def test_offsets_that_change_keep_the_step():
    for freq, zone in (("h", "UTC"), ("D", None)):
        times = pd.date_range("2023-10-28", periods=40, freq=freq, tz="Europe/Berlin")
        frame = parse(pd.DataFrame({"ds": times, "y": range(40)}).to_csv(index=False))
        assert list(frame.ds) == list(times.tz_convert(zone) if zone else times.tz_localize(None))


@pytest.mark.parametrize(
    ("content", "message", "cure", "values"),
    [
        ("ds,a,b\n1,5,6\n2,7,8\n", "--column", {"column": "B"}, [6, 8]),
        ("ds,y\n02/01/2023,5\n01/02/2023,6\n", "--dayfirst", {"dayfirst": False}, [6, 5]),
        ("ds;y\n1;1.234\n2;987\n", "line 2.*--decimal", {"decimal": ","}, [1234, 987]),
        ("4,5\n9,25\n", "--separator", {"separator": ";"}, [4.5, 9.25]),
        ("ds,y\n1,5\n,6\n3,7\n", "line 3.*--time", {"time": False}, [5, 6, 7]),
        ("5 6 7\n8 9 3\n4\n", "--column all", {"column": "all"}, [5, 6, 7, 8, 9, 3, 4]),
    ],
)
def test_an_ambiguous_file_names_a_cure_that_works(content, message, cure, values):
    with pytest.raises(ValueError, match=message):
        parse(content)
    assert parse(content, **cure).y.tolist() == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("ds,y\n", "no rows"),
        (CLEAN.replace("1.5", "abc"), "'abc' on line 2"),
        (CLEAN.replace("1.5", "1,5"), "line 2.*more cells"),
        (CLEAN.replace("-2\n", "inf\n"), "line 3.*infinite"),
        (CLEAN.replace("02-21", "02-30"), "line 3.*not a time"),
        (CLEAN.replace("-2\n", '"-2\n'), "quote on line 3"),
        ("ds,y\n13/01/2023,1\n01/14/2023,2\n", "day first, but"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "gzip"),
        (("id,y\n" + "Žďár,1\n" * 2 + "Łódź,1\n").encode() + b"\xff,2\n", "line 5 is not utf-8"),
        (b"PK\x03\x04 broken", "damaged"),
    ],
)
def test_bad_files(content, message):
    with pytest.raises(ValueError, match=message):
        parse(content)


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("y\n1\n\n2\n", "1 blank line"),
        ('y\n1\n""\n2\n', "1 missing value"),
        ("y\n1\n-999\n2\n", "kept as a number"),
        ("y\n9007199254740993\n", "rounded"),
        (CLEAN + "Total,5\n", "below the table"),
        ("id,y\nNorth,1\nNORTH,2\nNorth,3\n", "spelt alike"),
        ("y\n<1\n2\n", "half of that limit"),
        ("ds,y,note\n1,5,a\n2,6,b\n", "'note'"),
    ],
)
def test_nothing_changes_without_a_notice(content, notice):
    (only,) = notices(content)
    assert notice in only


def test_ids_stay_text_and_series_share_one_notice():
    rows = [f"{name},{t},{t + n}\n" for t in (1, 2, 4) for n, name in enumerate(["NA", "007"])]
    content = "unique_id,ds,y\n" + "".join(rows)
    frame = parse(content)
    assert frame.unique_id.tolist() == ["007"] * 4 + ["NA"] * 4
    np.testing.assert_array_equal(frame.y, [2, 3, np.nan, 5, 1, 2, np.nan, 4])
    assert notices(content) == ["2 absent times left as gaps, in 2 series; the first is 3 in '007'"]


def test_a_column_that_explains_repeated_times_is_the_id():
    rows = [f"2023-02-2{day},{shop},{day * shop}\n" for day in (1, 2, 3) for shop in (4, 9)]
    frame = parse("date,shop,sales\n" + "".join(rows))
    assert frame.unique_id.tolist() == list("444999")
    assert frame.y.tolist() == [4, 8, 12, 9, 18, 27]


def test_paths_and_standard_input(tmp_path, monkeypatch):
    (path := tmp_path / "sales.csv").write_text(CLEAN)
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(CLEAN.encode())))
    for source in (path, str(path), "-"):
        pd.testing.assert_frame_equal(read(source), parse(CLEAN))
    with pytest.raises(TypeError, match="binary"):
        read(io.StringIO(CLEAN))


def test_excel():
    pytest.importorskip("openpyxl")
    clean, book = parse(CLEAN), io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        pd.DataFrame({"About": ["words"]}).to_excel(writer, sheet_name="Notes", index=False)
        clean.to_excel(writer, sheet_name="Data", startrow=2)
        clean.assign(y=[7, "７", 7]).to_excel(writer, sheet_name="Sevens", index=False)
    pd.testing.assert_frame_equal(parse(book.getvalue()), clean)
    assert parse(book.getvalue(), sheet="sevens").y.tolist() == [7, 7, 7]


def test_parquet_keeps_digits_and_zone(monkeypatch):
    pytest.importorskip("pyarrow")
    times = pd.date_range("2023-10-29", periods=6, freq="h", tz="Europe/Berlin", name="when")
    content = pd.DataFrame({"load": np.arange(6) / 7}, times).to_parquet()
    frame = parse(content)
    assert (list(frame.ds), list(frame.y)) == (list(times), list(np.arange(6) / 7))
    assert str(frame.ds.dt.tz) == "Europe/Berlin"
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match="pip install pyarrow"):
        parse(content)


def test_limits(monkeypatch):
    with pytest.raises(ValueError, match="columns, over the limit"):
        parse("1," * 30_000 + "1\n")
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="limit of 1,000 bytes once unpacked"):
        parse(gzip.compress(b"1\n" * 1000))


def test_importing_loads_no_pandas():
    code = "import sys, tsfast.files.read; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("name", "rows", "missing", "start", "first"),
    [
        ("as-saved/juyo-2011.csv", 8760, 0, "2011-01-01", 3058),
        ("as-saved/DEXJPUS.csv", 13_240, 515, "1971-01-04", 357.73),
        ("as-saved/PJME_hourly.csv", 145_392, 30, "2002-01-01 01:00", 30_393),
        ("as-saved/usdjpy-m1-bid-2013.csv", 28_761 + 35, 35, "2013-02-01 00:00Z", 91.653),
        ("as-saved/USDJPY.Ask.Test.txt", 50_000, 0, "2014-02-09 22:00:06", 102.55),
        ("usdjpy_daily_1971_2021.csv", 13_240 - 515, 0, "1971-01-04", 357.73),
        ("nyc_measles_1928_1963.csv", 432, 0, "1928-01-01", 609),
    ],
)
def test_real_files(shared, name, rows, missing, start, first):
    frame = read(shared(name))
    assert (len(frame), frame.y.isna().sum()) == (rows, missing)
    assert (frame.ds[0], frame.y[0]) == (pd.Timestamp(start), first)
    np.testing.assert_array_equal(as_series(frame).y, frame.y)


def test_real_files_that_need_a_column(shared):
    measles, weather = shared("as-saved/measlnyc.dat"), shared("as-saved/JMA_3city_2011.csv")
    for path, message in (
        (measles, "ambiguous.*--column all"),
        (weather, "--column.*東京 平均気温"),
    ):
        with pytest.raises(ValueError, match=message):
            read(path)
    clean = read(shared("nyc_measles_1928_1963.csv"))
    assert read(measles, column="all").y[:432].tolist() == clean.y.tolist()
    assert read(weather, column="福岡 平均気温(℃)").y[:3].tolist() == [3.3, 5.2, 4.5]


@pytest.mark.parametrize(
    "name", ["m4_hourly_test.csv", "santafe_a.csv", "vic_elec_halfhourly_2012_2014.csv"]
)
def test_clean_real_files_keep_every_number(shared, name):
    plain = pd.read_csv(shared(name), float_precision="round_trip")
    if "unique_id" in plain:
        plain = plain.sort_values(["unique_id", "ds"])
    numbers = plain.select_dtypes("number")
    np.testing.assert_array_equal(read(shared(name))[numbers.columns], numbers)
