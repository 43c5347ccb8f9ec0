cdef extern from "kernels.h" nogil:
    enum:
        TS_VERDICT
    ctypedef struct ts_stretch:
        pass
    ctypedef struct ts_watched:
        const double *values
        const double *columns
        const i64 *slots
        i64 rows, column_count
        double limit, aside_limit
    int c_anomalies_judge "ts_active->anomalies_judge"(
        const ts_watched *, const ts_stretch *, i64, double *, const ts_stop *)


def anomalies_judge(const double[::1] values, const double[:, ::1] columns, const i64[::1] slots,
                    const i64[:, ::1] stretches, double limit, double aside_limit,
                    double[:, ::1] verdicts, Stop stop not None):
    """Write the verdicts on the rows of some stretches, each a row with the fields of ts_stretch."""
    cdef i64 rows = values.shape[0]
    cdef Py_ssize_t i
    require(columns.shape[1] == slots.shape[0] == verdicts.shape[0] == rows, "rows")
    require(verdicts.shape[1] == TS_VERDICT and stretches.shape[1] == 6, "shapes")
    require_within(slots, -2**61, 2**61, "slots")
    for i in range(stretches.shape[0]):
        require(0 <= stretches[i, 0] <= stretches[i, 2] <= rows, "stretches")
        require(1 <= stretches[i, 3] <= stretches[i, 4] < 2**32
                and stretches[i, 4] % stretches[i, 3] == 0 and stretches[i, 5] > 0, "seasons")
    cdef ts_watched watched = ts_watched(
        &values[0], &columns[0, 0], &slots[0], rows, columns.shape[0], limit, aside_limit)
    cdef int status
    with nogil:
        status = c_anomalies_judge(&watched, <const ts_stretch *>&stretches[0, 0],
                                   stretches.shape[0], &verdicts[0, 0], &stop.flag)
    check(status)
