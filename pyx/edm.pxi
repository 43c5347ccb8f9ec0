cdef extern from "kernels.h" nogil:
    enum:
        TS_EDM_PADDING
    ctypedef struct ts_edm:
        const ts_index *index
        const i64 *times
        const double *targets
        i64 k, exclude
        int linear
        double theta
        int skip_gaps
    int c_edm_neighbors "ts_active->edm_neighbors"(
        const ts_edm *, const double *, const i64 *, i64, double *, i64 *, const ts_stop *)
    int c_edm_project "ts_active->edm_project"(
        const ts_edm *, const double *, const i64 *, i64, double *, const ts_stop *)
    int c_edm_generate "ts_active->edm_generate"(
        const ts_edm *, double *, i64, const i64 *, i64, i64, double *, const ts_stop *)

EDM_PADDING = TS_EDM_PADDING
# A distance in time, multiplied by the number of rows, has to fit 64 bits.
cdef i64 EDM_LATEST = 0x7FFFFFFF


cdef class Projector:
    """Simplex projection, or with a `theta` the S-map, over an index of one term a column."""
    cdef ts_edm model
    cdef object arrays
    cdef i64 terms
    cdef readonly i64 width

    def __cinit__(self, Index index not None, const i64[::1] times, const double[::1] targets,
                  i64 k, i64 exclude, theta, bint skip_gaps):
        cdef const ts_library *library = &index.library
        cdef Py_ssize_t i
        require(index.method and not library.manhattan, "index")
        require(library.first == 0 and library.end == times.shape[0] <= EDM_LATEST, "times")
        require(library.length == targets.shape[0], "targets")
        require(library.length % TS_EDM_PADDING == 0, "padding")
        for i in range(library.terms):
            require(library.offsets[i] == i * library.length and library.weights[i] == 1, "terms")
        require_within(times, 0, EDM_LATEST, "times")
        for i in range(1, times.shape[0]):
            require(times[i - 1] <= times[i], "order of times")
        require(0 < k <= library.end and 0 <= exclude <= EDM_LATEST, "neighbours")
        self.arrays = index, times, targets
        self.model = ts_edm(index.index, &times[0], &targets[0], k, exclude, theta is not None,
                            theta or 0, skip_gaps)
        self.terms = library.terms
        self.width = 2 * self.terms + 4 if self.model.linear else 2

    cdef i64 count(self, const double[:, ::1] points, const i64[::1] times) except -1:
        """Check some points and their times, and return their number."""
        require(points.shape[0] == times.shape[0] and points.shape[1] == self.terms, "points")
        require_within(times, 0, EDM_LATEST, "times")
        return times.shape[0]

    def neighbors(self, const double[:, ::1] points, const i64[::1] times,
                  double[:, ::1] distances, i64[:, ::1] rows, Stop stop not None):
        """Write each point's k nearest rows of the library, and their distances."""
        cdef i64 count = self.count(points, times)
        cdef int status
        require(distances.shape[0] == rows.shape[0] == count, "results")
        require(distances.shape[1] == rows.shape[1] == self.model.k, "results")
        with nogil:
            status = c_edm_neighbors(&self.model, &points[0, 0], &times[0], count,
                                     &distances[0, 0], &rows[0, 0], &stop.flag)
        check(status)

    def project(self, const double[:, ::1] points, const i64[::1] times, double[:, ::1] results,
                Stop stop not None):
        """Write a row of results for each point."""
        cdef i64 count = self.count(points, times)
        cdef int status
        require(results.shape[0] == count and results.shape[1] == self.width, "results")
        with nogil:
            status = c_edm_project(&self.model, &points[0, 0], &times[0], count, &results[0, 0],
                                   &stop.flag)
        check(status)

    def generate(self, double[::1] series, const i64[::1] lags, i64 start, double[:, ::1] results,
                 Stop stop not None):
        """Write a row of results for each step, and its prediction to the end of `series`."""
        cdef i64 count = results.shape[0]
        cdef i64 known = series.shape[0] - count
        cdef int status
        require(results.shape[1] == self.width and lags.shape[0] == self.terms, "shapes")
        require(0 <= start < known and series.shape[0] <= EDM_LATEST, "start")
        require_within(lags, -start, known - 1 - start, "lags")
        with nogil:
            status = c_edm_generate(&self.model, &series[0], known, &lags[0], start, count,
                                    &results[0, 0], &stop.flag)
        check(status)
