# Bindings for the radial-basis net.

cdef extern from "kernels.h" nogil:
    enum:
        TS_BLOCK_GRAIN
        TS_MOST_BLOCKS
    ctypedef struct ts_radial:
        const double *centres
        const double *alphas
        const double *weights
        i64 count, terms, dim, x_lags
        double low, high, noise, mean, spread
    ctypedef struct ts_radial_series:
        const double *y
        const double *x
        i64 length, x_length
    ctypedef struct ts_left_out:
        i64 count, length
        double *alphas
        double *errors
    ctypedef struct ts_fading:
        i64 lag
        double memory, doubted, lost
    int c_radial_solve "ts_active->radial_solve"(
        const double *, const double *, i64, i64, double *, double *, const ts_left_out *,
        const ts_stop *)
    int c_radial_spread "ts_active->radial_spread"(
        const double *, i64, i64, i64, i64, i64 *, const ts_stop *)
    int c_radial_paths "ts_active->radial_paths"(
        const ts_radial *, const ts_radial_series *, const double *, const i64 *, i64, i64,
        double *)
    int c_radial_smooth "ts_active->radial_smooth"(
        const ts_radial *, const ts_radial_series *, double *, const ts_stop *)
    int c_radial_forecast "ts_active->radial_forecast"(
        const ts_radial *, const ts_radial_series *, const ts_fading *, const i64 *, i64, i64,
        double *, const ts_stop *)


def radial_solve(const double[:, ::1] centres, const double[::1] targets, double ridge,
                 double[::1] alphas, double[:, ::1] left_alphas, double[:, ::1] errors,
                 Stop stop not None):
    """Write the alphas, with and without each block, and return the ridge that was used."""
    cdef i64 count = centres.shape[0]
    cdef ts_left_out blocks = ts_left_out(errors.shape[0], errors.shape[1], &left_alphas[0, 0],
                                          &errors[0, 0])
    require(0 < count == targets.shape[0] == alphas.shape[0] == left_alphas.shape[1], "centres")
    require(blocks.count == left_alphas.shape[0] <= TS_MOST_BLOCKS and blocks.length > 0
            and blocks.length % TS_BLOCK_GRAIN == 0 and blocks.count * blocks.length <= count,
            "blocks")
    cdef int status
    with nogil:
        status = c_radial_solve(&centres[0, 0], &targets[0], count, centres.shape[1], &ridge,
                                &alphas[0], &blocks, &stop.flag)
    check(status)
    return ridge


def radial_spread(const double[:, ::1] points, i64 kept, i64[::1] chosen, Stop stop not None):
    """Write the rows of the last `kept` points, and then of each furthest from those taken."""
    require(0 < kept <= chosen.shape[0] <= points.shape[0], "points")
    cdef int status
    with nogil:
        status = c_radial_spread(&points[0, 0], points.shape[0], points.shape[1], kept,
                                 chosen.shape[0], &chosen[0], &stop.flag)
    check(status)


cdef class Radial:
    """A net with the series that it is to work on."""
    cdef ts_radial net
    cdef ts_radial_series series
    cdef object arrays

    def __cinit__(self, net, const double[::1] y, const double[:, ::1] x):
        cdef const double[:, ::1] centres = net.centres
        cdef const double[::1] alphas = net.alphas
        cdef const double[::1] weights = net.weights
        cdef i64 dim = net.dim
        cdef i64 x_lags = net.x_lags
        require(0 < x_lags <= dim and x.shape[1] > 0 and 0 < centres.shape[0] == alphas.shape[0]
                and centres.shape[1] == weights.shape[0] == dim + x_lags * x.shape[0], "net")
        self.arrays = centres, alphas, weights, y, x
        self.net = ts_radial(&centres[0, 0], &alphas[0], &weights[0], centres.shape[0],
                             centres.shape[1], dim, x_lags, net.low, net.high, net.noise, net.mean,
                             net.spread)
        self.series = ts_radial_series(&y[0], &x[0, 0], y.shape[0], x.shape[1])

    def paths(self, const double[:, ::1] alphas, const i64[::1] origins, double[:, ::1] out):
        """Write fed-back forecasts by origin and step, with a row of `alphas` for each origin."""
        require(alphas.shape[0] == origins.shape[0] == out.shape[0]
                and alphas.shape[1] == self.net.count, "origins")
        require_within(origins, 0, self.series.length, "origins")
        cdef int status
        with nogil:
            status = c_radial_paths(&self.net, &self.series, &alphas[0, 0], &origins[0],
                                    origins.shape[0], out.shape[1], &out[0, 0])
        check(status)

    def smooth(self, double[::1] out, Stop stop not None):
        """Write the filtered series."""
        require(out.shape[0] == self.series.length, "out")
        cdef int status
        with nogil:
            status = c_radial_smooth(&self.net, &self.series, &out[0], &stop.flag)
        check(status)

    def forecast(self, fading, const i64[::1] origins, double[:, ::1] out, Stop stop not None):
        """Write the filtered and faded forecasts by origin and step."""
        cdef ts_fading given = ts_fading(fading.lag, fading.memory, fading.doubted, fading.lost)
        require(origins.shape[0] == out.shape[0] and out.shape[1] > 0, "origins")
        require(0 < given.lag < 2**31, "fading")
        require_within(origins, 0, self.series.length, "origins")
        cdef int status
        with nogil:
            status = c_radial_forecast(&self.net, &self.series, &given, &origins[0],
                                       origins.shape[0], out.shape[1], &out[0, 0], &stop.flag)
        check(status)
