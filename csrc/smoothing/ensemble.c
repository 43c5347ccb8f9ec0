/* A short backtest is noisy, so it only tilts a fixed prior and drops what clearly fails. */

#define ENSEMBLE_SHARPNESS 2.0
#define ENSEMBLE_CUTOFF 2.0
static const double form_priors[TS_FORMS] = {0.5, 1, 1, 0.5, 0.3};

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
static int weigh_forms(const double *y, i64 length, i64 season, double *models, double *errors,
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
            worse > ENSEMBLE_CUTOFF ? 0 : form_priors[form] * pow(worse, -ENSEMBLE_SHARPNESS);
    }
    for (int form = 0; form < TS_FORMS; form++) shares[form] /= total;
    return status == TS_OK ? fit_forms(y, length, season, models, stop) : status;
}

static int ensemble_fit(const ts_ensembles *panel, i64 first, i64 end, double *models,
                        double *errors, double *weights, const ts_stop *stop) {
    int status = TS_OK;
    for (i64 i = first; i < end && status == TS_OK; i++)
        status = weigh_forms(panel->values + panel->offsets[i],
                             panel->offsets[i + 1] - panel->offsets[i], panel->seasons[i],
                             models + panel->model_offsets[i], errors + i * TS_FORMS,
                             weights + i * TS_FORMS, stop);
    return status;
}

/* Origin o is row rows[o] of series[o]. Those of one series ascend, and lie side by side. */
static int ensemble_forecast(const ts_ensembles *panel, const double *models, const double *weights,
                             const i64 *series, const i64 *rows, i64 count, i64 h, double *out) {
    int status = TS_OK;
    clear(out, count * h);
    for (i64 first = 0, end = 0; first < count; first = end) {
        const i64 i = series[first], season = panel->seasons[i];
        while (end < count && series[end] == i) end++;
        for (int form = 0; form < TS_FORMS && status == TS_OK; form++)
            if (weights[i * TS_FORMS + form] > 0)
                status = smoothing_forecast(
                    panel->values + panel->offsets[i],
                    models + panel->model_offsets[i] + form * (TS_SLOTS + season), season,
                    weights[i * TS_FORMS + form], rows + first, end - first, h, out + first * h);
    }
    return status;
}
