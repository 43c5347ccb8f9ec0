# Bindings for the search for seasons.

cdef extern from "kernels.h" nogil:
    int c_seasons_find "ts_active->seasons_find"(const double *, i64, i64, i64 *)


def seasons_find(const double[::1] values, const i64[::1] starts, const i64[::1] ends, i64 longest,
                 i64[:, ::1] seasons):
    """Write two seasons, or zeros, for each of the series values[start:end]."""
    cdef i64 i
    cdef i64 length
    cdef i64 count = seasons.shape[0]
    require(starts.shape[0] == ends.shape[0] == count and seasons.shape[1] == 2, "series")
    require(longest >= 0, "longest")
    for i in range(count):
        require(0 <= starts[i] <= ends[i] <= values.shape[0], "series")
    cdef int status = 0
    with nogil:
        for i in range(count):
            length = ends[i] - starts[i]
            status = status or c_seasons_find(&values[starts[i]], length, min(length // 3, longest),
                                              &seasons[i, 0])
    check(status)
