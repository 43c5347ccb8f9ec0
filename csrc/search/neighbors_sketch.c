/* The float32 copy of the series that the scan reads, and the scale of both filters.
 *
 * Values are centred, scaled, and clamped to [-1, 1]. Clamping can only shorten a distance, so
 * bounds stay valid, and a spike cannot blunt them. Row r holds positions r, r + 8, r + 16, ...
 * A vector load then takes the same member of VF different groups, and the minimum over a group
 * is a plain minimum of 8 vectors. Rows 8 to 14 repeat the first seven, one place on, so that a
 * group may start anywhere.
 */
#pragma once
#include "neighbors_select.c"

enum { SKETCH_ROWS = 2 * GROUP - 1, SKETCH_SAMPLE = 127 };

typedef struct {
    float *rows;
    i64 pitch;
    double *centres, scale, top_weight, gain;
} sketch;

/* Where a position lies in the copy. Members 0 to 7 of the groups that start at position, position
 * + 8 and so on lie one pitch apart. */
TS_INLINE const float *sketch_at(const sketch *copy, i64 position) {
    return copy->rows + (position & (GROUP - 1)) * copy->pitch + position / GROUP;
}

/* A value as the copy holds it. A gap is 0. */
TS_INLINE float sketch_value(const sketch *copy, double value, double centre) {
    return isnan(value) ? 0 : (float)clamp((value - centre) * copy->scale, -1, 1);
}

/* Sets a column's median, and returns how far from it nearly all of its values lie. */
static double column_reach(const double *column, i64 length, double *centre) {
    double sample[SKETCH_SAMPLE];
    size_t count = 0;
    for (i64 i = 0; i < SKETCH_SAMPLE; i++) {
        const double value = column[(i64)(fmod((double)i * 0.6180339887, 1) * (double)length)];
        if (!isnan(value)) sample[count++] = value;
    }
    *centre = 0;
    if (!count) return 0;
    qsort(sample, count, sizeof *sample, compare_f64);
    *centre = sample[count / 2];
    double reach = max_f64(sample[count - 1 - count / 50] - *centre, *centre - sample[count / 50]);
    if (reach == 0)
        for (i64 i = 0; i < length; i++) reach = max_f64(fabs(column[i] - *centre), reach);
    return reach;
}

/* Rounds a pitch up to an odd number of cache lines, so that rows do not compete for the same cache
 * sets. */
static i64 staggered(i64 floats) { return round_up(floats, WIDEST_VECTOR) | WIDEST_VECTOR; }

/* Sets the centres and the scale. Returns 0 where memory ran out, or magnitudes are too extreme for
 * the error margins. */
static int sketch_scale(sketch *copy, const ts_library *library, ts_arena *arena) {
    copy->centres = TAKE(arena, double, library->columns);
    if (arena->failed) return 0;
    double reach = 0;
    for (i64 c = 0; c < library->columns; c++) {
        const double *column = library->values + c * library->length;
        reach = max_f64(column_reach(column, library->length, copy->centres + c), reach);
    }
    copy->top_weight = 0;
    for (i64 j = 0; j < library->terms; j++)
        copy->top_weight = max_f64(library->weights[j], copy->top_weight);
    if (reach == 0) reach = 1;
    if (!(reach > 1e-50 && reach < 1e50 && copy->top_weight > 1e-50 && copy->top_weight < 1e50))
        return 0;
    copy->scale = 1 / (16 * reach);
    copy->gain = (library->manhattan ? copy->scale : copy->scale * copy->scale) / copy->top_weight;
    return 1;
}

/* Fills the rows, (SKETCH_ROWS, pitch), of a copy whose scale is set. */
static void sketch_build(sketch *copy, const ts_library *library, ts_arena *arena) {
    const i64 pitch = staggered(library->columns * library->length / GROUP + 4 * WIDEST_VECTOR);
    copy->pitch = pitch;
    copy->rows = TAKE_ZEROS(arena, float, SKETCH_ROWS *pitch);
    if (arena->failed) return;
    for (i64 c = 0, at = 0; c < library->columns; c++)
        for (i64 i = 0; i < library->length; i++, at++)
            *(float *)sketch_at(copy, at) =
                sketch_value(copy, library->values[at], copy->centres[c]);
    for (i64 r = GROUP; r < SKETCH_ROWS; r++)
        memcpy(copy->rows + r * pitch, copy->rows + (r - GROUP) * pitch + 1,
               (size_t)(pitch - 1) * sizeof(float));
}
