/* The explanatory columns. Each has a baseline like that of the series, and only its surprises,
 * the departures from that baseline, are taken to explain the series' (Frisch and Waugh). Their
 * effects are found by recursive least squares. */
#pragma once
#include "baseline.c"

#define PRIOR_VARIANCE 1e4 /* of an effect, over the noise's: all but unknown */
#define LARGEST_SIZE 1e50  /* in units; its square and its products stay finite */

/* A column counts from its `origin`, in a `unit` that is 0 until it first changes. */
typedef struct {
    double origin, unit;
    baseline base;
} column_state;

/* `covariance` is of the effects, and is count by count. The other arrays are by column. */
typedef struct {
    i64 count;
    column_state *states;
    double *covariance, *surprises, *gains;
} column_set;

/* A value in a unit, kept within LARGEST_SIZE; or 0 if the unit is. */
TS_INLINE double in_units(double value, double unit) {
    return unit > 0 ? clamp(value / unit, -LARGEST_SIZE, LARGEST_SIZE) : 0;
}

/* Takes the memory for `count` columns, of whose effects nothing is known yet. */
static column_set columns_take(i64 count, ts_arena *arena) {
    column_set columns = {count, TAKE(arena, column_state, count), NULL, NULL, NULL};
    columns.covariance = TAKE_ZEROS(arena, double, count *(count + 2));
    if (arena->failed) return columns;
    columns.surprises = columns.covariance + count * count;
    columns.gains = columns.surprises + count;
    for (i64 c = 0; c < count; c++) columns.covariance[c * count + c] = PRIOR_VARIANCE;
    return columns;
}

/* Sets the origin and the unit from a column's first `span` values, which it then puts in them.
 * The first of those is not NaN. */
static void column_measure(column_state *state, double *start, i64 span) {
    state->origin = start[0];
    state->unit = 0;
    for (i64 t = 0; t < span; t++)
        state->unit = max_f64(fabs(start[t] - state->origin), state->unit);
    for (i64 t = 0; t < span; t++)
        if (!isnan(start[t])) start[t] = in_units(start[t] - state->origin, state->unit);
}

/* Works out the surprises and the gains of a row, whose first column is at `values` and whose
 * others follow `stride` apart. Returns the row's leverage. A gap, NULL, is no surprise. */
static double columns_observe(column_set *columns, const double *values, i64 stride,
                              const seasonal_place *place) {
    const i64 count = columns->count;
    for (i64 c = 0; c < count; c++) {
        column_state *state = &columns->states[c];
        columns->surprises[c] = 0;
        if (!values) continue;
        const double change = values[c * stride] - state->origin;
        if (state->unit == 0) state->unit = fabs(change);
        columns->surprises[c] = in_units(change, state->unit) - baseline_at(&state->base, place);
    }
    double leverage = 0;
    for (i64 c = 0; c < count; c++) {
        columns->gains[c] = 0;
        for (i64 other = 0; other < count; other++)
            columns->gains[c] += columns->covariance[c * count + other] * columns->surprises[other];
        leverage += columns->gains[c] * columns->surprises[c];
    }
    leverage = max_f64(leverage, 0);
    for (i64 c = 0; c < count; c++) columns->gains[c] /= 1 + leverage;
    return leverage;
}

/* Learns the columns' levels and the effects' covariance from the row last observed. */
static void columns_learn(column_set *columns, const seasonal_place *place, double leverage) {
    const i64 count = columns->count;
    for (i64 c = 0; c < count; c++) {
        baseline_learn_level(&columns->states[c].base, place, columns->surprises[c]);
        for (i64 other = 0; other < count; other++)
            columns->covariance[c * count + other] -=
                columns->gains[c] * columns->gains[other] * (1 + leverage);
    }
}
