/* The quantiles of a series' latest values, each weighted by exp(-age / memory). */

#define MEMORIES_READ 5.0

typedef struct {
    double value, weight;
} weighted_value;

static int by_value(const void *a, const void *b) {
    const weighted_value *left = a, *right = b;
    if (left->value != right->value) return left->value < right->value ? -1 : 1;
    return (left->weight > right->weight) - (left->weight < right->weight);
}

/* Writes the `count` quantiles and then the mean. Only values that were seen add to the age. */
static void quantiles_before(const double *y, i64 origin, double memory, const double *shares,
                             i64 count, weighted_value *held, double *out) {
    const double kept = exp(-1 / memory);
    double weight = 1, total = 0, mean = 0;
    i64 found = 1;
    held[0] = (weighted_value){0, 0}; /* most are zero, and need no sorting */
    for (i64 t = origin - 1, age = 0; t >= 0 && (double)age < MEMORIES_READ * memory; t--) {
        if (isnan(y[t])) continue;
        if (y[t] == 0) held[0].weight += weight;
        else held[found++] = (weighted_value){y[t], weight};
        total += weight, weight *= kept, age++;
    }
    qsort(held, (size_t)found, sizeof *held, by_value);
    double below = held[0].weight;
    for (i64 k = 0, at = 0; k < count; k++) {
        while (at + 1 < found && below < shares[k] * total) below += held[++at].weight;
        out[k] = total > 0 ? held[at].value : NAN;
    }
    for (i64 at = 0; at < found; at++) mean += held[at].value * (held[at].weight / total);
    out[count] = mean;
}

/* Origin o is row rows[o] of series[o]. A series whose memory is 0 gets zeros. */
static int discounted_quantiles(const ts_panel *panel, const double *memories, const i64 *series,
                                const i64 *rows, i64 origins, const double *shares, i64 count,
                                double *out) {
    ts_arena arena = {NULL, 0};
    i64 room = 1;
    for (i64 o = 0; o < origins; o++) room = max_i64(room, rows[o] + 1);
    weighted_value *held = TAKE(&arena, weighted_value, room);
    clear(out, origins * (count + 1));
    for (i64 o = 0; o < origins && !arena.failed; o++)
        if (memories[series[o]] > 0)
            quantiles_before(panel->values + panel->offsets[series[o]], rows[o],
                             memories[series[o]], shares, count, held, out + o * (count + 1));
    return arena_release(&arena, TS_OK);
}
