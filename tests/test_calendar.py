import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tsfast import Naive, Notice, load
from tsfast.data.frequency import in_order, place
from tsfast.data.notices import Changes
from tsfast.data.resampling import Resampling
from tsfast.data.times import as_ticks

pytestmark = pytest.mark.filterwarnings("ignore::tsfast.Notice")

HOURS = pd.date_range("2023-01-02", periods=24 * 28, freq="h")
OFFICE_HOURS = HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 9) & (HOURS.hour < 17)]


def regularise(ticks, clock, table, freq=None):
    changes, (ticks, table) = Changes(), in_order(ticks, table)
    found = place(ticks, clock, table, changes, Resampling(freq))
    changes.notify(clock)
    return found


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


HOLIDAYS = ["2021-05-31", "2021-12-31", "2024-03-29", "2024-09-30"]
OFFSETS = [
    *("WOM-3FRI", "bh", "2B", "SMS", "SME", "SMS-16", "2W", "3MS", "BQE", "BYS", "24h"),
    pd.offsets.CustomBusinessMonthEnd(holidays=HOLIDAYS),
    pd.offsets.CustomBusinessDay(weekmask="Mon Wed Fri"),
    pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu", holidays=["2021-04-27"]),
    pd.offsets.BusinessHour(start=["08:30", "14:00"], end=["12:30", "18:00"]),
    pd.offsets.FY5253Quarter(weekday=5, startingMonth=1),
    pd.offsets.FY5253(weekday=5),
    pd.DateOffset(months=1, days=3),
    pd.offsets.LastWeekOfMonth(weekday=2),
    pd.offsets.Easter(),
]


@pytest.mark.parametrize("freq", OFFSETS, ids=str)
@pytest.mark.parametrize("rows", [1, 3, 40])
@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_an_index_goes_on_by_its_own_freq(freq, rows, zone, tmp_path):
    times = pd.date_range("2021-03-01", periods=rows + 9, freq=freq, tz=zone)
    y = pd.Series(1.0, times)
    Naive().fit(y[:rows]).save(tmp_path / "model")
    model = load(tmp_path / "model")
    assert list(model.predict(9).index) == list(times[rows:])
    assert list(model.update(y[rows + 1 : rows + 3]).predict(6).index) == list(times[-6:])


def days_of_months(*days):
    starts = pd.date_range("2021", periods=30, freq="MS")
    return pd.DatetimeIndex(
        [start + pd.Timedelta(days=day - 1) for start in starts for day in days]
    )


@pytest.mark.parametrize(
    ("times", "seasons"),
    [
        (pd.date_range("2021", periods=50, freq="SMS"), [2, 24]),
        (pd.date_range("2021", periods=51, freq="SME"), [2, 24]),
        (days_of_months(5, 20), [2, 24]),
        (days_of_months(1, 11, 21), [3, 36]),
        (pd.date_range("2021", periods=50, freq="SME").map(pd.offsets.BDay().rollback), [2, 24]),
        (days_of_months(15).map(pd.offsets.BDay().rollforward), [12]),
        (pd.date_range("2021", periods=40, freq="WOM-3FRI"), [12]),
        (
            pd.date_range("2021", periods=40, freq=pd.offsets.CBMonthEnd(holidays=HOLIDAYS[:2])),
            [12],
        ),
        (pd.date_range("2021", periods=40, freq=pd.offsets.CDay(weekmask="Mon Wed Fri")), [3]),
        (pd.date_range("2021", periods=50, freq="MS")[[0, 3, 5, 10, 17, *range(43, 50)]], [12]),
        (pd.date_range("2021", periods=30, freq="ME")[[1, 3, 8, 11, 23, *range(24, 30)]], [12]),
        (pd.date_range("2021", periods=30, freq="W")[[0, 1, 4, 9, 16, 23, *range(24, 30)]], [52]),
        (pd.period_range("2021", periods=40, freq="30min"), [48, 336]),
        (pd.period_range("2021", periods=40, freq="2h"), [12, 84]),
        (pd.period_range("2021", periods=40, freq="2M"), [6]),
    ],
)
def test_times_without_a_freq_show_their_calendar(times, seasons):
    calendar = placed(list(times[:-6]))[1]
    assert calendar.seasons() == seasons
    assert list(calendar.clock.show(calendar.future(6))) == list(times[-6:])
