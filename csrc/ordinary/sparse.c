/* The quantiles of a series' latest values, each weighted by exp(-age / memory). */
#pragma once
#include "ordinary.h"

#include "../base/linalg.c"

/* Values older than so many memories have under 1% of the weight, and are not read. */
static const double MEMORIES_READ = 5;

typedef struct {
    double value, weight;
} weighted_value;

/* The order of two weighted values, for qsort. Weights break ties, so that every sort agrees. */
static int by_value(const void *a, const void *b) {
    const weighted_value *left = a;
    const weighted_value *right = b;
    if (left->value != right->value) return left->value < right->value ? -1 : 1;
    return (left->weight > right->weight) - (left->weight < right->weight);
}

/* Writes the `count` quantiles of the values before an origin, and then their mean. Only values
 * that were seen add to the age. `values` is scratch, (origin + 1). */
static void quantiles_before(const double *y, i64 origin, double memory,
                             const double *probabilities, i64 count, weighted_value *values,
                             double *out) {
    const double decay = exp(-1 / memory);
    double weight = 1;
    double total = 0;
    double mean = 0;
    i64 listed = 1;
    values[0] = (weighted_value){0, 0}; /* most are zero, and need no sorting */
    for (i64 t = origin - 1, age = 0; t >= 0 && (double)age < MEMORIES_READ * memory; t--) {
        if (isnan(y[t])) continue;
        if (y[t] == 0) values[0].weight += weight;
        else values[listed++] = (weighted_value){y[t], weight};
        total += weight;
        weight *= decay;
        age++;
    }
    qsort(values, (size_t)listed, sizeof *values, by_value);
    double below = values[0].weight;
    for (i64 k = 0, at = 0; k < count; k++) {
        while (at + 1 < listed && below < probabilities[k] * total) below += values[++at].weight;
        out[k] = total > 0 ? values[at].value : NAN;
    }
    for (i64 at = 0; at < listed; at++) mean += values[at].value * (values[at].weight / total);
    out[count] = mean;
}

/* Writes the quantiles and the mean, (origins, count + 1). Origin o is row rows[o] of series[o].
 * A series whose memory is 0 gets zeros. */
static int discounted_quantiles(const ts_panel *panel, const double *memories, const i64 *series,
                                const i64 *rows, i64 origins, const double *probabilities,
                                i64 count, double *out) {
    ts_arena arena = {NULL, 0};
    i64 room = 1;
    for (i64 o = 0; o < origins; o++) room = max_i64(room, rows[o] + 1);
    weighted_value *values = TAKE(&arena, weighted_value, room);
    clear(out, origins * (count + 1));
    for (i64 o = 0; o < origins && !arena.failed; o++)
        if (memories[series[o]] > 0)
            quantiles_before(panel->values + panel->offsets[series[o]], rows[o],
                             memories[series[o]], probabilities, count, values,
                             out + o * (count + 1));
    return arena_release(&arena, TS_OK);
}
