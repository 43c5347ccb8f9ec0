cdef extern from "kernels.h" nogil:
    enum:
        TS_FLAT_GROWTH
        TS_DRIFT_QUANTILES
    ctypedef struct ts_prophet_history:
        int growth
        i64 rows
        i64 feature_count
        i64 knot_count
        const double *t
        const double *y
        const double *capacity
        const double *features
        const double *prior_scales
        const uint8_t *is_multiplicative
        const double *knots
        double change_scale
    ctypedef struct ts_drift_table:
        const double *quantiles
        const double *scores
        i64 rows
        double first_octave
        double rows_per_octave
    ctypedef struct ts_prophet_future:
        int growth
        const double *ahead
        const double *line
        const double *capacity
        const double *gain
        double change_rate
        double change_size
        double sigma
        double score
    void c_prophet_waves "ts_active->prophet_waves"(const double *, i64, double, i64, double *, i64)
    int c_prophet_mode "ts_active->prophet_mode"(
        const ts_prophet_history *, double *, double *, double *, const ts_stop *)
    void c_prophet_bands "ts_active->prophet_bands"(
        const ts_prophet_future *, const ts_drift_table *, i64, double *)


def prophet_waves(const double[::1] days, double period, double[:, :] out):
    """Fill `out` (rows, 2 * order), which may be some columns of a wider table."""
    cdef i64 size = sizeof(double)
    require(out.shape[0] == days.shape[0] and out.shape[1] % 2 == 0, "waves")
    if out.shape[0] == 0 or out.shape[1] == 0:
        return
    require(out.strides[1] == size and out.strides[0] % size == 0, "strides")
    cdef i64 order = out.shape[1] // 2, pitch = out.strides[0] // size
    with nogil:
        c_prophet_waves(&days[0], days.shape[0], period, order, &out[0, 0], pitch)


def prophet_mode(int growth, const double[::1] t, const double[::1] y, const double[::1] capacity,
                 const double[:, ::1] features, const double[::1] prior_scales,
                 const uint8_t[::1] is_multiplicative, const double[::1] knots,
                 double change_scale, double[::1] coefficients, Stop stop not None):
    """Move `coefficients` to the posterior mode, and return its sigma and log posterior."""
    cdef i64 rows = t.shape[0], width = features.shape[1]
    require(0 <= growth <= TS_FLAT_GROWTH, "growth")
    require(0 < rows == y.shape[0] == capacity.shape[0] == features.shape[0], "rows")
    require(width == prior_scales.shape[0] == is_multiplicative.shape[0], "features")
    require(coefficients.shape[0] == 2 + width + knots.shape[0], "coefficients")
    cdef ts_prophet_history history = ts_prophet_history(
        growth, rows, width, knots.shape[0], &t[0], &y[0], &capacity[0], &features[0, 0],
        &prior_scales[0], &is_multiplicative[0], &knots[0], change_scale)
    cdef double sigma = 0, log_posterior = 0
    cdef int status
    with nogil:
        status = c_prophet_mode(&history, &coefficients[0], &sigma, &log_posterior, &stop.flag)
    check(status)
    return sigma, log_posterior


def prophet_bands(int growth, const double[::1] ahead, const double[::1] line,
                  const double[::1] capacity, const double[::1] gain, double change_rate,
                  double change_size, double sigma, double score, const double[:, ::1] quantiles,
                  const double[::1] scores, double first_octave, double rows_per_octave,
                  double[:, ::1] out):
    """Fill `out` (rows, 4) with the ends of the forecast's band and of the trend's."""
    cdef i64 rows = ahead.shape[0]
    require(rows == line.shape[0] == capacity.shape[0] == gain.shape[0] == out.shape[0], "rows")
    require(out.shape[1] == 4, "ends")
    require(quantiles.shape[0] >= 2
            and quantiles.shape[1] == scores.shape[0] == TS_DRIFT_QUANTILES, "table")
    cdef ts_prophet_future future = ts_prophet_future(
        growth, &ahead[0], &line[0], &capacity[0], &gain[0], change_rate, change_size, sigma, score)
    cdef ts_drift_table table = ts_drift_table(
        &quantiles[0, 0], &scores[0], quantiles.shape[0], first_octave, rows_per_octave)
    with nogil:
        c_prophet_bands(&future, &table, rows, &out[0, 0])
