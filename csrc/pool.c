/* A short backtest is noisy, so it only tilts a fixed prior and drops what clearly fails. */

#define POOL_SHARPNESS 2.0
#define POOL_CUTOFF 2.0
static const double pool_prior[TS_FORMS] = {0.5, 1, 1, 0.5, 0.3};

/* A season is used once it has come round twice, as far as its slots stand out from the noise. */
static int fit_forms(const double *y, i64 length, i64 season, double *models, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const int repeated = length - first_seen(y, length) >= 2 * season && season > 1;
    ts_smoothing settings = {0, season > 1, season, 0, 1e-3};
    const season_search search = season_search_take(y, repeated ? length : 0, season, &arena);
    if (repeated && !arena.failed)
        settings.season_trust =
            max_f64(1 - 1 / max_f64(test_season(&search, season).ratio, 1e-9), 0);
    const double largest = largest_size(y, length);
    for (i64 t = 0; t < length; t++) settings.multiplies &= !(y[t] < 0.01 * largest);
    int status = TS_OK;
    for (; settings.form < TS_FORMS && status == TS_OK; settings.form++)
        status =
            smoothing_fit(y, length, &settings, models + settings.form * (TS_SLOTS + season), stop);
    return arena_release(&arena, status);
}

/* The mean absolute error of each form over the last `held` values, from every origin among them.
 */
static int backtest_forms(const double *y, i64 length, i64 season, i64 held, double *models,
                          double *errors, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const i64 h = min_i64(held, 48);
    i64 *origins = TAKE(&arena, i64, held);
    double *forecasts = TAKE(&arena, double, held *h);
    int status = arena.failed ? TS_NO_MEMORY : fit_forms(y, length - held, season, models, stop);
    for (int form = 0; form < TS_FORMS && status == TS_OK; form++) {
        for (i64 o = 0; o < held; o++) origins[o] = length - held + o;
        clear(forecasts, held * h);
        status = smoothing_forecast(y, models + form * (TS_SLOTS + season), season, 1, origins,
                                    held, h, forecasts);
        double count = 0, total = 0;
        for (i64 o = 0; o < held; o++)
            for (i64 i = 0; i < min_i64(h, held - o); i++) {
                if (isnan(y[origins[o] + i])) continue;
                total +=
                    fabs(y[origins[o] + i] / 2 - forecasts[o * h + i] / 2) / (double)(held * h);
                count++;
            }
        errors[form] = count > 0 ? total * (2 * (double)(held * h) / count) : NAN;
    }
    return arena_release(&arena, status);
}

/* Writes a model of TS_SLOTS + season numbers, a backtest error and a share for each form. */
static int pool_fit(const double *y, i64 length, i64 season, double *models, double *errors,
                    double *shares, const ts_stop *stop) {
    const i64 span = length - first_seen(y, length);
    i64 held = min_i64(span / 3, max_i64(2 * season, 18));
    if (span >= 2 * season) held = min_i64(held, span - 2 * season);
    for (int form = 0; form < TS_FORMS; form++) errors[form] = NAN;
    const int status =
        held < 2 ? TS_OK : backtest_forms(y, length, season, held, models, errors, stop);
    double lowest = INFINITY, total = 0;
    for (int form = 0; form < TS_FORMS; form++) lowest = min_f64(errors[form], lowest);
    const double rounding = 1e-13 * largest_size(y, length);
    for (int form = 0; form < TS_FORMS; form++) {
        const double worse = max_f64((errors[form] + rounding) / (lowest + rounding), 1);
        total += shares[form] =
            worse > POOL_CUTOFF ? 0 : pool_prior[form] * pow(worse, -POOL_SHARPNESS);
    }
    for (int form = 0; form < TS_FORMS; form++) shares[form] /= total;
    return status == TS_OK ? fit_forms(y, length, season, models, stop) : status;
}

/* Fits on the first `known` values, and forecasts from the ascending origins. */
static int pool_forecast(const double *y, i64 known, i64 season, const i64 *origins, i64 count,
                         i64 h, double *out, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    double *models = TAKE(&arena, double, TS_FORMS *(TS_SLOTS + season)), errors[TS_FORMS],
           shares[TS_FORMS];
    int status =
        arena.failed ? TS_NO_MEMORY : pool_fit(y, known, season, models, errors, shares, stop);
    clear(out, count * h);
    for (int form = 0; form < TS_FORMS && status == TS_OK; form++)
        if (shares[form] > 0)
            status = smoothing_forecast(y, models + form * (TS_SLOTS + season), season,
                                        shares[form], origins, count, h, out);
    return arena_release(&arena, status);
}

/* What the models' base class does for one short series without gaps. */
static int pool_widths(const double *y, i64 length, i64 season, i64 rehearsed, i64 h,
                       const ts_levels *levels, double *widths, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const i64 count = length - rehearsed, steps = max_i64(min_i64(h, count), 1);
    i64 *origins = TAKE(&arena, i64, count);
    double *errors = TAKE(&arena, double, count *steps),
           *unused = TAKE_ZEROS(&arena, double, 2 * h);
    if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);
    for (i64 o = 0; o < count; o++) origins[o] = rehearsed + o;
    int status = pool_forecast(y, rehearsed, season, origins, count, steps, errors, stop);
    for (i64 i = 0; i < count * steps; i++) {
        const i64 t = rehearsed + i / steps + i % steps;
        errors[i] = t < length ? fabs(y[t] - errors[i]) : NAN;
    }
    const ts_record record = {errors, origins, count, steps, 1, length, 0};
    if (status == TS_OK)
        status = interval_widths(&record, levels, &length, 1, h, unused, widths, unused + h);
    return arena_release(&arena, status);
}

static int pool_panel(const ts_panel *panel, i64 h, const ts_levels *levels, double *means,
                      double *widths, const ts_stop *stop) {
    int status = TS_OK;
    for (i64 i = 0; i < panel->count && status == TS_OK; i++) {
        const double *y = panel->values + panel->offsets[i];
        const i64 length = panel->offsets[i + 1] - panel->offsets[i];
        i64 found[TS_MOST_SEASONS] = {0, 0};
        if (!panel->seasons[i]) status = seasons_find(y, length, length / 3, found);
        const i64 season = max_i64(max_i64(panel->seasons[i], 1), max_i64(found[0], found[1]));
        if (status == TS_OK)
            status = pool_forecast(y, length, season, &length, 1, h, means + i * h, stop);
        if (status == TS_OK && levels->count)
            status = pool_widths(y, length, season, panel->rehearsed[i], h, levels,
                                 widths + i * levels->count * h, stop);
    }
    return status;
}
