cdef extern from "kernels.h" nogil:
    ctypedef struct ts_record:
        const double *errors
        const i64 *origins
        i64 count, steps, stride, memory
        double spread
    ctypedef struct ts_levels:
        const double *shares
        const double *normal
        i64 count
    int c_interval_widths "ts_active->interval_widths"(
        const ts_record *, const ts_levels *, const i64 *, i64, i64, const double *, double *,
        double *)


cdef ts_levels as_levels(const double[::1] shares, const double[::1] normal) except *:
    require(shares.shape[0] == normal.shape[0], "levels")
    return ts_levels(&shares[0], &normal[0], shares.shape[0])


def interval_widths(record, const double[::1] shares, const double[::1] normal,
                    const i64[::1] origins,
                    const double[:, ::1] needed, double[:, :, ::1] widths, double[:, ::1] prob_up):
    cdef const double[:, ::1] errors = record.errors
    cdef const i64[::1] made_at = record.origins
    cdef ts_record past = ts_record(&errors[0, 0], &made_at[0], errors.shape[0], errors.shape[1],
                                    record.stride,
                                    record.memory, record.spread)
    cdef ts_levels levels = as_levels(shares, normal)
    cdef i64 count = origins.shape[0], h = needed.shape[1]
    cdef Py_ssize_t i
    require(made_at.shape[0] == past.count and past.stride > 0 and past.memory > 0, "record")
    for i in range(1, past.count):
        require(made_at[i] - made_at[i - 1] >= past.stride, "record order")
    require(needed.shape[0] == widths.shape[0] == prob_up.shape[0] == count, "origins")
    require(widths.shape[1] == levels.count and widths.shape[2] == prob_up.shape[1] == h, "results")
    cdef int status
    with nogil:
        status = c_interval_widths(&past, &levels, &origins[0], count, h, &needed[0, 0],
                                   &widths[0, 0, 0],
                                   &prob_up[0, 0])
    check(status)
