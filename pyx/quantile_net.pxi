# Bindings for the net that gives the quantiles of one step of any series.

cdef extern from "kernels.h" nogil:
    enum:
        TS_INPUTS
        TS_EXAMPLE
        TS_OUTPUTS
        TS_KNOTS
        TS_PERIODS
    ctypedef struct ts_net_origins:
        const double *values
        const double *periods
        const i64 *offsets
        const i64 *series
        const i64 *rows
        i64 count
    ctypedef struct ts_quantile_net:
        float *weights
        i64 hidden, depth
    ctypedef struct ts_net_lessons:
        const float *examples
        const float *targets
        const float *importance
        i64 count
        double clip
    ctypedef struct ts_adam:
        float *moments
        const double *rates
        i64 batch, steps_taken
        double decay
    int c_net_examples "ts_active->net_examples"(
        const ts_net_origins *, const i64 *, i64, float *, float *, double *)
    int c_net_quantiles "ts_active->net_quantiles"(
        const ts_quantile_net *, const ts_net_origins *, const i64 *, i64, bint, double *,
        const ts_stop *)
    int c_net_gradient "ts_active->net_gradient"(
        const ts_quantile_net *, const ts_net_lessons *, float *, double *)
    int c_net_train "ts_active->net_train"(
        const ts_quantile_net *, const ts_net_lessons *, const ts_adam *, double *, const ts_stop *)


cdef ts_net_origins net_origins(const double[::1] values, const i64[::1] offsets,
                                const double[:, ::1] periods, const i64[::1] series,
                                const i64[::1] rows, const i64[:, ::1] steps,
                                i64 least_step) except *:
    """Return the C form of some origins, once they and their steps have been checked."""
    cdef Py_ssize_t o, i
    cdef i64 member
    require(offsets.shape[0] == periods.shape[0] + 1 and periods.shape[1] == TS_PERIODS, "periods")
    require(series.shape[0] == rows.shape[0] == steps.shape[0], "origins")
    require_within(series, 0, periods.shape[0] - 1, "series")
    for o in range(rows.shape[0]):
        member = series[o]
        require(0 <= offsets[member] <= offsets[member] + rows[o] <= offsets[member + 1]
                <= values.shape[0], "rows")
        require(1 <= periods[member, 0] < 2.0**32, "periods")
        require(periods[member, 1] == 0 or periods[member, 0] <= periods[member, 1] < 2.0**32,
                "periods")
        for i in range(steps.shape[1]):
            require(least_step <= steps[o, i] < 2**40, "steps")
    return ts_net_origins(&values[0], &periods[0, 0], &offsets[0], &series[0], &rows[0],
                          rows.shape[0])


cdef ts_quantile_net quantile_net(const float[::1] weights, i64 hidden, i64 depth) except *:
    """Return the C form of a net, once its size has been checked."""
    require(0 < hidden <= 4096 and hidden % 32 == 0 and 0 <= depth <= 64 and weights.shape[0] == (
        (TS_INPUTS + 1 + depth * (hidden + 1)) * hidden + (hidden + 1) * TS_OUTPUTS), "net")
    return ts_quantile_net(<float *>&weights[0], hidden, depth)


cdef ts_net_lessons net_lessons(const float[:, ::1] examples, const float[::1] targets,
                            const float[::1] importance, double clip) except *:
    """Return the C form of some training examples."""
    require(examples.shape[0] == targets.shape[0] == importance.shape[0] > 0
            and examples.shape[1] == TS_EXAMPLE, "lessons")
    return ts_net_lessons(&examples[0, 0], &targets[0], &importance[0], targets.shape[0], clip)


def net_examples(values, offsets, periods, series, rows, const i64[:, ::1] steps,
                 float[:, :, ::1] examples, float[:, ::1] targets, double[:, :, ::1] frames):
    """Write the examples, targets and frames, by origin and step."""
    cdef ts_net_origins at = net_origins(values, offsets, periods, series, rows, steps, 1)
    require(examples.shape[0] == targets.shape[0] == frames.shape[0] == at.count
            and examples.shape[1] == targets.shape[1] == frames.shape[1] == steps.shape[1]
            and examples.shape[2] == TS_EXAMPLE and frames.shape[2] == 3, "examples")
    cdef int status
    with nogil:
        status = c_net_examples(&at, &steps[0, 0], steps.shape[1], &examples[0, 0, 0],
                                &targets[0, 0], &frames[0, 0, 0])
    check(status)


def net_quantiles(weights, i64 hidden, i64 depth, values, offsets, periods, series, rows,
                  const i64[:, ::1] steps, double[:, :, ::1] knots, Stop stop not None,
                  bint in_integers):
    """Write the knots by origin and step. A step of 0 gets zeros."""
    cdef ts_quantile_net net = quantile_net(weights, hidden, depth)
    cdef ts_net_origins at = net_origins(values, offsets, periods, series, rows, steps, 0)
    require(knots.shape[0] == at.count and knots.shape[1] == steps.shape[1]
            and knots.shape[2] == TS_KNOTS, "knots")
    cdef int status
    with nogil:
        status = c_net_quantiles(&net, &at, &steps[0, 0], steps.shape[1], in_integers,
                                 &knots[0, 0, 0], &stop.flag)
    check(status)


def net_gradient(weights, i64 hidden, i64 depth, examples, targets, importance, double clip,
                 float[::1] gradient):
    """Write the gradient of the mean loss, and return that loss."""
    cdef ts_quantile_net net = quantile_net(weights, hidden, depth)
    cdef ts_net_lessons lessons = net_lessons(examples, targets, importance, clip)
    require(gradient.shape[0] == len(weights), "gradient")
    cdef double loss = 0
    cdef int status
    with nogil:
        status = c_net_gradient(&net, &lessons, &gradient[0], &loss)
    check(status)
    return loss


def net_train(float[::1] weights, i64 hidden, i64 depth, examples, targets, importance,
              double clip, float[::1] moments, const double[::1] rates, i64 batch,
              i64 steps_taken, double decay, Stop stop not None):
    """Take one of Adam's steps for each batch, in place, and return the mean loss."""
    cdef ts_quantile_net net = quantile_net(weights, hidden, depth)
    cdef ts_net_lessons lessons = net_lessons(examples, targets, importance, clip)
    require(moments.shape[0] == 2 * weights.shape[0] and batch > 0
            and rates.shape[0] == lessons.count // batch, "training")
    cdef ts_adam adam = ts_adam(&moments[0], &rates[0], batch, steps_taken, decay)
    cdef double loss = 0
    cdef int status
    with nogil:
        status = c_net_train(&net, &lessons, &adam, &loss, &stop.flag)
    check(status)
    return loss
