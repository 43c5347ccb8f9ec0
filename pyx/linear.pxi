# Bindings for linear models of a series' lags, columns and seasons.

cdef extern from "kernels.h" nogil:
    ctypedef struct ts_design:
        double *values
        const i64 *offsets
        const i64 *nested
        i64 terms, lag_count, levels
    ctypedef struct ts_posterior:
        double *mean
        double *variance
        double *covariance
        double *loadings
        double *kept
        double *innovation
        double *precisions
        double noise, rows, rate, rate_a, rate_b
        i64 sweeps
        int converged
    i64 nested_effects(const ts_design *)
    i64 longest_season(const ts_design *)
    int c_linear_direct "ts_active->linear_direct"(
        const ts_design *, const uint8_t *, const uint8_t *, i64, i64, i64, double *,
        const ts_stop *)
    int c_linear_radius "ts_active->linear_radius"(
        const i64 *, const double *, i64, double, double *, const ts_stop *)
    int c_linear_bridge "ts_active->linear_bridge"(
        const ts_design *, const double *, i64, i64, const ts_stop *)
    int c_linear_forecast "ts_active->linear_forecast"(
        const ts_design *, const double *, const i64 *, i64, i64, double *, const ts_stop *)
    int c_linear_variance "ts_active->linear_variance"(
        const ts_design *, const ts_posterior *, const i64 *, i64, i64, double *, const ts_stop *)


cdef double *sized(array, i64 size) except? NULL:
    """The start of a contiguous array of `size` values, which the caller keeps alive."""
    require(array.flags.c_contiguous and array.size == size, "the posterior's shapes")
    cdef const double[::1] flat = array.reshape(-1)
    return <double *>&flat[0]


cdef class Design:
    """The terms of a linear model for rows 0 to `length`."""
    cdef ts_design design
    cdef object arrays
    cdef i64 length, coefficients

    def __init__(self, double[::1] values, const i64[::1] offsets, const i64[::1] nested,
                 i64 lag_count, i64 length):
        cdef i64 terms = offsets.shape[0] - 1
        cdef i64 j
        require(0 <= lag_count < terms and length >= 0, "terms")
        require_within(offsets, 0, values.shape[0] - length, "offsets")
        require_within(nested, 1, 2**31, "seasons")
        for j in range(1, lag_count + 1):
            require(offsets[j] < offsets[j - 1 if j > 1 else terms], "lags")
        for j in range(1, nested.shape[0]):
            require(nested[j] % nested[j - 1] == 0, "nesting")
        self.arrays = (values, offsets, nested)
        self.length = length
        self.design = ts_design(&values[0], &offsets[0], &nested[0], terms, lag_count,
                                nested.shape[0])
        self.coefficients = terms + nested_effects(&self.design)

    cdef ts_posterior view(self, factors, double noise) except *:
        """Return a posterior that points into the arrays of `factors`."""
        cdef i64 terms = self.design.terms
        cdef i64 effects = self.coefficients - terms
        return ts_posterior(
            sized(factors.mean, self.coefficients), sized(factors.variance, self.coefficients),
            sized(factors.covariance, terms * terms),
            sized(factors.loadings, terms * longest_season(&self.design)),
            sized(factors.kept, effects), sized(factors.innovation, effects), NULL,
            noise, 0, 0, 0, 0, 0, 0)

    def bridge(self, mean, i64 first, i64 end, Stop stop not None):
        """Fill each gap in the rows [first, end) with its forecast."""
        require(0 <= first and end <= self.length, "rows")
        cdef double *weights = sized(mean, self.coefficients)
        cdef int status
        with nogil:
            status = c_linear_bridge(&self.design, weights, first, end, &stop.flag)
        check(status)

    def forecast(self, mean, const i64[::1] origins, double[:, ::1] out, Stop stop not None):
        """Write the forecasts by origin and step."""
        require(out.shape[0] == origins.shape[0], "shapes")
        require_within(origins, 0, self.length - out.shape[1], "origins")
        cdef double *weights = sized(mean, self.coefficients)
        cdef int status
        with nogil:
            status = c_linear_forecast(&self.design, weights, &origins[0], origins.shape[0],
                                       out.shape[1], &out[0, 0], &stop.flag)
        check(status)

    def variance(self, factors, double noise, const i64[::1] origins, double[:, ::1] out,
                 Stop stop not None):
        """Write the variance of each forecast's error, by origin and step."""
        require(out.shape[0] == origins.shape[0] and out.shape[1] > 0, "shapes")
        require_within(origins, 0, self.length - out.shape[1], "origins")
        cdef ts_posterior posterior = self.view(factors, noise)
        cdef int status
        with nogil:
            status = c_linear_variance(&self.design, &posterior, &origins[0], origins.shape[0],
                                       out.shape[1], &out[0, 0], &stop.flag)
        check(status)

    def fit_direct(self, const uint8_t[::1] complete, const uint8_t[::1] seen, i64 first_step,
                   double[:, ::1] out, Stop stop not None):
        """Write the least-squares coefficients of each step from `first_step` on."""
        require(complete.shape[0] == seen.shape[0] == self.length and first_step >= 0, "rows")
        require(out.shape[1] == self.coefficients == self.design.terms, "shapes")
        cdef int status
        with nogil:
            status = c_linear_direct(&self.design, &complete[0], &seen[0], self.length, first_step,
                                     out.shape[0], &out[0, 0], &stop.flag)
        check(status)


def linear_radius(const i64[::1] lags, const double[::1] weights, double least, Stop stop not None):
    """Return the size of the recursion's largest root, or `least` if that is more."""
    require(0 < lags.shape[0] == weights.shape[0] and least > 0, "shapes")
    require_within(lags, 1, lags[lags.shape[0] - 1], "lags")
    cdef double radius = least
    cdef int status
    with nogil:
        status = c_linear_radius(&lags[0], &weights[0], lags.shape[0], least, &radius, &stop.flag)
    check(status)
    return radius
