import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsfast import Naive, Notice
from tsfast.series.frequency import regularise
from tsfast.series.inputs import as_ticks

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")

HOURS = pd.date_range("2023-01-02", periods=24 * 28, freq="h")
OFFICE_HOURS = HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 9) & (HOURS.hour < 17)]


def placed(times, freq=None):
    table = np.arange(len(times), dtype=float)[:, None]
    table, _, calendar = regularise(*as_ticks(times, "times"), table, freq)
    return table[:, 0], calendar


@pytest.mark.parametrize(
    ("times", "seasons"),
    [
        (pd.date_range("2023-10-27", periods=60, freq="h", tz="Europe/Berlin"), [24, 168]),
        (pd.date_range("2023-10-01", periods=36, freq="D", tz="Europe/Berlin"), [7]),
        *[(pd.date_range("2020", periods=40, freq=f), [12]) for f in ("MS", "ME", "BMS", "BME")],
        (pd.date_range("2020", periods=40, freq="QE"), [4]),
        (pd.date_range("1980", periods=40, freq="YS"), []),
        (pd.date_range("2020", periods=40, freq="W-WED"), [52]),
        (pd.date_range("2020", periods=40, freq="B"), [5]),
        (pd.period_range("2020", periods=40, freq="M"), [12]),
        (OFFICE_HOURS, [8, 40]),
    ],
)
def test_the_calendar_goes_on_as_it_began(times, seasons):
    values, calendar = placed(times[:-12])
    assert len(values) == len(times) - 12
    assert calendar.seasons() == seasons
    assert list(calendar.clock.show(calendar.future(12))) == list(times[-12:])
    y = pd.Series(1.0, times)
    assert list(Naive().fit(y[:-12]).update(y[-12:-8]).predict(8).index) == list(times[-8:])


def test_absent_hours_are_gaps_that_keep_the_phase():
    with pytest.warns(Notice, match="5 absent times left as gaps"):
        values, calendar = placed(HOURS.delete(range(30, 35)))
    assert np.flatnonzero(np.isnan(values)).tolist() == list(range(30, 35))
    assert list(calendar.clock.show(calendar.ticks)) == list(HOURS)


def test_an_update_that_skips_a_day_leaves_a_gap():
    y = pd.Series(1.0, pd.date_range("2023-01-01", periods=12))
    with pytest.warns(Notice, match="1 absent time left as gaps; the first is 2023-01-11"):
        model = Naive().fit(y[:10]).update(y[11:])
    assert model.predict(1).index[0] == pd.Timestamp("2023-01-13")


def test_a_holiday_is_a_closure():
    with pytest.warns(Notice, match="closures"):
        assert len(placed(pd.bdate_range("2023-01-02", periods=30).delete(12))[0]) == 29


def test_overlapping_rows_are_averaged():
    with pytest.warns(Notice, match="5 repeated times averaged"):
        values, _ = placed([*range(10), *range(5, 15)])
    assert values.tolist() == [0, 1, 2, 3, 4, 7.5, 8.5, 9.5, 10.5, 11.5, 15, 16, 17, 18, 19]


def test_ticks_have_no_calendar():
    with pytest.warns(Notice, match="no steady step"):
        values, calendar = placed(pd.to_datetime([0, 0, 3, 10, 14, 29], unit="s"))
    assert (values.tolist(), calendar) == ([0, 1, 2, 3, 4, 5], None)


def test_a_given_step_is_obeyed():
    _, calendar = placed(pd.DatetimeIndex(["2023-01-06"]), "B")
    assert calendar.clock.name(calendar.future(1)[0]) == "2023-01-09"
    assert len(placed(pd.date_range("2023-01-02", periods=5, freq="7D"), "D")[0]) == 29


@given(
    step=st.sampled_from(["h", "6h", "D", "B", "W", "MS", "ME"]),
    rows=st.lists(st.integers(0, 60), min_size=1, max_size=90),
    zone=st.sampled_from([None, "Europe/Berlin"]),
    named=st.booleans(),
)
def test_a_second_pass_changes_nothing(step, rows, zone, named):
    times = pd.date_range("2023-10-20", periods=61, freq=step, tz=zone)[rows]
    ticks, clock = as_ticks(times, "times")
    table, ticks, _ = regularise(ticks, clock, np.ones((len(rows), 1)), step if named else None)
    table_again, ticks_again, _ = regularise(ticks, clock, table)
    np.testing.assert_array_equal(ticks_again, ticks)
    np.testing.assert_array_equal(table_again, table)
