cdef extern from "kernels.h" nogil:
    ctypedef struct ts_renewals:
        const double *values
        const i64 *offsets
        const i64 *first_fits
        const i64 *seasons
        i64 first_row
    int c_renewal_rows "ts_active->renewal_rows"(
        const ts_renewals *, const i64 *, const i64 *, i64, i64 *)


def renewal_rows(const double[::1] values, const i64[::1] offsets, i64 first_row,
                 const i64[::1] first_fits, const i64[::1] seasons, const i64[::1] series,
                 const i64[::1] rows, i64[::1] fit_rows):
    """Writes, for origins given by series and ascending row, the rows that their fits learn from."""
    cdef Py_ssize_t i
    cdef i64 count = series.shape[0]
    require_offsets(offsets, seasons.shape[0], values.shape[0])
    require(first_fits.shape[0] == seasons.shape[0] and 0 <= first_row < 2**60, "first fits")
    require_within(first_fits, 0, 2**60, "first fits")
    require_within(seasons, 1, 2**32, "seasons")
    require_within(series, 0, seasons.shape[0] - 1, "series")
    require(rows.shape[0] == count == fit_rows.shape[0], "origins")
    for i in range(count):
        require(0 < rows[i] <= offsets[series[i] + 1] - offsets[series[i]], "origins")
        require(i == 0 or series[i] != series[i - 1] or rows[i] >= rows[i - 1], "origins")
    cdef ts_renewals panel = ts_renewals(
        &values[0], &offsets[0], &first_fits[0], &seasons[0], first_row)
    cdef int status
    with nogil:
        status = c_renewal_rows(&panel, &series[0], &rows[0], count, &fit_rows[0])
    check(status)
