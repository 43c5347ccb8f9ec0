/* Whether what followed similar past windows beats a linear model, as it does in chaos. */

enum { PROBED_ROWS = 1500, PROBED_WINDOWS = 48, PROBE_NEIGHBOURS = 3, PROBE_EXCLUDED = 24 };
enum { PROBE_STEPS = 16, PROBE_FIRST = 24, PROBE_SHAPES = 3 };

/* The lags of a window, their distance, and the steps that count: for a map, and for two flows. */
static const int probe_shapes[PROBE_SHAPES][4] = {
    {2, 1, 0, 1}, {6, 1, 2, 6}, {8, 3, 8, PROBE_STEPS}};

/* The rows before `end` whose windows are nearest that before t, other than those close in time. */
static void probe_neighbours(const float *z, i64 end, i64 t, const int *shape, float *distances,
                             i64 *found) {
    float least[PROBE_NEIGHBOURS], weight = 1;
    for (int k = 0; k < PROBE_NEIGHBOURS; k++) least[k] = INFINITY, found[k] = PROBE_FIRST;
    memset(distances, 0, (size_t)end * sizeof *distances);
    for (i64 k = 0, lag = 1; k < shape[0]; k++, lag += shape[1], weight *= 0.625f) {
        const float own = z[t - lag];
        for (i64 i = PROBE_FIRST; i < end; i++)
            distances[i] += weight * ((z[i - lag] - own) * (z[i - lag] - own));
    }
    for (i64 i = PROBE_FIRST; i < end; i++) {
        if (!(distances[i] < least[PROBE_NEIGHBOURS - 1]) || llabs(i - t) <= PROBE_EXCLUDED)
            continue;
        int k = PROBE_NEIGHBOURS - 1;
        for (; k > 0 && least[k - 1] > distances[i]; k--)
            least[k] = least[k - 1], found[k] = found[k - 1];
        least[k] = distances[i], found[k] = i;
    }
}

/* `z` is the series with its gaps bridged, and `linear` has the model's steps from each of `rows`.
 */
static double least_error_ratio(const double *z, const float *singles, i64 n, const i64 *rows,
                                const double *linear, float *distances) {
    double least = INFINITY;
    for (int probe = 0; probe < PROBE_SHAPES; probe++) {
        const int *shape = probe_shapes[probe];
        double own = 1e-300, other = 1e-300;
        for (i64 o = 0, found[PROBE_NEIGHBOURS]; o < PROBED_WINDOWS; o++) {
            probe_neighbours(singles, n - PROBE_STEPS, rows[o], shape, distances, found);
            for (int step = shape[2]; step < shape[3]; step++) {
                double mean = 0;
                for (int k = 0; k < PROBE_NEIGHBOURS; k++)
                    mean += z[found[k] + step] / PROBE_NEIGHBOURS;
                own += fabs(mean - z[rows[o] + step]);
                other += fabs(linear[o * PROBE_STEPS + step] - z[rows[o] + step]);
            }
        }
        least = min_f64(own / other, least);
    }
    return least;
}

/* Whether the series swings, and can be followed: over the last step of the probe it moves about as
 * far as it lies from its mean, as no trend or walk does, and the linear model errs by far less. */
static int swings(const double *z, i64 n, const i64 *rows, const double *linear) {
    const double mean = mean_of(z, n);
    double errors = 0, away = 0, moved = 0;
    for (i64 o = 0; o < PROBED_WINDOWS; o++) {
        const double *last = z + rows[o] + PROBE_STEPS - 1;
        errors += fabs(linear[(o + 1) * PROBE_STEPS - 1] - *last);
        away += fabs(mean - *last);
        moved += max_f64(fabs(last[-PROBE_STEPS] - *last), fabs(last[-PROBE_STEPS / 2] - *last));
    }
    return moved > 0.9 * away && errors < 0.65 * away;
}

static int probe_series(const double *y, i64 n, const double *seasons, double *out) {
    ts_arena arena = {NULL, 0};
    const i64 slots = (i64)seasons[0];
    double *model = TAKE(&arena, double, TS_AR_SLOTS + slots), *z = TAKE(&arena, double, n);
    double linear[PROBED_WINDOWS * PROBE_STEPS], sum = 0, squares = 0, seasonal = 0;
    float *singles = TAKE(&arena, float, 2 * n);
    int status = arena.failed ? TS_NO_MEMORY : fit_seasonal_ar(y, n, seasons, slots, model);
    if (status != TS_OK || !(model[TS_AR_VARIANCE] > 1e-18)) return arena_release(&arena, status);
    i64 rows[PROBED_WINDOWS];
    const i64 first = max_i64(PROBE_FIRST, furthest_term(model));
    for (i64 o = 0; o < PROBED_WINDOWS; o++)
        rows[o] = first + o * (n - PROBE_STEPS - first) / PROBED_WINDOWS;
    status = forecast_seasonal_ar(y, model, slots, rows, PROBED_WINDOWS, PROBE_STEPS, linear);
    const double start = y[0] / model[TS_AR_UNIT];
    double held = y[0];
    for (i64 t = 0; t < n; t++) {
        held = isnan(y[t]) ? held : y[t];
        singles[t] = (float)(z[t] = held / model[TS_AR_UNIT] - start);
        const double own = powered(held, model) - model[TS_AR_CENTRE];
        sum += own, squares += own * own,
            seasonal += model[TS_AR_SLOTS + t % slots] * model[TS_AR_SLOTS + t % slots];
    }
    for (int i = 0; i < PROBED_WINDOWS * PROBE_STEPS && status == TS_OK; i++)
        linear[i] = linear[i] / model[TS_AR_UNIT] - start;
    if (status == TS_OK) out[0] = least_error_ratio(z, singles, n, rows, linear, singles + n);
    const double total = squares - sum * sum / (double)n + 1e-300;
    out[1] = seasonal / total;
    if (status == TS_OK && swings(z, n, rows, linear))
        out[2] = model[TS_AR_VARIANCE] * (double)n / total;
    return arena_release(&arena, status);
}

/* Of the `count` rows before `end`, how many follow the last gap that is as long as a probe. A
 * bridged gap is a flat stretch, which neighbours foresee and a linear model does not. */
static i64 rows_since_long_gap(const double *end, i64 count) {
    i64 rows = 0;
    for (i64 back = 1; back <= count && (!rows || back - rows <= PROBE_STEPS); back++)
        if (!isnan(end[-back])) rows = back;
    return rows;
}

/* Three numbers for each series: the neighbours' mean error over the linear model's, or infinity if
 * there are under 100 values; the share of the variance that the season holds; and if the series
 * swings, the share that is new in each step. */
static int nonlinearity(const ts_panel *panel, double *found) {
    int status = TS_OK;
    for (i64 i = panel->first; i < panel->end && status == TS_OK; i++) {
        const double *end = panel->values + panel->offsets[i + 1];
        i64 n = min_i64(panel->offsets[i + 1] - panel->offsets[i], PROBED_ROWS);
        n = rows_since_long_gap(end, n);
        found[3 * i] = found[3 * i + 2] = INFINITY, found[3 * i + 1] = 0;
        if (n >= 100) status = probe_series(end - n, n, panel->seasons + 2 * i, found + 3 * i);
    }
    return status;
}
