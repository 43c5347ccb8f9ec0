/* The float64 distance and the list of the best k. Every method ends here, so all agree. */
#pragma once
#include "neighbors.h"
#include "../base/simd.h"

enum {
    GROUP = 8,
    GROUP_VECTORS = GROUP / VD,
    LISTED_AT_ONCE = 32,
    VECTORS_AT_ONCE = LISTED_AT_ONCE / VD,
    SORTED_LIST_LIMIT = 256
};

/* The best so far: a sorted list, or for large k a heap with the worst on top. */
typedef struct {
    const ts_library *library;
    ts_query query;
    double *sums;
    i64 *indices;
    i64 k, filled;
    double bound; /* with bound_index, what a candidate has to beat */
    i64 bound_index;
} nearest;

/* Whether one point is nearer than another, or as near and earlier. */
TS_INLINE int ranks_before(double sum, i64 index, double other_sum, i64 other_index) {
    return sum < other_sum || (sum == other_sum && index < other_index);
}

/* Forgets what was found. Only points within `radius` are taken from now on. */
TS_INLINE void nearest_restart(nearest *best, double radius) {
    best->filled = 0;
    best->bound = radius;
    best->bound_index = INT64_MAX;
}

/* An empty list for a query, in `sums` and `indices`, which have room for k each. */
static nearest nearest_start(const ts_library *library, const ts_query *query, i64 k, double *sums,
                             i64 *indices) {
    nearest best = {library, *query, sums, indices, k, 0, INFINITY, INT64_MAX};
    best.query.first = max_i64(query->first, library->first);
    best.query.end = min_i64(query->end, library->end);
    return best;
}

/* Puts a point at place `at` of a heap of `size`, and lets it sink below any that are worse. */
static void heap_sink(double *sums, i64 *indices, i64 size, i64 at, double sum, i64 index) {
    for (i64 child; (child = 2 * at + 1) < size; at = child) {
        if (child + 1 < size)
            child += ranks_before(sums[child], indices[child], sums[child + 1], indices[child + 1]);
        if (!ranks_before(sum, index, sums[child], indices[child])) break;
        sums[at] = sums[child];
        indices[at] = indices[child];
    }
    sums[at] = sum;
    indices[at] = index;
}

/* Orders `size` points as a heap with the worst on top. */
static void heap_build(double *sums, i64 *indices, i64 size) {
    for (i64 at = size / 2 - 1; at >= 0; at--)
        heap_sink(sums, indices, size, at, sums[at], indices[at]);
}

/* Adds a point to a list that is kept as a heap, in place of the worst if it is full. */
static void heap_insert(nearest *best, double sum, i64 index) {
    if (best->filled == best->k) {
        heap_sink(best->sums, best->indices, best->k, 0, sum, index);
    } else {
        best->sums[best->filled] = sum;
        best->indices[best->filled] = index;
        if (++best->filled < best->k) return;
        heap_build(best->sums, best->indices, best->k);
    }
    best->bound = best->sums[0];
    best->bound_index = best->indices[0];
}

/* Whether the query may have point `s` as a neighbour. */
TS_INLINE int in_reach(const ts_query *query, i64 s) {
    return s >= query->first && s < query->end && (s < query->skip_first || s >= query->skip_end) &&
           !(query->needed && isnan(query->needed[s]));
}

/* Takes a usable point into the list, if it is within reach and beats the bound. */
TS_INLINE void nearest_offer(nearest *best, double sum, i64 s) {
    if (!ranks_before(sum, s, best->bound, best->bound_index) || !in_reach(&best->query, s)) return;
    if (best->k > SORTED_LIST_LIMIT) {
        heap_insert(best, sum, s);
        return;
    }
    double *sums = best->sums;
    i64 *indices = best->indices;
    best->filled += best->filled < best->k;
    i64 at = best->filled - 1;
    for (; at > 0 && sum <= sums[at - 1] && (sum < sums[at - 1] || s < indices[at - 1]); at--) {
        sums[at] = sums[at - 1];
        indices[at] = indices[at - 1];
    }
    sums[at] = sum;
    indices[at] = s;
    if (best->filled == best->k) {
        best->bound = sums[best->k - 1];
        best->bound_index = indices[best->k - 1];
    }
}

/* Points that wait to be offered. Many at once can be ranked without a branch. */
enum { SHORTLIST = 96, RANKED_AT_ONCE = 8, FEWEST_MERGED = 4, SORTED_TOGETHER = 48 };

typedef struct {
    double sums[SHORTLIST + RANKED_AT_ONCE];
    i64 indices[SHORTLIST], count;
} shortlist;

/* Adds a point to the shortlist, if it is within reach. */
TS_INLINE void shortlist_add(shortlist *list, const nearest *best, double sum, i64 s) {
    list->sums[list->count] = sum;
    list->indices[list->count] = s;
    const ts_query *query = &best->query;
    /* This is `in_reach` without a branch. */
    const int is_skipped = (s >= query->skip_first) & (s < query->skip_end);
    const int is_inside = (s >= query->first) & (s < query->end) & !is_skipped;
    list->count += query->needed ? in_reach(query, s) : is_inside;
}

/* Writes the shortlist in order of sum and index. A point's rank is the count of the sums below its
 * own. */
static void shortlist_sort(shortlist *list, double *sums, i64 *indices) {
    const i64 count = list->count;
    i64 ranks[SHORTLIST + RANKED_AT_ONCE];
    uint8_t taken[SHORTLIST] = {0};
    for (int i = 0; i < RANKED_AT_ONCE; i++) list->sums[count + i] = -1;
    for (i64 first = 0; first < count; first += RANKED_AT_ONCE) {
        vd ranked[RANKED_AT_ONCE / VD], below[RANKED_AT_ONCE / VD];
        TS_UNROLLED_FOR (int v = 0; v < RANKED_AT_ONCE / VD; v++) {
            ranked[v] = vd_load(list->sums + first + v * VD);
            below[v] = vd_set(0);
        }
        for (i64 j = 0; j < count; j++)
            TS_UNROLLED_FOR (int v = 0; v < RANKED_AT_ONCE / VD; v++)
                below[v] = vd_count_less(below[v], vd_set(list->sums[j]), ranked[v]);
        memcpy(ranks + first, below, sizeof below);
    }
    for (i64 i = 0; i < count; i++) {
        i64 at = ranks[i] + taken[ranks[i]]++;
        sums[at] = list->sums[i];
        for (; at > ranks[i] && indices[at - 1] > list->indices[i]; at--)
            indices[at] = indices[at - 1];
        indices[at] = list->indices[i];
    }
}

/* Merges the shortlist into the sorted list, from the far end, where what no longer fits is
 * dropped. */
static void shortlist_merge(shortlist *list, nearest *best) {
    double sums[SHORTLIST];
    double *kept = best->sums;
    i64 indices[SHORTLIST];
    i64 *places = best->indices;
    i64 old = best->filled;
    i64 fresh = list->count;
    if (old + fresh <= SORTED_TOGETHER) { /* which is quicker than a merge of so few */
        for (; old; fresh++) {
            old--;
            list->sums[fresh] = kept[old];
            list->indices[fresh] = places[old];
        }
        list->count = fresh;
    }
    shortlist_sort(list, sums, indices);
    best->filled = min_i64(old + fresh, best->k);
    while (old && fresh) {
        const int stays =
            (sums[fresh - 1] < kept[old - 1]) |
            ((sums[fresh - 1] == kept[old - 1]) & (indices[fresh - 1] < places[old - 1]));
        const double *sum = stays ? kept + old - 1 : sums + fresh - 1;
        const i64 *index = stays ? places + old - 1 : indices + fresh - 1;
        if (old + fresh <= best->k) {
            kept[old + fresh - 1] = *sum;
            places[old + fresh - 1] = *index;
        }
        old -= stays;
        fresh -= !stays;
    }
    for (i64 i = 0; i < min_i64(fresh, best->k); i++) {
        kept[i] = sums[i];
        places[i] = indices[i];
    }
    if (best->filled == best->k) {
        best->bound = kept[best->k - 1];
        best->bound_index = places[best->k - 1];
    }
}

/* Offers all the points of the shortlist, and empties it. */
TS_INLINE void shortlist_offer(shortlist *list, nearest *best) {
    if (list->count >= FEWEST_MERGED && best->k <= SORTED_LIST_LIMIT) shortlist_merge(list, best);
    else
        for (i64 i = 0; i < list->count; i++) nearest_offer(best, list->sums[i], list->indices[i]);
    list->count = 0;
}

/* Leaves the list sorted, with inf and -1 in the slots that were not filled. */
static void nearest_finish(nearest *best) {
    double *sums = best->sums;
    i64 *indices = best->indices;
    if (best->k > SORTED_LIST_LIMIT) {
        if (best->filled < best->k) heap_build(sums, indices, best->filled);
        for (i64 last = best->filled - 1; last > 0; last--) {
            const double worst = sums[0];
            const i64 worst_index = indices[0];
            heap_sink(sums, indices, last, 0, sums[last], indices[last]);
            sums[last] = worst;
            indices[last] = worst_index;
        }
    }
    for (i64 i = best->filled; i < best->k; i++) {
        sums[i] = INFINITY;
        indices[i] = -1;
    }
}

/* Whether nothing from `s` on can win, because k points before it lie at distance zero. */
TS_INLINE int nearest_settled(const nearest *best, i64 s) {
    return best->bound == 0 && best->bound_index < s;
}

/* Weights of 1 are so common that they spare a multiplication. */
enum { SQUARES, ABSOLUTE_VALUES, PLAIN_SQUARES };

/* Adds one term of the distance to each lane's sum. */
TS_INLINE vd add_term(vd sum, vd difference, vd weight, int form) {
    const vd size = form == ABSOLUTE_VALUES ? vd_abs(difference) : vd_mul(difference, difference);
    return vd_add(sum, form == PLAIN_SQUARES ? size : vd_mul(weight, size));
}

/* Which of the forms above the library's distance has. */
static int form_of(const ts_library *library) {
    int plain = 1;
    for (i64 j = 0; j < library->terms; j++) plain &= library->weights[j] == 1;
    return library->manhattan ? ABSOLUTE_VALUES : plain ? PLAIN_SQUARES : SQUARES;
}

/* The sum of the terms between `point`, of shape (terms), and library point `s`. */
static double point_sum(const ts_library *library, const double *point, i64 s) {
    double sum = 0;
    for (i64 j = 0; j < library->terms; j++) {
        const double d = library->values[s + library->offsets[j]] - point[j];
        sum += library->weights[j] * (library->manhattan ? fabs(d) : d * d);
    }
    return sum;
}

/* Copies library point `s` to `point`, of shape (terms). */
static void read_point(const ts_library *library, i64 s, double *point) {
    for (i64 j = 0; j < library->terms; j++) point[j] = library->values[s + library->offsets[j]];
}

/* Offers the points [first, end) without vectors, for a library too short for them. */
static void offer_one_by_one(nearest *best, i64 first, i64 end) {
    const ts_library *library = best->library;
    for (i64 s = max_i64(first, best->query.first); s < min_i64(end, best->query.end); s++)
        if (!library->usable || library->usable[s])
            nearest_offer(best, point_sum(library, best->query.point, s), s);
}

/* Writes `sums`, (LISTED_AT_ONCE), of the vectors of points at `starts`, and returns a bit for each
 * within the bound. Each sum is one chain of additions, so several vectors run together to hide its
 * latency. */
TS_INLINE unsigned sum_vectors(const nearest *best, const i64 *starts, double *sums,
                               const int form) {
    const ts_library *library = best->library;
    vd sum[VECTORS_AT_ONCE];
    TS_UNROLLED_FOR (int v = 0; v < VECTORS_AT_ONCE; v++) sum[v] = vd_set(0);
    for (i64 j = 0; j < library->terms; j++) {
        const double *term = library->values + library->offsets[j];
        const vd wanted = vd_set(best->query.point[j]);
        const vd weight = vd_set(library->weights[j]);
        TS_UNROLLED_FOR (int v = 0; v < VECTORS_AT_ONCE; v++) {
            const vd value = vd_load(term + starts[v]);
            sum[v] = add_term(sum[v], vd_sub(value, wanted), weight, form);
        }
    }
    unsigned close = 0;
    TS_UNROLLED_FOR (int v = 0; v < VECTORS_AT_ONCE; v++) {
        vd_store(sums + v * VD, sum[v]);
        close |= vd_le(sum[v], vd_set(best->bound)) << (v * VD);
    }
    return close;
}

/* Lists the points within the bound, of up to VECTORS_AT_ONCE vectors of consecutive ones. */
static void list_vectors(nearest *best, shortlist *list, const i64 *starts, i64 count, int form) {
    const ts_library *library = best->library;
    /* One that hangs over an end of the library is moved inside, and its extra lanes dropped. */
    i64 inside[VECTORS_AT_ONCE];
    for (i64 v = 0; v < VECTORS_AT_ONCE; v++)
        inside[v] =
            max_i64(library->first, min_i64(starts[min_i64(v, count - 1)], library->end - VD));
    double sums[LISTED_AT_ONCE];
    unsigned close = form == PLAIN_SQUARES ? sum_vectors(best, inside, sums, PLAIN_SQUARES)
                     : form == SQUARES     ? sum_vectors(best, inside, sums, SQUARES)
                                           : sum_vectors(best, inside, sums, ABSOLUTE_VALUES);
    for (close &= ~0u >> (LISTED_AT_ONCE - VD * count); close; close &= close - 1) {
        const int lane = lowest_bit(close);
        const i64 s = inside[lane / VD] + lane % VD;
        if ((uint64_t)(s - starts[lane / VD]) < VD && (!library->usable || library->usable[s]))
            shortlist_add(list, best, sums[lane], s);
    }
}

/* Fills the list by measuring every candidate. */
static void search_exact(nearest *best) {
    const i64 end = best->query.end;
    if (best->library->end - best->library->first < GROUP) {
        offer_one_by_one(best, best->query.first, end);
        return;
    }
    const int form = form_of(best->library);
    shortlist list;
    list.count = 0;
    for (i64 s = best->query.first; s < end && !nearest_settled(best, s); s += LISTED_AT_ONCE) {
        i64 starts[VECTORS_AT_ONCE];
        for (int v = 0; v < VECTORS_AT_ONCE; v++) starts[v] = s + v * VD;
        list_vectors(best, &list, starts, min_i64(VECTORS_AT_ONCE, (end - s + VD - 1) / VD), form);
        shortlist_offer(&list, best);
    }
}
