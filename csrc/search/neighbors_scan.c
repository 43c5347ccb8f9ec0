/* The scan filter: lower bounds for any weights and any queries.
 *
 *     Euclidean   sum w (a-b)^2 = sum w a^2 + sum w b^2 - 2 sum w a b         one operation a term
 *     Manhattan   sum w |a-b|   = sum w a   + sum w b   - 2 sum w min(a, b)   two
 *
 * With u = 2^-24 and A, B the weighted norms of query and candidate, the inputs, the norm and the
 * chain of additions together err by less than 3 (terms + 3) u (A + B). Each side gives up
 * 4 (terms + 8) u of its own norm, so what is left is a lower bound.
 */
#pragma once
#include "neighbors_sketch.c"

enum { SCAN_BATCH = 24, SCAN_QUERIES = REGISTERS == 32 ? 6 : 2, SCAN_MEMBERS = 4, SCAN_TILE = 128 };

typedef struct {
    const float **terms; /* where each term of the library's first group lies in the sketch */
    float *weights;
    float *library_part; /* each candidate's part of the bound, laid out as the sketch; inf if
                            unusable */
    i64 groups, pitch;
    double error;
} scan_filter;

/* Builds the copy, and each candidate's part of the bounds. */
static void scan_build(scan_filter *scan, sketch *copy, const ts_library *library,
                       ts_arena *arena) {
    sketch_build(copy, library, arena);
    scan->groups = round_up((library->end - library->first + GROUP - 1) / GROUP, WIDEST_VECTOR);
    scan->pitch = staggered(scan->groups + WIDEST_VECTOR);
    scan->error = (double)(library->terms + 8) * 0x1p-22;
    scan->terms = TAKE(arena, const float *, library->terms);
    scan->weights = TAKE(arena, float, library->terms);
    scan->library_part = TAKE(arena, float, GROUP * scan->pitch);
    if (arena->failed) return;
    for (i64 j = 0; j < library->terms; j++) {
        scan->terms[j] = sketch_at(copy, library->first + library->offsets[j]);
        scan->weights[j] = (float)(library->weights[j] / copy->top_weight);
    }
    for (i64 member = 0; member < GROUP; member++) {
        float *library_part = scan->library_part + member * scan->pitch;
        for (i64 g = 0; g < scan->groups; g += VF) {
            vf part = vf_set(0);
            vf norm = part;
            for (i64 j = 0; j < library->terms; j++) {
                vf value = vf_load(scan->terms[j] + member * copy->pitch + g);
                if (!library->manhattan) value = vf_mul(value, value);
                part = vf_fma(vf_set(scan->weights[j]), value, part);
                norm = vf_fma(vf_set(scan->weights[j]), vf_abs(value), norm);
            }
            vf_store(library_part + g, vf_fnma(vf_set((float)scan->error), norm, part));
        }
        for (i64 g = 0, s = library->first + member; g < scan->groups; g++, s += GROUP)
            if (s >= library->end || !library->usable[s]) library_part[g] = INFINITY;
    }
}

/* Writes a query's factors SCAN_QUERIES apart, and returns the meaning of its row of bounds. */
static bound_row scan_prepare(const scan_filter *scan, const sketch *copy,
                              const ts_library *library, const double *point, float *factors,
                              float *bounds) {
    double part = 0, norm = 0;
    for (i64 j = 0; j < library->terms; j++) {
        const i64 column =
            library->columns > 1 ? (library->first + library->offsets[j]) / library->length : 0;
        const double a = sketch_value(copy, point[j], copy->centres[column]);
        const double w = scan->weights[j];
        factors[j * SCAN_QUERIES] = (float)(library->manhattan ? a : 2 * w * a);
        part += w * (library->manhattan ? a : a * a);
        norm += w * (library->manhattan ? fabs(a) : a * a);
    }
    const bound_row row = {bounds,
                           NULL,
                           library->first,
                           0,
                           part - scan->error * norm,
                           copy->gain,
                           3 * scan->error * norm};
    return row;
}

/* Writes the bounds, (queries, pitch), of the groups [first, end). `factors` is (terms,
 * SCAN_QUERIES). */
TS_INLINE void scan_tile(const scan_filter *scan, i64 pitch, i64 terms, const float *factors,
                         float *bounds, i64 first, i64 end, const int queries,
                         const int manhattan) {
    for (i64 g = first; g < end; g += VF) {
        for (int member = 0; member < GROUP; member += SCAN_MEMBERS) {
            vf sum[SCAN_QUERIES][SCAN_MEMBERS];
            TS_UNROLLED_FOR (int m = 0; m < SCAN_MEMBERS; m++) {
                const vf library_part =
                    vf_load(scan->library_part + (member + m) * scan->pitch + g);
                TS_UNROLLED_FOR (int q = 0; q < queries; q++) sum[q][m] = library_part;
            }
            for (i64 j = 0; j < terms; j++) {
                const float *term = scan->terms[j] + member * pitch + g;
                const vf weight = vf_set(2 * scan->weights[j]);
                vf value[SCAN_MEMBERS];
                TS_UNROLLED_FOR (int m = 0; m < SCAN_MEMBERS; m++)
                    value[m] = vf_load(term + m * pitch);
                TS_UNROLLED_FOR (int q = 0; q < queries; q++) {
                    const vf factor = vf_set(factors[j * SCAN_QUERIES + q]);
                    TS_UNROLLED_FOR (int m = 0; m < SCAN_MEMBERS; m++)
                        sum[q][m] = manhattan ? vf_fnma(weight, vf_min(factor, value[m]), sum[q][m])
                                              : vf_fnma(factor, value[m], sum[q][m]);
                }
            }
            TS_UNROLLED_FOR (int q = 0; q < queries; q++) {
                float *bound = bounds + q * scan->pitch + g;
                const vf lowest =
                    vf_min(vf_min(sum[q][0], sum[q][1]), vf_min(sum[q][2], sum[q][3]));
                vf_store(bound, member ? vf_min(lowest, vf_load(bound)) : lowest);
            }
        }
    }
}

/* Answers up to SCAN_BATCH queries. They share each tile of the sketch while it is in cache. */
static void search_scan(const scan_filter *scan, const sketch *copy, nearest *best, i64 count,
                        float *factors, float *bounds, const select_scratch *scratch) {
    const ts_library *library = best->library;
    const i64 terms = library->terms;
    const i64 pitch = copy->pitch;
    bound_row rows[SCAN_BATCH];
    i64 first = library->end;
    i64 end = library->first;
    for (i64 q = 0; q < count; q++) {
        float *query_factors = factors + (q - q % SCAN_QUERIES) * terms + q % SCAN_QUERIES;
        rows[q] = scan_prepare(scan, copy, library, best[q].query.point, query_factors,
                               bounds + q * scan->pitch);
        first = min_i64(first, best[q].query.first);
        end = max_i64(end, best[q].query.end);
    }
    const i64 last_group = (end - library->first + GROUP - 1) / GROUP;
    for (i64 g = (first - library->first) / GROUP / VF * VF; g < last_group; g += SCAN_TILE) {
        const i64 stop = min_i64(g + SCAN_TILE, last_group);
        for (i64 q = 0; q < count; q += SCAN_QUERIES) {
            const float *f = factors + q * terms;
            float *b = bounds + q * scan->pitch;
            if (count - q == 1 && library->manhattan)
                scan_tile(scan, pitch, terms, f, b, g, stop, 1, 1);
            else if (count - q == 1) scan_tile(scan, pitch, terms, f, b, g, stop, 1, 0);
            else if (library->manhattan)
                scan_tile(scan, pitch, terms, f, b, g, stop, SCAN_QUERIES, 1);
            else scan_tile(scan, pitch, terms, f, b, g, stop, SCAN_QUERIES, 0);
        }
    }
    for (i64 q = 0; q < count; q++) search_bounded(best + q, rows + q, scratch);
}
