/* Forecasts by a straight line through what followed a query's neighbours, as `Multiview` asks.
 *
 * With d the neighbours' offsets from the query, c their mean, and M their covariance plus a ridge,
 * the line's value at the query is a weighted sum of what followed:
 *
 *     weight[i] = (1 - (d[i] - c)' M^-1 c) / count
 *
 * The weights depend only on which neighbours' futures are known, so most leads share them.
 */
#pragma once
#include "neighbors.h"

#include "../base/linalg.c"

/* offsets: (k, dim). moments: (dim, dim). centre, direction: (dim).
 * weights, is_known, later: (k), where `later` holds what followed each neighbour, or 0. */
typedef struct {
    double *offsets, *moments, *centre, *direction, *weights, *later;
    uint8_t *is_known;
} local_line_work;

/* Writes the offsets of query q's neighbours from it. A blank counts as no offset. */
static void write_line_offsets(const ts_local_lines *lines, i64 q, double *offsets) {
    const i64 dim = lines->dim;
    for (i64 i = 0; i < lines->k; i++) {
        const i64 row = lines->neighbors[q * lines->k + i];
        for (i64 j = 0; j < dim && row >= 0; j++) {
            const double offset = lines->points[row * dim + j] - lines->queries[q * dim + j];
            offsets[i * dim + j] = isnan(offset) ? 0 : offset;
        }
    }
}

/* Writes the weights of the `count` neighbours that are known, and 0 for the others. */
static void write_line_weights(const ts_local_lines *lines, const local_line_work *work, i64 count) {
    const i64 dim = lines->dim;
    const double share = 1 / (double)count;
    double *centred = work->direction;
    clear(work->centre, dim);
    clear(work->moments, dim * dim);
    for (i64 i = 0; i < lines->k; i++)
        if (work->is_known[i]) add_scaled(work->centre, share, work->offsets + i * dim, dim);
    for (i64 i = 0; i < lines->k; i++) {
        if (!work->is_known[i]) continue;
        for (i64 j = 0; j < dim; j++) centred[j] = work->offsets[i * dim + j] - work->centre[j];
        for (i64 j = 0; j < dim; j++)
            add_scaled(work->moments + j * dim + j, share * centred[j], centred + j, dim - j);
    }
    double mean_square = 1e-200; /* of the offsets */
    for (i64 j = 0; j < dim; j++)
        mean_square += work->moments[j * dim + j] + work->centre[j] * work->centre[j];
    for (i64 j = 0; j < dim; j++) work->moments[j * dim + j] += lines->ridge * mean_square;
    factor_symmetric(work->moments, dim, dim, work->direction);
    copy_values(work->direction, work->centre, dim);
    solve_factored(work->moments, dim, dim, work->direction);
    for (i64 i = 0; i < lines->k; i++) {
        double tilt = 0;
        for (i64 j = 0; j < dim && work->is_known[i]; j++)
            tilt += (work->offsets[i * dim + j] - work->centre[j]) * work->direction[j];
        work->weights[i] = work->is_known[i] ? share * (1 - tilt) : 0;
    }
}

/* Writes query q's forecasts, (h). */
static void follow_local_line(const ts_local_lines *lines, const local_line_work *work, i64 q,
                              double *out) {
    write_line_offsets(lines, q, work->offsets);
    memset(work->is_known, 0, (size_t)lines->k);
    for (i64 step = 0; step < lines->h; step++) {
        int has_changed = 0;
        i64 count = 0;
        for (i64 i = 0; i < lines->k; i++) {
            const i64 neighbor = lines->neighbors[q * lines->k + i];
            const i64 row = neighbor + lines->first_leads[q] + step;
            const int is_known = neighbor >= 0 && row < lines->ends[q] && !isnan(lines->y[row]);
            has_changed |= is_known != work->is_known[i];
            work->is_known[i] = (uint8_t)is_known;
            work->later[i] = is_known ? lines->y[row] : 0;
            count += is_known;
        }
        out[step] = NAN;
        if (!count) continue;
        if (has_changed) write_line_weights(lines, work, count);
        double forecast = 0;
        for (i64 i = 0; i < lines->k; i++) forecast += work->weights[i] * work->later[i];
        out[step] = forecast;
    }
}

/* Writes the forecasts, (count, h). One is NaN where nothing is known of what followed. */
static int local_lines(const ts_local_lines *lines, double *out) {
    ts_arena arena = {0};
    local_line_work work;
    work.offsets = TAKE(&arena, double, lines->k * lines->dim);
    work.moments = TAKE(&arena, double, lines->dim * lines->dim);
    work.centre = TAKE(&arena, double, lines->dim);
    work.direction = TAKE(&arena, double, lines->dim);
    work.weights = TAKE(&arena, double, lines->k);
    work.later = TAKE(&arena, double, lines->k);
    work.is_known = TAKE(&arena, uint8_t, lines->k);
    for (i64 q = 0; q < lines->count && !arena.failed; q++)
        follow_local_line(lines, &work, q, out + q * lines->h);
    return arena_release(&arena, TS_OK);
}
