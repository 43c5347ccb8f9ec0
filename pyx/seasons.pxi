cdef extern from "kernels.h" nogil:
    int c_seasons_find "ts_active->seasons_find"(const double *, i64, i64, i64 *)


def seasons_find(const double[::1] y, i64 longest):
    require(longest >= 0, "longest")
    cdef i64[2] found
    cdef int status
    with nogil:
        status = c_seasons_find(&y[0], y.shape[0], longest, found)
    check(status)
    return found[0], found[1]
