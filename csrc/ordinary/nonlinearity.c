/* Whether similar past windows foretell the errors of a linear model, as they do in chaos. */

enum {
    PROBED_ROWS = 1500,
    PROBED_WINDOWS = 96,
    PROBE_DIM = 4,
    PROBE_NEIGHBOURS = 3,
    PROBE_EXCLUDED = 4
};

/* The mean of the errors that followed the nearest windows, other than those close in time. */
static double neighbours_error(const double *u, const double *errors, i64 first, i64 n, i64 t,
                               i64 delay, double *distances) {
    double least[PROBE_NEIGHBOURS + 1], found[PROBE_NEIGHBOURS + 1] = {0};
    for (int k = 0; k < PROBE_NEIGHBOURS; k++) least[k] = INFINITY;
    clear(distances + first, n - first);
    for (i64 k = 0, lag = 1; k < PROBE_DIM; k++, lag += delay) {
        const double own = u[t - lag], weight = 1 / (double)(1 + k * k);
        for (i64 i = first; i < n; i++)
            distances[i] += weight * (u[i - lag] - own) * (u[i - lag] - own);
    }
    for (i64 i = first; i < n; i++) {
        if (!(distances[i] < least[PROBE_NEIGHBOURS - 1]) || llabs(i - t) <= PROBE_EXCLUDED * delay)
            continue;
        int k = PROBE_NEIGHBOURS - 1;
        for (; k > 0 && least[k - 1] > distances[i]; k--)
            least[k] = least[k - 1], found[k] = found[k - 1];
        least[k] = distances[i], found[k] = errors[i];
    }
    return mean_of(found, PROBE_NEIGHBOURS);
}

static int probe_series(const double *y, i64 n, const double *seasons, double *ratio) {
    ts_arena arena = {NULL, 0};
    const i64 slots = (i64)seasons[0];
    ar_work w = ar_work_take(n, slots, &arena);
    double *model = TAKE(&arena, double, TS_AR_SLOTS + slots),
           *errors = TAKE(&arena, double, 2 * n);
    *ratio = 1;
    const int status = arena.failed ? TS_OK : fit_seasonal_ar(y, n, seasons, slots, model);
    if (arena.failed || status || !(model[TS_AR_VARIANCE] > 1e-18))
        return arena_release(&arena, status);
    const i64 seen = first_seen(y, n), first = seen + max_i64(furthest_term(model), 5 * PROBE_DIM);
    const double limit = 2 * sqrt(model[TS_AR_VARIANCE]);
    bridge_and_sum(&w, y, model, seen, n, 0);
    for (i64 t = first; t < n; t++)
        errors[t] = isnan(y[t])
                        ? 0
                        : clamp(w.u[t] - model[TS_AR_INTERCEPT] - next_value(model, w.u, w.sums, t),
                                -limit, limit);
    for (i64 t = seen; t < n; t++) w.u[t] += model[TS_AR_SLOTS + t % slots];
    for (i64 delay = 1; delay <= 5 && n - first >= 60; delay += 4) {
        double plain = 1e-300, rest = 1e-300;
        for (i64 k = 0, count = min_i64(PROBED_WINDOWS, n - first); k < count; k++) {
            const i64 t = first + k * (n - first) / count;
            const double left =
                errors[t] - neighbours_error(w.u, errors, first, n, t, delay, errors + n);
            plain += errors[t] * errors[t], rest += left * left;
        }
        *ratio = min_f64(rest / plain, *ratio);
    }
    return arena_release(&arena, TS_OK);
}

/* By series, the share of the squared errors that neighbours leave, at most 1. */
static int nonlinearity(const ts_panel *panel, double *ratios) {
    int status = TS_OK;
    for (i64 i = panel->first; i < panel->end && status == TS_OK; i++) {
        const i64 end = panel->offsets[i + 1], n = min_i64(end - panel->offsets[i], PROBED_ROWS);
        status = probe_series(panel->values + end - n, n, panel->seasons + 2 * i, ratios + i);
    }
    return status;
}
