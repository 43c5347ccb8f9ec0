/* Seasonal means, and an autoregression of what is left on near lags, seasonal lags and running
 * means. It works on the values, their roots or their logarithms: a power of 1, 1/2 or 0. */

enum { AR_WIDTH = TS_MOST_TERMS + 4, ROWS_A_TERM = 6 };
#define PRIOR_VARIANCE 0.025 /* of each weight but the first */
/* No more is allowed for in turning logarithms into a mean, which would else run away. */
#define LARGEST_LOG_VARIANCE 0.5

TS_INLINE double powered(double y, const double *model) {
    const double x = y / model[TS_AR_UNIT];
    if (model[TS_AR_POWER] == 1 || isnan(y)) return isnan(y) ? y : clamp(x, -1e100, 1e100);
    return model[TS_AR_POWER] > 0 ? 2 * sqrt(clamp(x, 0, 1e100)) : log(clamp(x, 1e-9, 1e100));
}

/* The mean, and not the median, of what has this centre and variance. */
TS_INLINE double
unpowered(double z, double variance, const double *model) {
    if (model[TS_AR_POWER] == 0) z = exp(z + min_f64(variance, LARGEST_LOG_VARIANCE) / 2);
    else if (model[TS_AR_POWER] < 1) z = (max_f64(z, 0) * z + min_f64(variance, z * z)) / 4;
    return clamp(z * model[TS_AR_UNIT], -1e305, 1e305);
}

/* `sums[t]` adds the values before t. */
TS_INLINE double term_at(const double *u, const double *sums,
                                                               i64 t, double length) {
    return length > 0 ? u[t - (i64)length] : (sums[t] - sums[t + (i64)length]) / -length;
}

TS_INLINE double next_value(const double *model, const double *u, const double *sums, i64 t) {
    double value = 0;
    for (int j = 0; j < (int)model[TS_AR_TERMS]; j++)
        value += model[TS_AR_WEIGHTS + j] * term_at(u, sums, t, model[TS_AR_LENGTHS + j]);
    return value;
}

TS_INLINE i64 furthest_term(const double *model) {
    double furthest = 1;
    for (int j = 0; j < (int)model[TS_AR_TERMS]; j++)
        furthest = max_f64(fabs(model[TS_AR_LENGTHS + j]), furthest);
    return (i64)furthest;
}

/* In order of their worth, as far as the series is long enough. */
static void choose_terms(double *model, i64 n, double m, double long_season) {
    const double block = m * ceil(6 / m), s = m > 1 ? m : 0, l = long_season;
    const double wanted[][2] = {
        {1, 1},          {1, 2},         {1, -block}, {s, s},     {s, s + 1},       {1, 3},
        {1, -4 * block}, {l, l},         {l, l + 1},  {s, s - 1}, {s, 2 * s},       {s, 2 * s + 1},
        {s, s + 2},      {l, l - 1},     {l, l + 2},  {1, 4},     {l, 2 * l},       {l, 2 * l + 1},
        {s, 3 * s},      {s, 3 * s + 1}, {1, 5},      {1, 6},     {1, -16 * block},
    };
    int count = 0;
    model[TS_AR_TERMS] = 0;
    for (size_t i = 0; i < sizeof wanted / sizeof *wanted && count < TS_MOST_TERMS; i++) {
        const double length = wanted[i][1],
                     reach = max_f64(fabs(length), (double)furthest_term(model));
        int known = wanted[i][0] == 0 || 3 * reach > (double)n ||
                    (double)n - reach < ROWS_A_TERM * (count + 1);
        for (int j = 0; j < count; j++) known |= model[TS_AR_LENGTHS + j] == length;
        if (known) continue;
        model[TS_AR_LENGTHS + count++] = length;
        model[TS_AR_TERMS] = count;
    }
}

typedef struct {
    double *u, *sums, *means, *counts, *row;
    i64 n, first, slots;
} ar_work;

/* A gap keeps the value before it. */
static void bridge_and_sum(const ar_work *w, const double *y, const double *model, i64 first,
                           i64 end, i64 shift) {
    double held = NAN;
    i64 at = max_i64(first, 0);
    while (at > 0 && isnan(y[at])) at--;
    for (; isnan(held) && at < end; at++)
        held = powered(y[at], model) - model[TS_AR_CENTRE] - model[TS_AR_SLOTS + at % w->slots];
    w->sums[first - shift] = 0;
    for (i64 t = first; t < end; t++) {
        if (t >= 0 && !isnan(y[t]))
            held = powered(y[t], model) - model[TS_AR_CENTRE] - model[TS_AR_SLOTS + t % w->slots];
        w->u[t - shift] = held;
        w->sums[t - shift + 1] = w->sums[t - shift] + held;
    }
}

/* Adds to the slots each point's mean distance from the centred mean, shrunk by its F ratio. */
static void add_season(const ar_work *w, const double *y, i64 period, double *slots) {
    if (period < 2 || w->n - w->first < 2 * period) return;
    double squares = 0, count = 0, explained = 0, mean = 0;
    clear(w->means, period);
    clear(w->counts, period);
    for (i64 start = w->first, t = start + period / 2; start + period < w->n; start++, t++) {
        if (isnan(y[t])) continue;
        const double ends = period % 2 ? 0 : (w->u[start + period] - w->u[start]) / 2;
        const double away =
            w->u[t] - (w->sums[start + period] - w->sums[start] + ends) / (double)period;
        w->means[t % period] += away, w->counts[t % period]++;
        squares += away * away, count++;
    }
    for (i64 p = 0; p < period; p++) {
        mean += (w->means[p] /= max_f64(w->counts[p], 1)) / (double)period;
        explained += w->counts[p] * w->means[p] * w->means[p];
    }
    const double noise = max_f64(squares - explained, 0) / max_f64(count - (double)period, 1);
    const double kept =
        count > (double)period ? max_f64(1 - noise * (double)period / (explained + 1e-24), 0) : 0;
    for (i64 p = 0; p < w->slots; p++) slots[p] += kept * (w->means[p % period] - mean);
}

/* The rows' products, with the terms and last the value, each less its mean. */
static double centred_products(const ar_work *w, const double *y, const double *model, double *gram,
                               double *means) {
    const i64 terms = (i64)model[TS_AR_TERMS];
    double *row = w->row, count = 0;
    clear(gram, AR_WIDTH * AR_WIDTH);
    clear(means, AR_WIDTH);
    for (i64 t = w->first + furthest_term(model); t < w->n; t++) {
        if (isnan(y[t])) continue;
        for (i64 j = 0; j < terms; j++)
            row[j] = term_at(w->u, w->sums, t, model[TS_AR_LENGTHS + j]);
        row[terms] = w->u[t];
        const i64 padded = round_up(terms + 1, 4);
        for (i64 j = 0; j <= terms; j++)
            add_scaled(gram + j * AR_WIDTH + j / 4 * 4, row[j], row + j / 4 * 4,
                       padded - j / 4 * 4);
        add_scaled(means, 1, row, padded);
        count++;
    }
    for (i64 j = 0; j <= terms; j++) means[j] /= max_f64(count, 1);
    for (i64 j = 0; j <= terms; j++)
        add_scaled(gram + j * AR_WIDTH + j, -count * means[j], means + j, terms + 1 - j);
    return count;
}

/* Returns the variance of the errors. */
static double fit_weights(const ar_work *w, const double *y, double *model, double *means) {
    const i64 terms = (i64)model[TS_AR_TERMS];
    double gram[AR_WIDTH * AR_WIDTH], factors[AR_WIDTH * AR_WIDTH], floors[AR_WIDTH], variance = 0;
    const double count = centred_products(w, y, model, gram, means),
                 total = gram[terms * AR_WIDTH + terms];
    for (int round = 0; round < 2; round++) {
        copy_values(factors, gram, AR_WIDTH * AR_WIDTH);
        for (i64 j = 0; j < terms; j++) {
            factors[j * AR_WIDTH + j] +=
                (j ? variance / PRIOR_VARIANCE : 0) + 1e-10 * total + 1e-20;
            model[TS_AR_WEIGHTS + j] = gram[j * AR_WIDTH + terms];
        }
        factor_symmetric(factors, terms + 1, AR_WIDTH, floors);
        solve_factored(factors, terms, AR_WIDTH, model + TS_AR_WEIGHTS);
        const double rest = factors[terms * AR_WIDTH + terms];
        variance = (isinf(rest) ? 0 : rest) / max_f64(count - (double)terms - 1, 1);
    }
    return variance;
}

/* The response to one shock, from `furthest` rows into u and sums. */
static void impulse_response(const double *model, i64 steps, double *u, double *sums) {
    const i64 furthest = furthest_term(model);
    clear(u, furthest);
    clear(sums, furthest + 1);
    for (i64 t = furthest; t < furthest + steps; t++) {
        u[t] = t == furthest ? 1 : clamp(next_value(model, u, sums, t), -1e100, 1e100);
        if (fabs(u[t]) < 1e-100) u[t] = 0;
        sums[t + 1] = sums[t] + u[t];
    }
}

/* A response may grow as a line does, and no faster. */
static void pull_in(double *model, double *u, double *sums) {
    const i64 furthest = furthest_term(model), half = 2 * furthest + 40;
    for (int round = 0; round < 4; round++) {
        impulse_response(model, 2 * half, u, sums);
        const double growth =
            largest_size(u + furthest + half, half) / largest_size(u + furthest, half);
        if (growth < 2.5) return;
        for (int j = 0; j < (int)model[TS_AR_TERMS]; j++) {
            const double length = model[TS_AR_LENGTHS + j];
            model[TS_AR_WEIGHTS + j] *=
                pow(growth / 1.5, -(length > 0 ? length : -length / 2) / (double)half);
        }
    }
}

/* Returns the cost of each row: its negative log likelihood, less a constant. */
static double fit_with_power(const ar_work *w, const double *y, const double *seasons,
                             double *model, double *means) {
    double count = 0, centre = 0, logs = 0;
    model[TS_AR_CENTRE] = 0;
    clear(model + TS_AR_SLOTS, w->slots);
    bridge_and_sum(w, y, model, w->first, w->n, 0);
    for (i64 t = w->first; t < w->n; t++) {
        if (isnan(y[t])) continue;
        centre += w->u[t], count++;
        if (model[TS_AR_POWER] < 1)
            logs += model[TS_AR_POWER] > 0 ? log(max_f64(w->u[t] / 2, 0.03)) : w->u[t];
    }
    model[TS_AR_CENTRE] = centre / count;
    add_season(w, y, (i64)seasons[0], model + TS_AR_SLOTS);
    bridge_and_sum(w, y, model, w->first, w->n, 0);
    if (w->slots > (i64)seasons[0]) {
        add_season(w, y, w->slots, model + TS_AR_SLOTS);
        bridge_and_sum(w, y, model, w->first, w->n, 0);
    }
    model[TS_AR_VARIANCE] = fit_weights(w, y, model, means);
    model[TS_AR_LOW] = INFINITY, model[TS_AR_HIGH] = -INFINITY;
    for (i64 t = w->first; t < w->n; t++)
        model[TS_AR_LOW] = min_f64(w->u[t], model[TS_AR_LOW]),
        model[TS_AR_HIGH] = max_f64(w->u[t], model[TS_AR_HIGH]);
    return 0.5 * log(model[TS_AR_VARIANCE] + 1e-16) + logs / count +
           (model[TS_AR_POWER] < 1) * (0.01 + 1 / count);
}

static ar_work ar_work_take(i64 rows, i64 slots, ts_arena *arena) {
    double *u = TAKE(arena, double, rows), *sums = TAKE(arena, double, rows + 1);
    double *means = TAKE(arena, double, slots), *counts = TAKE(arena, double, slots);
    return (ar_work){u, sums, means, counts, TAKE_ZEROS(arena, double, AR_WIDTH), 0, 0, slots};
}

static int fit_seasonal_ar(const double *y, i64 n, const double *seasons, i64 slots,
                           double *model) {
    ts_arena arena = {NULL, 0};
    ar_work w = ar_work_take(2 * n + 90, slots, &arena);
    double *tried = TAKE_ZEROS(&arena, double, TS_AR_SLOTS + slots), least = INFINITY,
           low = INFINITY;
    double means[AR_WIDTH], best_means[AR_WIDTH] = {0}, zeros = 0;
    clear(model, TS_AR_SLOTS + slots);
    model[TS_AR_POWER] = model[TS_AR_UNIT] = 1;
    w.n = n, w.first = first_seen(y, n);
    if (arena.failed || w.first == n) return arena_release(&arena, TS_OK);
    tried[TS_AR_UNIT] = largest_size(y, n);
    for (i64 t = 0; t < n; t++) low = min_f64(y[t], low), zeros += y[t] == 0;
    choose_terms(tried, n - w.first, floor(seasons[0]), floor(seasons[1]));
    const int bent = low >= 0 && low * 1.2 < tried[TS_AR_UNIT] && zeros < 0.5 * (double)n;
    for (int halves = 2; halves >= (!bent ? 2 : low > 1e-8 * tried[TS_AR_UNIT] ? 0 : 1); halves--) {
        tried[TS_AR_POWER] = halves / 2.0;
        const double cost = fit_with_power(&w, y, seasons, tried, means);
        const int loses_its_mean = halves == 0 && tried[TS_AR_VARIANCE] > LARGEST_LOG_VARIANCE;
        if (loses_its_mean || !(cost < least)) continue;
        least = cost;
        copy_values(model, tried, TS_AR_SLOTS + slots);
        copy_values(best_means, means, AR_WIDTH);
    }
    pull_in(model, w.u, w.sums);
    const int terms = (int)model[TS_AR_TERMS];
    model[TS_AR_INTERCEPT] = best_means[terms];
    for (int j = 0; j < terms; j++)
        model[TS_AR_INTERCEPT] -= model[TS_AR_WEIGHTS + j] * best_means[j];
    return arena_release(&arena, TS_OK);
}

/* A model has a slot for each point of its long season, or of its short one. */
static int seasonal_ar_fit(const ts_panel *panel, const i64 *model_offsets, double *models) {
    int status = TS_OK;
    for (i64 i = panel->first; i < panel->end && status == TS_OK; i++)
        status = fit_seasonal_ar(panel->values + panel->offsets[i],
                                 panel->offsets[i + 1] - panel->offsets[i], panel->seasons + 2 * i,
                                 model_offsets[i + 1] - model_offsets[i] - TS_AR_SLOTS,
                                 models + model_offsets[i]);
    return status;
}

/* A path stays within one more range of the values that the model has seen. */
static int forecast_seasonal_ar(const double *y, const double *model, i64 slots, const i64 *rows,
                                i64 count, i64 h, double *out) {
    ts_arena arena = {NULL, 0};
    const i64 furthest = furthest_term(model);
    i64 most = h;
    for (i64 o = 0; o < count; o++)
        for (i64 gap = 0; gap < rows[o] && isnan(y[rows[o] - 1 - gap]); gap++)
            most = max_i64(most, gap + 1 + h);
    const ar_work w = ar_work_take(furthest + most, slots, &arena);
    double *variances = TAKE(&arena, double, most);
    if (arena.failed) return arena_release(&arena, TS_OK);
    impulse_response(model, most, w.u, w.sums);
    for (i64 i = 0; i < most; i++)
        variances[i] = (i ? variances[i - 1] : 0) +
                       model[TS_AR_VARIANCE] * w.u[furthest + i] * w.u[furthest + i];
    const double range =
        min_f64(model[TS_AR_HIGH] - model[TS_AR_LOW], model[TS_AR_POWER] > 0 ? INFINITY : 3);
    for (i64 o = 0; o < count; o++) {
        i64 end = rows[o];
        while (end > 0 && isnan(y[end - 1])) end--;
        for (i64 i = 0; i < h && !end; i++) out[o * h + i] = NAN;
        if (!end) continue;
        bridge_and_sum(&w, y, model, end - furthest, end, end - furthest);
        const double low = min_f64(w.u[furthest - 1], model[TS_AR_LOW]) - range;
        const double high = max_f64(w.u[furthest - 1], model[TS_AR_HIGH]) + range;
        for (i64 t = end, at = furthest; t < rows[o] + h; t++, at++) {
            w.u[at] = clamp(model[TS_AR_INTERCEPT] + next_value(model, w.u, w.sums, at), low, high);
            w.sums[at + 1] = w.sums[at] + w.u[at];
            const double z = w.u[at] + model[TS_AR_CENTRE] + model[TS_AR_SLOTS + t % slots];
            if (t >= rows[o]) out[o * h + t - rows[o]] = unpowered(z, variances[t - end], model);
        }
    }
    return arena_release(&arena, TS_OK);
}

/* Origin o is row rows[o] of series[o]. Those of one series lie side by side. */
static int seasonal_ar_forecast(const ts_panel *panel, const i64 *model_offsets,
                                const double *models, const i64 *series, const i64 *rows, i64 count,
                                i64 h, double *out) {
    int status = TS_OK;
    for (i64 first = 0, end = 0; first < count && status == TS_OK; first = end) {
        const i64 i = series[first], slots = model_offsets[i + 1] - model_offsets[i] - TS_AR_SLOTS;
        while (end < count && series[end] == i) end++;
        status = forecast_seasonal_ar(panel->values + panel->offsets[i], models + model_offsets[i],
                                      slots, rows + first, end - first, h, out + first * h);
    }
    return status;
}
