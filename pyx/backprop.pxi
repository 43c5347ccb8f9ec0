# Bindings for the training and the outputs of small nets.

cdef extern from "kernels.h" nogil:
    ctypedef struct ts_training:
        i64 inputs, hidden, max_epochs
        double rate, momentum, tolerance
    ctypedef struct ts_lessons:
        const double *examples
        const i64 *counts
        i64 capacity, nets, sharing
        double *weights
        i64 *epochs
    i64 weight_count(const ts_training *)
    int c_backprop_train "ts_active->backprop_train"(
        const ts_training *, const ts_lessons *, const ts_stop *)
    int c_backprop_predict "ts_active->backprop_predict"(
        const ts_training *, const double *, const double *, i64, double *)


cdef ts_training as_training(settings, i64 inputs) except *:
    """Return the C form of a net's settings."""
    require(inputs > 0 and settings.hidden >= 0, "the net's shape")
    return ts_training(inputs, settings.hidden, settings.max_epochs, settings.learning_rate,
                       settings.momentum, settings.tolerance)


def backprop_train(settings, const double[:, :, ::1] examples, const i64[::1] counts, i64 sharing,
                   double[:, ::1] weights, i64[::1] epochs, Stop stop not None):
    """Train each row of `weights` in place, and write the epochs that it took."""
    cdef ts_training training = as_training(settings, examples.shape[2] - 1)
    cdef i64 nets = weights.shape[0]
    require(counts.shape[0] == examples.shape[0] and 0 < nets <= sharing * counts.shape[0], "sets")
    require(weights.shape[1] == weight_count(&training) and epochs.shape[0] == nets, "weights")
    require_within(counts, 0, examples.shape[1], "counts")
    cdef ts_lessons lessons = ts_lessons(&examples[0, 0, 0], &counts[0], examples.shape[1], nets,
                                         sharing, &weights[0, 0], &epochs[0])
    cdef int status
    with nogil:
        status = c_backprop_train(&training, &lessons, &stop.flag)
    check(status)


def backprop_predict(settings, const double[::1] weights, const double[:, ::1] rows,
                     double[::1] out):
    """Write one net's output for each row of inputs."""
    cdef ts_training training = as_training(settings, rows.shape[1])
    require(weights.shape[0] == weight_count(&training) and out.shape[0] == rows.shape[0], "shapes")
    cdef int status
    with nogil:
        status = c_backprop_predict(&training, &weights[0], &rows[0, 0], rows.shape[0], &out[0])
    check(status)
