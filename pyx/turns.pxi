cdef extern from "kernels.h" nogil:
    ctypedef struct ts_turn_rule:
        double rise, fall, step, least, rise_quotient, fall_quotient
    ctypedef struct ts_extreme:
        double value
        i64 at
    ctypedef struct ts_scan:
        i64 seen, kind
        ts_extreme high, low
    ctypedef struct ts_turns:
        i64 *index
        i64 *confirmed_at
        double *value
        i64 count
    ctypedef struct ts_bars:
        const double *high
        const double *low
        const double *close
        i64 count
    ctypedef struct ts_true_range:
        i64 window, count
        double mean, close
    i64 c_bars_scan "ts_active->bars_scan"(
        const ts_turn_rule *, ts_scan *, ts_true_range *, const ts_bars *, ts_turns *)
    i64 c_turns_scan "ts_active->turns_scan"(
        const ts_turn_rule *, ts_scan *, const double *, i64, ts_turns *)


def turns_scan(settings, state, const double[::1] y, const double[::1] high,
               const double[::1] low, i64[::1] index, i64[::1] confirmed_at, double[::1] value):
    """Scan on from `state`. Return the values accepted, the turns written, and the new state.

    Without bars, `high` and `low` are None.
    """
    cdef ts_turn_rule rule = ts_turn_rule(
        settings.rise, settings.fall, settings.step, settings.least, settings.rise_quotient,
        settings.fall_quotient)
    cdef ts_scan scan
    scan.seen, scan.kind, scan.high.value, scan.high.at, scan.low.value, scan.low.at = state[:6]
    cdef ts_true_range ranges = ts_true_range(settings.window, state[6], state[7], state[8])
    cdef i64 n = y.shape[0]
    cdef i64 accepted
    require(min(index.shape[0], confirmed_at.shape[0], value.shape[0]) >= n, "room for turns")
    require(-1 <= scan.kind <= 1 and 0 <= scan.seen < 2**62, "scan")
    require(-1 <= scan.high.at < scan.seen and -1 <= scan.low.at < scan.seen, "extremes")
    cdef ts_turns turns = ts_turns(&index[0], &confirmed_at[0], &value[0], 0)
    cdef ts_bars bars
    if high is None:
        with nogil:
            accepted = c_turns_scan(&rule, &scan, &y[0], n, &turns)
    else:
        require(low is not None and high.shape[0] == low.shape[0] == n, "bars")
        bars = ts_bars(&high[0], &low[0], &y[0], n)
        with nogil:
            accepted = c_bars_scan(&rule, &scan, &ranges, &bars, &turns)
    state = scan.seen, scan.kind, scan.high.value, scan.high.at, scan.low.value, scan.low.at
    return accepted, turns.count, (*state, ranges.count, ranges.mean, ranges.close)
