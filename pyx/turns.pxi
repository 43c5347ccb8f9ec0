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
    i64 c_turns_scan "ts_active->turns_scan"(
        const ts_turn_rule *, ts_scan *, const double *, i64, ts_turns *)


def turns_scan(settings, state, const double[::1] y, i64[::1] index, i64[::1] confirmed_at,
               double[::1] value):
    """Returns how many values were accepted, how many turns were written, and the new state."""
    cdef ts_turn_rule rule = ts_turn_rule(
        settings.rise, settings.fall, settings.step, settings.least, settings.rise_quotient,
        settings.fall_quotient)
    cdef ts_scan scan
    scan.seen, scan.kind, scan.high.value, scan.high.at, scan.low.value, scan.low.at = state
    cdef i64 n = y.shape[0], accepted
    require(min(index.shape[0], confirmed_at.shape[0], value.shape[0]) >= n, "room for turns")
    require(-1 <= scan.kind <= 1 and 0 <= scan.seen < 2**62, "scan")
    require(-1 <= scan.high.at < scan.seen and -1 <= scan.low.at < scan.seen, "extremes")
    cdef ts_turns turns = ts_turns(&index[0], &confirmed_at[0], &value[0], 0)
    with nogil:
        accepted = c_turns_scan(&rule, &scan, &y[0], n, &turns)
    state = scan.seen, scan.kind, scan.high.value, scan.high.at, scan.low.value, scan.low.at
    return accepted, turns.count, state
