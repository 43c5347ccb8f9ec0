# Bindings for one form of exponential smoothing.

cdef extern from "kernels.h" nogil:
    enum:
        TS_SLOTS
        TS_FORMS
    ctypedef struct ts_smoothing:
        int form, multiplies
        i64 season
        double season_trust, tolerance
    int c_smoothing_fit "ts_active->smoothing_fit"(
        const double *, i64, const ts_smoothing *, double *, const ts_stop *)
    int c_smoothing_advance "ts_active->smoothing_advance"(const double *, i64, i64, double *)
    int c_smoothing_forecast "ts_active->smoothing_forecast"(
        const double *, const double *, i64, double, const i64 *, i64, i64, double *)


def smoothing_fit(const double[::1] y, int form, bint multiplies, double tolerance,
                  double[::1] model, Stop stop not None):
    """Write the fitted model, whose size gives its season."""
    cdef ts_smoothing settings = ts_smoothing(form, multiplies, model.shape[0] - TS_SLOTS, 1,
                                              tolerance)
    require(settings.season > 0, "season")
    cdef int status
    with nogil:
        status = c_smoothing_fit(&y[0], y.shape[0], &settings, &model[0], &stop.flag)
    check(status)


def smoothing_forecast(const double[::1] y, const double[::1] model, double share,
                       const i64[::1] origins, double[:, ::1] out):
    """Add a share of the model's forecasts to `out`, by origin and step."""
    require(model.shape[0] > TS_SLOTS and out.shape[0] == origins.shape[0], "shapes")
    require_within(origins, 0, y.shape[0], "origins")
    cdef int status
    with nogil:
        status = c_smoothing_forecast(&y[0], &model[0], model.shape[0] - TS_SLOTS, share,
                                      &origins[0], origins.shape[0], out.shape[1], &out[0, 0])
    check(status)


def smoothing_advance(const double[::1] y, double[::1] model):
    """Make the model that of a series which begins after `y`."""
    require(y.shape[0] > 0 and model.shape[0] > TS_SLOTS, "model")
    cdef int status
    with nogil:
        status = c_smoothing_advance(&y[0], y.shape[0], model.shape[0] - TS_SLOTS, &model[0])
    check(status)
