cdef extern from "kernels.h" nogil:
    enum:
        TS_CAUSES_A_TILE
        TS_LIBRARIES_A_WORD
    ctypedef struct ts_neighbour_table:
        const i64 *rows
        const i64 *neighbours
        const double *distances
        i64 count, k
    ctypedef struct ts_libraries:
        const double *points
        const double *values
        const i64 *times
        const uint64_t *members
        i64 count, terms, libraries, k, exclude
    int c_cross_skills "ts_active->cross_skills"(
        const ts_neighbour_table *, const double *, i64, i64, double *, const ts_stop *)
    int c_cross_estimates "ts_active->cross_estimates"(
        const ts_libraries *, const i64 *, i64, double *, const ts_stop *)


def cross_skills(const i64[::1] rows, const i64[::1] neighbours, const double[:, ::1] distances,
                 const double[:, :, ::1] tiles, double[:, ::1] skills, Stop stop not None):
    """Write the skill of each cause in `tiles`, which is by tile, time and lane."""
    cdef ts_neighbour_table table = ts_neighbour_table(
        &rows[0], &neighbours[0], &distances[0, 0], rows.shape[0], distances.shape[1])
    require(distances.shape[0] == table.count and table.k > 0
            and neighbours.shape[0] == table.count * table.k, "table")
    require(tiles.shape[2] == skills.shape[1] == TS_CAUSES_A_TILE
            and tiles.shape[0] == skills.shape[0], "tiles")
    require_within(rows, 0, tiles.shape[1] - 1, "rows")
    require_within(neighbours, -1, tiles.shape[1] - 1, "neighbours")
    cdef int status
    with nogil:
        status = c_cross_skills(&table, &tiles[0, 0, 0], tiles.shape[0], tiles.shape[1],
                                &skills[0, 0], &stop.flag)
    check(status)


def cross_estimates(const double[:, ::1] points, const double[::1] values, const i64[::1] times,
                    const uint64_t[:, ::1] members, i64 libraries, i64 k, i64 exclude,
                    const i64[::1] queries, double[:, ::1] estimates, Stop stop not None):
    """Write the estimates, by query and library. `points` is by term and point."""
    cdef i64 count = points.shape[1]
    cdef i64 words = members.shape[0]
    cdef ts_libraries given = ts_libraries(&points[0, 0], &values[0], &times[0], &members[0, 0],
                                           count, points.shape[0], libraries, k, exclude)
    require(values.shape[0] == times.shape[0] == members.shape[1] == count < 2**31
            and 0 < k < 2**31, "points")
    require(0 <= words * TS_LIBRARIES_A_WORD - libraries < TS_LIBRARIES_A_WORD
            and estimates.shape[1] == words * TS_LIBRARIES_A_WORD
            and estimates.shape[0] == queries.shape[0], "libraries")
    require_within(queries, 0, count - 1, "queries")
    cdef int status
    with nogil:
        status = c_cross_estimates(&given, &queries[0], queries.shape[0], &estimates[0, 0],
                                   &stop.flag)
    check(status)
