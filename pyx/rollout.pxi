# Bindings for forecasts that are fed back, by analogues and nets.

cdef extern from "kernels.h" nogil:
    ctypedef struct ts_history:
        const double *y
        i64 length
        const double *x
        i64 x_columns, x_length
    ctypedef struct ts_windows:
        const double *values
        const double *levels
        i64 length, dim, delay, window
        int difference, manhattan
    ctypedef struct ts_analog:
        const ts_index *index
        i64 k, upsample, reach
        int local, gapless
        double theta, ridge
        i64 *sources
        double *source_weights
    ctypedef struct ts_net:
        ts_training training
        int select
        i64 examples, nets
        double weight_power, contrast
        uint64_t seed
        i64 first_row
        const double *weights
        const double *ranges
    ctypedef struct ts_stepper:
        ts_windows windows
        const ts_analog *analog
        const ts_net *net
        const ts_radial *radial
        double share
    int c_net_train_whole "ts_active->net_train_whole"(
        const ts_windows *, const ts_net *, i64, i64, i64, double *, double *, const ts_stop *)
    int c_rollout_forecast "ts_active->rollout_forecast"(
        const ts_history *, const ts_stepper *, int, int, const i64 *, i64, i64, double *,
        const ts_stop *)


cdef class Stepper:
    """The examples of a model. It keeps alive every array that its C struct points into."""
    cdef ts_stepper part
    cdef list arrays
    cdef i64 columns, observations, leads

    cdef int set_windows(self, lags, const double[:, ::1] values, const double[::1] levels,
                         i64 upsample) except -1:
        """Note what examples are drawn from, with `upsample` values a step."""
        require(values.shape[0] > 0 and values.shape[1] == levels.shape[0] and upsample > 0,
                "examples")
        require(0 < lags.dim < 2**31 and 0 < lags.delay < 2**31 and lags.window > 0, "lags")
        self.arrays = [values, levels]
        self.columns = values.shape[0]
        self.observations = levels.shape[0] // upsample
        self.leads = 2**62
        self.part.windows = ts_windows(&values[0, 0], &levels[0], levels.shape[0], lags.dim,
                                       lags.delay, lags.window, bool(lags.difference),
                                       bool(lags.manhattan))
        return 0


cdef class AnalogStepper(Stepper):
    """An analog, with the index of its examples."""
    cdef ts_analog analog
    cdef i64 source_cells

    def __init__(self, settings, values, levels, Index index not None, int local, i64 reach,
                 bint gapless):
        self.set_windows(settings.lags, values, levels, settings.upsample)
        require(index.method and index.library.length == self.part.windows.length, "index")
        require(index.library.terms == self.columns * self.part.windows.dim, "terms")
        require(0 < settings.k < 2**31 and reach >= 0, "k")
        self.arrays.append(index)
        self.analog = ts_analog(index.index, settings.k, settings.upsample, reach, local, gapless,
                                settings.theta, settings.ridge, NULL, NULL)
        self.part.analog = &self.analog

    def record_sources(self, i64[:, ::1] places, double[:, ::1] weights):
        """Record the neighbours, in a row for each step of the one origin to be forecast."""
        require(places.shape[0] == weights.shape[0]
                and places.shape[1] == weights.shape[1] == self.analog.k, "sources")
        self.arrays += [places, weights]
        self.analog.sources = &places[0, 0]
        self.analog.source_weights = &weights[0, 0]
        self.source_cells = places.shape[0]


cdef class NetStepper(Stepper):
    """Nets that learn at each origin, or that have been trained on all the examples."""
    cdef ts_net net

    def __init__(self, settings, values, levels, int select, i64 first_row):
        self.set_windows(settings.lags, values, levels, 1)
        require(settings.examples >= 1 and settings.nets >= 1, "nets")
        self.net.training = as_training(settings.training, self.columns * self.part.windows.dim)
        self.net.select = select
        self.net.examples = settings.examples
        self.net.nets = settings.nets
        self.net.weight_power = settings.weight_power
        self.net.contrast = settings.contrast
        self.net.seed = settings.seed
        self.net.first_row = first_row
        self.part.net = &self.net
        if select == 0:
            self.leads = 0

    def train_whole(self, i64 origin, i64 lead, i64 first_net, double[:, ::1] weights,
                    double[:, ::1] ranges, Stop stop not None):
        """Train some nets of one lead on all the examples before `origin`."""
        cdef ts_net some = self.net
        some.nets = weights.shape[0]
        require(0 < origin <= self.observations and lead > 0 and some.select == 0
                and some.nets > 0, "origin")
        require(weights.shape[1] == weight_count(&some.training), "weights")
        require(ranges.shape[0] == self.columns and ranges.shape[1] == 2, "ranges")
        cdef int status
        with nogil:
            status = c_net_train_whole(&self.part.windows, &some, origin, lead, first_net,
                                       &weights[0, 0], &ranges[0, 0], &stop.flag)
        check(status)

    def use_trained(self, const double[:, :, ::1] weights, const double[:, :, ::1] ranges):
        """Answer with what `train_whole` gave, by lead."""
        require(weights.shape[1] == self.net.nets
                and weights.shape[2] == weight_count(&self.net.training), "weights")
        require(ranges.shape[0] == weights.shape[0] and ranges.shape[1] == self.columns
                and ranges.shape[2] == 2, "ranges")
        self.arrays += [weights, ranges]
        self.net.weights = &weights[0, 0, 0]
        self.net.ranges = &ranges[0, 0, 0]
        self.leads = weights.shape[0]


cdef class RadialStepper(Stepper):
    """A radial-basis net as one part of a blend."""
    def __init__(self, Radial radial not None, lags, values, levels):
        self.set_windows(lags, values, levels, 1)
        require(lags.dim == radial.net.dim and lags.delay == 1
                and radial.net.terms == lags.dim + (self.columns - 1) * radial.net.x_lags, "net")
        self.arrays.append(radial)
        self.part.radial = &radial.net


def rollout_forecast(const double[::1] y, const double[:, ::1] x, parts, shares, bint direct,
                     const i64[::1] origins, double[:, ::1] out, Stop stop not None):
    """Write the forecasts by origin and step, by a blend of one or two parts."""
    cdef ts_stepper[2] blended
    cdef Stepper part
    cdef int count = len(parts)
    cdef int status
    cdef i64 h = out.shape[1]
    require(0 < count <= 2 and out.shape[0] == origins.shape[0] and x.shape[1] > 0 and h > 0,
            "shapes")
    require_within(origins, 1, y.shape[0], "origins")
    for i in range(count):
        part = parts[i]
        require(part.columns == 1 + x.shape[0] and part.observations == y.shape[0],
                "the part's series")
        require(part.leads >= (h if direct else 1), "trained leads")
        if part.part.analog and part.part.analog.sources:
            require((<AnalogStepper>part).source_cells == origins.shape[0] * h, "sources")
        blended[i] = part.part
        blended[i].share = shares[i]
    cdef ts_history history = ts_history(&y[0], y.shape[0], &x[0, 0], x.shape[0], x.shape[1])
    with nogil:
        status = c_rollout_forecast(&history, blended, count, direct, &origins[0], origins.shape[0],
                                    h, &out[0, 0], &stop.flag)
    check(status)
