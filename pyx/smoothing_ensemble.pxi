# Bindings for the ensemble of every form of smoothing.

cdef extern from "kernels.h" nogil:
    ctypedef struct ts_ensembles:
        const double *values
        const i64 *offsets
        const i64 *seasons
        const i64 *model_offsets
    int c_ensemble_fit "ts_active->ensemble_fit"(
        const ts_ensembles *, i64, i64, double *, double *, double *, const ts_stop *)
    int c_ensemble_forecast "ts_active->ensemble_forecast"(
        const ts_ensembles *, const double *, const double *, const i64 *, const i64 *, i64, i64,
        double *)


cdef class Ensembles:
    """A panel with the season of each series, checked once."""
    cdef ts_ensembles panel
    cdef object arrays
    cdef i64 count, size

    def __init__(self, const double[::1] values, const i64[::1] offsets, const i64[::1] seasons,
                 const i64[::1] model_offsets):
        cdef i64 i
        self.count = seasons.shape[0]
        require_offsets(offsets, self.count, values.shape[0])
        require(model_offsets.shape[0] == self.count + 1 and model_offsets[0] == 0, "models")
        require_within(seasons, 1, 2**31, "seasons")
        for i in range(self.count):
            require(model_offsets[i + 1] - model_offsets[i] == TS_FORMS * (TS_SLOTS + seasons[i]),
                    "models")
        self.size = model_offsets[self.count]
        self.arrays = values, offsets, seasons, model_offsets
        self.panel = ts_ensembles(&values[0], &offsets[0], &seasons[0], &model_offsets[0])

    def fit(self, i64 first, i64 end, double[::1] models, double[:, ::1] errors,
            double[:, ::1] weights, Stop stop not None):
        """Write the models, errors and weights of the series [first, end)."""
        require(0 <= first <= end <= self.count and models.shape[0] == self.size, "series")
        require(errors.shape[0] == weights.shape[0] == self.count, "series")
        require(errors.shape[1] == weights.shape[1] == TS_FORMS, "forms")
        cdef int status
        with nogil:
            status = c_ensemble_fit(&self.panel, first, end, &models[0], &errors[0, 0],
                                    &weights[0, 0], &stop.flag)
        check(status)

    def forecast(self, const double[::1] models, const double[:, ::1] weights,
                 const i64[::1] series, const i64[::1] rows, double[:, ::1] out):
        """Write the weighted forecasts from each of the `rows` of its entry in `series`."""
        cdef i64 o
        cdef i64 count = series.shape[0]
        require(models.shape[0] == self.size and weights.shape[0] == self.count
                and weights.shape[1] == TS_FORMS, "models")
        require(rows.shape[0] == out.shape[0] == count, "origins")
        require_within(series, 0, self.count - 1, "series")
        for o in range(count):
            require(0 <= rows[o]
                    <= self.panel.offsets[series[o] + 1] - self.panel.offsets[series[o]], "origins")
        cdef int status
        with nogil:
            status = c_ensemble_forecast(&self.panel, &models[0], &weights[0, 0], &series[0],
                                         &rows[0], count, out.shape[1], &out[0, 0])
        check(status)
