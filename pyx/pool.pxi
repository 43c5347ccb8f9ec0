cdef extern from "kernels.h" nogil:
    ctypedef struct ts_panel:
        const double *values
        const i64 *offsets
        const i64 *seasons
        const i64 *rehearsed
        i64 count
    int c_pool_fit "ts_active->pool_fit"(
        const double *, i64, i64, double *, double *, double *, const ts_stop *)
    int c_pool_panel "ts_active->pool_panel"(
        const ts_panel *, i64, const ts_levels *, double *, double *, const ts_stop *)


def pool_fit(const double[::1] y, double[:, ::1] models, double[::1] errors, double[::1] shares,
             Stop stop not None):
    require(models.shape[0] == errors.shape[0] == shares.shape[0] == TS_FORMS, "forms")
    require(models.shape[1] > TS_SLOTS, "season")
    cdef int status
    with nogil:
        status = c_pool_fit(&y[0], y.shape[0], models.shape[1] - TS_SLOTS, &models[0, 0],
                            &errors[0], &shares[0], &stop.flag)
    check(status)


def pool_panel(const double[::1] values, const i64[::1] offsets, const i64[::1] seasons,
               const i64[::1] rehearsed, const double[::1] shares, const double[::1] normal,
               double[:, ::1] means, double[:, :, ::1] widths, Stop stop not None):
    cdef i64 count = means.shape[0], h = means.shape[1], i
    cdef ts_levels levels = as_levels(shares, normal)
    require(offsets.shape[0] - 1 == seasons.shape[0] == rehearsed.shape[0] == count, "series")
    require(widths.shape[0] == count and widths.shape[1] == levels.count, "widths")
    require(widths.shape[2] == h, "widths")
    require_within(offsets, 0, values.shape[0], "offsets")
    require_within(seasons, 0, 2**31, "seasons")
    for i in range(count):
        require(0 < rehearsed[i] <= offsets[i + 1] - offsets[i], "lengths")
    cdef ts_panel panel = ts_panel(&values[0], &offsets[0], &seasons[0], &rehearsed[0], count)
    cdef int status
    with nogil:
        status = c_pool_panel(&panel, h, &levels, &means[0, 0], &widths[0, 0, 0], &stop.flag)
    check(status)
