# Bindings for outliers, the seasonal autoregression, sparse demand and the probe for chaos.

cdef extern from "kernels.h" nogil:
    enum:
        TS_SCREEN
        TS_MOST_TERMS
        TS_AR_TERMS
        TS_AR_LENGTHS
        TS_AR_SLOTS
    ctypedef struct ts_panel:
        const double *values
        const double *seasons
        const i64 *offsets
        i64 first, end
    int c_outliers_find "ts_active->outliers_find"(const ts_panel *, double *, uint8_t *)
    int c_outliers_follow "ts_active->outliers_follow"(
        const ts_panel *, double *, const i64 *, uint8_t *)
    int c_seasonal_ar_fit "ts_active->seasonal_ar_fit"(const ts_panel *, const i64 *, double *)
    int c_seasonal_ar_forecast "ts_active->seasonal_ar_forecast"(
        const ts_panel *, const i64 *, const double *, const i64 *, const i64 *, i64, i64, double *)
    int c_discounted_quantiles "ts_active->discounted_quantiles"(
        const ts_panel *, const double *, const i64 *, const i64 *, i64, const double *, i64,
        double *)
    int c_nonlinearity "ts_active->nonlinearity"(const ts_panel *, double *)


cdef class SeasonalPanel:
    """Series with their two seasons. Each method does the series of a slice."""
    cdef const double[::1] values
    cdef const i64[::1] offsets
    cdef const double[:, ::1] seasons
    cdef i64 count

    def __cinit__(self, const double[::1] values, const i64[::1] offsets,
                  const double[:, ::1] seasons):
        cdef Py_ssize_t i
        self.values = values
        self.offsets = offsets
        self.seasons = seasons
        self.count = seasons.shape[0]
        require_offsets(offsets, self.count, values.shape[0])
        require(seasons.shape[1] == 2, "seasons")
        for i in range(self.count):
            require(1 <= seasons[i, 0] < 2.0**32 and 0 <= seasons[i, 1] < 2.0**32, "seasons")

    cdef ts_panel of(self, slice part, i64 rows) except *:
        """Return a slice of the series, for a result that has so many `rows`."""
        require(0 <= part.start <= part.stop <= self.count == rows, "series")
        return ts_panel(&self.values[0], &self.seasons[0, 0], &self.offsets[0], part.start,
                        part.stop)

    def outliers(self, slice part, double[:, ::1] screens, const i64[::1] starts,
                 uint8_t[::1] flags):
        """Flag the outliers from `starts` on. Without those, flag all and write the screens."""
        cdef ts_panel panel = self.of(part, screens.shape[0])
        cdef bint is_training = starts is None
        require(screens.shape[1] == TS_SCREEN and flags.shape[0] == self.values.shape[0]
                and (is_training or starts.shape[0] == self.count), "screens")
        cdef int status
        with nogil:
            if is_training:
                status = c_outliers_find(&panel, &screens[0, 0], &flags[0])
            else:
                status = c_outliers_follow(&panel, &screens[0, 0], &starts[0], &flags[0])
        check(status)

    def seasonal_ar_fit(self, slice part, const i64[::1] model_offsets, double[::1] models):
        """Write each series' model at its offset."""
        cdef ts_panel panel = self.of(part, model_offsets.shape[0] - 1)
        cdef Py_ssize_t i
        for i in range(panel.first, panel.end):
            require(0 <= model_offsets[i] <= model_offsets[i + 1] - TS_AR_SLOTS
                    - <i64>self.seasons[i, 0] and model_offsets[i + 1] <= models.shape[0], "models")
        cdef int status
        with nogil:
            status = c_seasonal_ar_fit(&panel, &model_offsets[0], &models[0])
        check(status)

    def seasonal_ar_forecast(self, const i64[::1] model_offsets, const double[::1] models,
                             const i64[::1] series, const i64[::1] rows, double[:, ::1] out):
        """Write the forecasts from each of the `rows` of its entry in `series`."""
        cdef ts_panel panel = self.of(slice(0, self.count), model_offsets.shape[0] - 1)
        cdef Py_ssize_t o, j
        cdef i64 i, at
        require(series.shape[0] == rows.shape[0] == out.shape[0], "origins")
        require_within(series, 0, self.count - 1, "series")
        for o in range(rows.shape[0]):
            i = series[o]
            at = model_offsets[i]
            require(0 <= rows[o] <= self.offsets[i + 1] - self.offsets[i], "rows")
            if o and series[o - 1] == i:
                continue
            require(0 <= at and at + TS_AR_SLOTS < model_offsets[i + 1] <= models.shape[0]
                    and 0 <= models[at + TS_AR_TERMS] <= TS_MOST_TERMS, "models")
            for j in range(<i64>models[at + TS_AR_TERMS]):
                require(1 <= abs(models[at + TS_AR_LENGTHS + j]) < 2.0**32, "terms")
        cdef int status
        with nogil:
            status = c_seasonal_ar_forecast(&panel, &model_offsets[0], &models[0], &series[0],
                                            &rows[0], rows.shape[0], out.shape[1], &out[0, 0])
        check(status)

    def discounted_quantiles(self, const double[::1] memories, const i64[::1] series,
                             const i64[::1] rows, const double[::1] shares, double[:, ::1] out):
        """Write the quantiles and then the mean of the values before each origin."""
        cdef ts_panel panel = self.of(slice(0, self.count), memories.shape[0])
        cdef Py_ssize_t o
        require(series.shape[0] == rows.shape[0] == out.shape[0]
                and out.shape[1] == shares.shape[0] + 1, "origins")
        require_within(series, 0, self.count - 1, "series")
        for o in range(rows.shape[0]):
            require(0 <= rows[o] <= self.offsets[series[o] + 1] - self.offsets[series[o]], "rows")
        cdef int status
        with nogil:
            status = c_discounted_quantiles(&panel, &memories[0], &series[0], &rows[0],
                                            rows.shape[0], &shares[0], shares.shape[0], &out[0, 0])
        check(status)

    def nonlinearity(self, slice part, double[:, ::1] measures):
        """Write the probe's three measures of each series."""
        cdef ts_panel panel = self.of(part, measures.shape[0])
        require(measures.shape[1] == 3, "measures")
        cdef int status
        with nogil:
            status = c_nonlinearity(&panel, &measures[0, 0])
        check(status)
