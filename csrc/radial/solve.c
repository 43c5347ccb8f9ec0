/* Solves (K + ridge I) alphas = targets, where K holds each unit's output at each centre, with
 * and without blocks of the centres. It also chooses the centres. */
#pragma once
#include "radial.h"

#include "strips.c"

/* Writes K + ridge I. The padding gets the rows of the identity. */
static void fill_triangle(const triangle *matrix, const point_strips *points, double ridge) {
    for (i64 i = 0; i < matrix->strips; i++) {
        double *row = strip_of(matrix, i);
        for (i64 j = 0; j < (i + 1) * STRIP; j += QUAD) {
            const double *others = points->values + j / STRIP * points->terms * STRIP + j % STRIP;
            double *out = row + j * STRIP;
            half_distances(points, i, others, points->halves + j, STRIP, 1, QUAD, out);
            for (int r = 0; r < QUAD * STRIP; r += VD)
                vd_store(out + r, radial_unit(vd_load(out + r)));
        }
        clear(row, points->padding * STRIP);
        for (int r = 0; r < STRIP; r++) row[(i * STRIP + r) * STRIP + r] = 1 + ridge;
    }
}

/* With V the factor's inverse times the block's unit vectors, and z its inverse times the targets,
 * the errors u solve V'V u = V'z. Writes z - V u to one row of `sides`. */
static int leave_out(const triangle *matrix, const double *z, i64 first, i64 length, double *errors,
                     double *sides) {
    ts_arena arena = {NULL, 0};
    const i64 size = matrix->strips * STRIP;
    const i64 strips = length / STRIP;
    double *v = TAKE(&arena, double, length * size);
    double *gram = TAKE(&arena, double, length * (length + 1));
    if (arena.failed) return arena_release(&arena, TS_OK);
    for (i64 a = 0; a < strips; a++) {
        double *strip = v + a * STRIP * size;
        double square[STRIP * STRIP];
        clear(strip + first * STRIP, (size - first) * STRIP);
        for (i64 r = 0; r < STRIP; r++) strip[(first + a * STRIP + r) * STRIP + r] = 1;
        solve_forward(matrix, strip, first / STRIP + a);
        for (i64 b = 0; b <= a; b++) {
            clear(square, STRIP * STRIP);
            take_square(square, strip + first * STRIP, v + (b * size + first) * STRIP,
                        size - first);
            for (i64 i = 0; i < STRIP * STRIP; i++)
                gram[(b * STRIP + i / STRIP) * length + a * STRIP + i % STRIP] = -square[i];
        }
        clear(errors + a * STRIP, STRIP);
        for (i64 k = first; k < size; k++)
            add_scaled(errors + a * STRIP, z[k * STRIP], strip + k * STRIP, STRIP);
    }
    factor_symmetric(gram, length, length, gram + length * length);
    solve_factored(gram, length, length, errors);
    for (i64 k = 0; k < size; k++) {
        sides[k * STRIP] = z[k * STRIP];
        for (i64 a = 0; a < strips && k >= first; a++)
            sides[k * STRIP] -= dot(errors + a * STRIP, v + (a * size + k) * STRIP, STRIP);
    }
    return arena_release(&arena, TS_OK);
}

/* Writes the alphas, (count), of centres (count, terms), and what `blocks` asks for. `ridge`
 * grows tenfold until the matrix can be factored. */
static int radial_solve(const double *centres, const double *targets, i64 count, i64 terms,
                        double *ridge, double *alphas, const ts_left_out *blocks,
                        const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const point_strips points = strips_take(centres, count, terms, &arena);
    const i64 size = points.strips * STRIP;
    double *values = TAKE(&arena, double, size * (size + STRIP) / 2);
    const triangle matrix = {values, TAKE(&arena, double, size), points.strips};
    double *z = TAKE_ZEROS(&arena, double, 2 * size * STRIP);
    if (arena.failed) return arena_release(&arena, TS_OK);
    double *sides = z + size * STRIP;
    fill_triangle(&matrix, &points, *ridge);
    while (!factor_triangle(&matrix, stop) && *ridge < 1e300) {
        *ridge = max_f64(10 * *ridge, 1e-14);
        fill_triangle(&matrix, &points, *ridge);
    }
    if (stop_requested(stop)) return arena_release(&arena, TS_STOPPED);
    for (i64 i = 0; i < count; i++) z[(points.padding + i) * STRIP] = targets[i];
    solve_forward(&matrix, z, 0);
    int status = TS_OK;
    for (i64 b = 0; b < blocks->count && status == TS_OK; b++)
        status = leave_out(&matrix, z, size - (blocks->count - b) * blocks->length, blocks->length,
                           blocks->errors + b * blocks->length, sides + b);
    solve_backward(&matrix, z);
    if (blocks->count) solve_backward(&matrix, sides);
    for (i64 i = 0; i < count; i++) {
        const i64 at = (points.padding + i) * STRIP;
        alphas[i] = z[at];
        for (i64 b = 0; b < blocks->count; b++) blocks->alphas[b * count + i] = sides[at + b];
    }
    return arena_release(&arena, status);
}

/* Takes the last `kept` points, and then in turn the one that lies furthest from all those taken.
 * Nothing is fused, so that every instruction set takes the same. */
static int radial_spread(const double *points, i64 count, i64 terms, i64 kept, i64 wanted,
                         i64 *chosen, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const i64 size = round_up(count, 4 * VF);
    float *columns = TAKE_ZEROS(&arena, float, size * terms);
    float *distances = TAKE(&arena, float, size);
    if (arena.failed) return arena_release(&arena, TS_OK);
    for (i64 i = 0; i < count * terms; i++)
        columns[i % terms * size + i / terms] = (float)clamp(points[i], -1e9, 1e9);
    for (i64 i = 0; i < size; i++) distances[i] = i < count ? 3e38f : -1;
    for (i64 k = 0; k < wanted; k++) {
        if (stop_requested(stop)) return arena_release(&arena, TS_STOPPED);
        i64 furthest = count - 1 - (k < kept ? k : 0);
        for (i64 i = furthest - 1; i >= 0 && k >= kept; i--)
            furthest = distances[i] > distances[furthest] ? i : furthest;
        chosen[k] = furthest;
        for (i64 i = 0; i < size; i += 4 * VF) {
            vf sums[4] = {vf_set(0), vf_set(0), vf_set(0), vf_set(0)};
            for (const float *column = columns; column < columns + terms * size; column += size)
                TS_UNROLLED_FOR (int r = 0; r < 4; r++) {
                    const vf away = vf_sub(vf_load(column + i + r * VF), vf_set(column[furthest]));
                    sums[r] = vf_add(sums[r], vf_mul(away, away));
                }
            for (int r = 0; r < 4; r++)
                vf_store(distances + i + r * VF, vf_min(sums[r], vf_load(distances + i + r * VF)));
        }
        distances[furthest] = -1;
    }
    return arena_release(&arena, TS_OK);
}
