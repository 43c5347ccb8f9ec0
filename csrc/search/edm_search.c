/* Neighbours whose ties go to the point closest in time, and then to the earlier.
 *
 * The index is asked for one neighbour more than is wanted. Only if that one is as near as the
 * last wanted does the rule for ties matter, and then the whole library is measured again.
 */
#pragma once
#include "edm.h"
#include "neighbors.c"

/* Up to this size, sums of squares and their products stay finite. */
#define EDM_LARGEST 1e60

typedef struct {
    const ts_edm *model;
    const ts_library *library;
    searcher search;
    i64 batch, wanted;
    double *sums, *distances; /* by neighbour, and by row of the library */
    i64 *rows;
} edm_finder;

/* Takes the memory to find the neighbours of up to `count` points at a time. */
static edm_finder finder_take(const ts_edm *model, i64 count, ts_arena *arena) {
    edm_finder finder;
    finder.model = model;
    finder.library = &model->index->library;
    finder.batch = model->index->method == TS_EXACT ? 1 : max_i64(1, min_i64(count, SCAN_BATCH));
    finder.wanted = model->k + 1;
    finder.search = searcher_take(model->index, finder.batch, arena);
    const i64 slots = finder.batch * finder.wanted;
    finder.sums = TAKE(arena, double, slots);
    finder.rows = TAKE(arena, i64, slots);
    finder.distances = TAKE(arena, double, finder.library->length);
    return finder;
}

/* How many rows of the library lie before a time. */
static i64 rows_before(const edm_finder *finder, i64 time) {
    i64 low = 0;
    i64 high = finder->library->end;
    while (low < high) {
        const i64 middle = (low + high) / 2;
        if (finder->model->times[middle] < time) low = middle + 1;
        else high = middle;
    }
    return low;
}

/* The query for a point at a time. One with a gap, or that has run away, gets no candidates. */
static ts_query finder_query(const edm_finder *finder, const double *point, i64 time) {
    const i64 exclude = finder->model->exclude;
    ts_query query = {point,
                      0,
                      finder->library->end,
                      rows_before(finder, time - exclude),
                      rows_before(finder, time + exclude + 1),
                      NULL};
    for (i64 j = 0; j < finder->library->terms; j++)
        if (!(fabs(point[j]) <= EDM_LARGEST)) query.end = query.skip_first = query.skip_end = 0;
    return query;
}

/* The distance to every row, rounded as the index rounds it, since that decides what is a tie. */
static void measure_library(const edm_finder *finder, const double *point) {
    const ts_library *library = finder->library;
    double *distances = finder->distances;
    for (i64 row = 0; row < library->length; row += VD) {
        vd sum = vd_set(0);
        for (i64 j = 0; j < library->terms; j++) {
            const vd value = vd_load(library->values + library->offsets[j] + row);
            const vd gap = vd_sub(value, vd_set(point[j]));
            sum = vd_add(sum, vd_mul(gap, gap));
        }
        vd_store(distances + row, sum);
    }
    for (i64 row = 0, length = library->length; row < length; row++)
        distances[row] = sqrt(distances[row]);
}

/* Orders rows at one distance. The row is the remainder by the library's size. */
TS_INLINE i64 tie_rank(const edm_finder *finder, i64 row, i64 time) {
    return llabs(finder->model->times[row] - time) * finder->library->end + row;
}

/* Refills `best` with distances and rows, given that k of them lie within `radius`. */
static void settle_ties(const edm_finder *finder, nearest *best, i64 time, double radius) {
    const ts_query query = best->query;
    const i64 blocks = finder->library->length / VD;
    const i64 middle = query.skip_first / VD;
    measure_library(finder, query.point);
    const ts_query any_rank = {NULL, 0, INT64_MAX, 0, 0, NULL};
    best->query = any_rank;
    best->k = finder->model->k;
    nearest_restart(best, radius);
    /* Outwards in time, so that a tie seldom displaces one that is already listed. */
    for (i64 i = 0; i < blocks; i++) {
        const i64 first = VD * (i < middle ? middle - 1 - i : i);
        unsigned close = vd_le(vd_load(finder->distances + first), vd_set(best->bound));
        for (; close; close &= close - 1) {
            const i64 row = first + lowest_bit(close);
            if (in_reach(&query, row))
                nearest_offer(best, finder->distances[row], tie_rank(finder, row, time));
        }
    }
    nearest_finish(best);
    for (i64 i = 0; i < best->filled; i++) best->indices[i] %= finder->library->end;
}

/* Fills up to `batch` lists with ascending distances. */
static void find_neighbours(const edm_finder *finder, const double *points, const i64 *times,
                            i64 count, nearest *best) {
    const ts_library *library = finder->library;
    const i64 k = finder->model->k;
    const i64 wanted = finder->wanted;
    for (i64 q = 0; q < count; q++) {
        const ts_query query = finder_query(finder, points + q * library->terms, times[q]);
        best[q] = nearest_start(library, &query, wanted, finder->sums + q * wanted,
                                finder->rows + q * wanted);
    }
    search_batch(&finder->search, best, count);
    for (i64 q = 0; q < count; q++) {
        double *distances = best[q].sums;
        for (i64 i = 0; i < best[q].filled; i++) distances[i] = sqrt(distances[i]);
        if (best[q].filled > k && distances[k] == distances[k - 1])
            settle_ties(finder, best + q, times[q], distances[k]);
        best[q].filled = min_i64(best[q].filled, k);
    }
}

/* For a k that leaves out one row at most, which needs no sorting: marks the rows that are not
 * neighbours with a negative distance. */
static void measure_all_neighbours(const edm_finder *finder, const double *point, i64 time) {
    const ts_query query = finder_query(finder, point, time);
    double *distances = finder->distances;
    measure_library(finder, point);
    for (i64 row = query.skip_first; row < query.skip_end; row++) distances[row] = -1;
    for (i64 row = query.end; row < finder->library->length; row++) distances[row] = -1;
    if (query.end - (query.skip_end - query.skip_first) <= finder->model->k) return;

    vd highest = vd_set(0);
    for (i64 row = 0; row < query.end; row += VD)
        highest = vd_max(vd_load(distances + row), highest);
    highest = vd_set(vd_highest(highest));
    i64 last_rank = 0;
    for (i64 row = 0; row < query.end; row += VD)
        for (unsigned tied = vd_le(highest, vd_load(distances + row)); tied; tied &= tied - 1)
            last_rank = max_i64(last_rank, tie_rank(finder, row + lowest_bit(tied), time));
    distances[last_rank % query.end] = -1;
}
