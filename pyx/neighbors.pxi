cdef extern from "kernels.h" nogil:
    ctypedef struct ts_library:
        const double *values
        i64 columns, length
        const i64 *offsets
        const double *weights
        i64 terms
        int manhattan
        const uint8_t *usable
        i64 first, end
    ctypedef struct ts_workload:
        i64 queries, k, exclude
        int consecutive, method
    ctypedef struct ts_index
    ctypedef struct ts_search:
        const i64 *places
        const double *points
        i64 count, k, exclude
        int causal
        double *distances
        i64 *indices
    ts_index *c_index_create "ts_active->index_create"(
        const ts_library *, const ts_workload *, i64 *)
    void c_index_grow "ts_active->index_grow"(ts_index *, i64)
    int c_index_settle "ts_active->index_settle"(ts_index *, int *, double *)
    void c_index_free "ts_active->index_free"(ts_index *)
    int c_neighbors_search "ts_active->neighbors_search"(
        const ts_index *, const ts_search *, const ts_stop *)


cdef class Index:
    """A library of points. Grow each of its `parts` and settle it before searching."""
    cdef ts_index *index
    cdef ts_library library
    cdef object arrays
    cdef i64 lowest_place, highest_place
    cdef readonly i64 parts
    cdef readonly int method
    cdef readonly double cycles

    def __cinit__(self, const double[:, ::1] values, const i64[::1] offsets,
                  const double[::1] weights,
                  bint manhattan, const uint8_t[::1] usable, i64 first, i64 end,
                  i64 queries, i64 k, i64 exclude, bint consecutive, int method):
        cdef i64 length = values.shape[1]
        cdef i64 size = values.shape[0] * length
        cdef Py_ssize_t j
        self.lowest_place = 0
        self.highest_place = length - 1
        for j in range(offsets.shape[0]):
            self.lowest_place = max(self.lowest_place, -offsets[j])
            self.highest_place = min(self.highest_place, size - 1 - offsets[j])
        require(weights.shape[0] == offsets.shape[0] and usable.shape[0] == length and k > 0,
                "shapes")
        require(self.lowest_place <= first <= end <= self.highest_place + 1, "library range")
        self.arrays = values, offsets, weights, usable
        self.library = ts_library(&values[0, 0], values.shape[0], length, &offsets[0], &weights[0],
                                  offsets.shape[0], manhattan, &usable[0], first, end)
        cdef ts_workload workload = ts_workload(queries, k, exclude, consecutive, method)
        with nogil:
            self.index = c_index_create(&self.library, &workload, &self.parts)
        check(0 if self.index else TS_NO_MEMORY)

    def __dealloc__(self):
        c_index_free(self.index)

    def grow(self, i64 part):
        """Grow one part of the tree. Threads may grow different parts at once."""
        require(0 <= part < self.parts and not self.method, "part")
        with nogil:
            c_index_grow(self.index, part)

    def settle(self):
        """Choose the method, after which the index can be searched and never changes."""
        cdef int status
        require(not self.method, "already settled")
        with nogil:
            status = c_index_settle(self.index, &self.method, &self.cycles)
        check(status)

    def search_places(self, const i64[::1] places, i64 exclude, bint causal,
                      double[:, ::1] distances, i64[:, ::1] indices, Stop stop not None):
        """Write the neighbours of the library's own points at `places`, by query and rank."""
        require_within(places, self.lowest_place, self.highest_place, "places")
        self.search(&places[0], NULL, places.shape[0], exclude, causal, distances, indices, stop)

    def search_points(self, const double[:, ::1] points,
                      double[:, ::1] distances, i64[:, ::1] indices, Stop stop not None):
        """Write the neighbours of any points, by query and rank."""
        require(points.shape[1] == self.library.terms, "points")
        self.search(NULL, &points[0, 0], points.shape[0], -1, False, distances, indices, stop)

    cdef int search(self, const i64 *places, const double *points, i64 count, i64 exclude,
                    bint causal,
                    double[:, ::1] distances, i64[:, ::1] indices, Stop stop) except -1:
        cdef i64 k = distances.shape[1]
        require(self.method, "not settled")
        require(distances.shape[0] == count == indices.shape[0] and indices.shape[1] == k > 0,
                "results")
        cdef ts_search job = ts_search(places, points, count, k, exclude, causal,
                                       &distances[0, 0], &indices[0, 0])
        cdef int status
        with nogil:
            status = c_neighbors_search(self.index, &job, &stop.flag)
        return check(status)


cdef extern from "kernels.h" nogil:
    ctypedef struct ts_local_lines:
        const double *y
        const double *points
        const double *queries
        const i64 *neighbors
        const i64 *first_leads
        const i64 *ends
        i64 count, k, dim, h
        double ridge
    int c_local_lines "ts_active->local_lines"(const ts_local_lines *, double *)


def local_lines(const double[::1] y, const double[:, ::1] points, const double[:, ::1] queries,
                const i64[:, ::1] neighbors, const i64[::1] first_leads, const i64[::1] ends,
                double ridge, double[:, ::1] out):
    cdef i64 q, i
    cdef i64 count = out.shape[0]
    require(queries.shape[0] == neighbors.shape[0] == first_leads.shape[0] == ends.shape[0] == count
            and queries.shape[1] == points.shape[1], "queries")
    require_within(first_leads, 0, 2**60, "leads")
    require_within(ends, 0, y.shape[0], "ends")
    for q in range(count):
        for i in range(neighbors.shape[1]):
            if neighbors[q, i] >= points.shape[0]:
                require(False, "neighbors")
    cdef ts_local_lines lines = ts_local_lines(
        &y[0], &points[0, 0], &queries[0, 0], &neighbors[0, 0], &first_leads[0], &ends[0], count,
        neighbors.shape[1], points.shape[1], out.shape[1], ridge)
    cdef int status
    with nogil:
        status = c_local_lines(&lines, &out[0, 0])
    check(status)
