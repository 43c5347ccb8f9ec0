/* A value is an outlier if it is far from every plain forecast of it, and the series comes back. */

enum { MOST_LAGS = 6, SHORTEST_SCREENED = 10, PENDING = 2 };
#define CROWD 3.0
#define CROWD_KEPT 0.98       /* of its count, from one row to the next */
#define OUTLIER_QUANTILES 6.0 /* of the 90th percentile of surprises: about six deviations */

/* A discounted value is NaN in `z`. A `two_sided` screen looks to later seasons as well. */
typedef struct {
    double *z;
    i64 n, lags[MOST_LAGS];
    int lag_count, two_sided;
} outlier_screen;

typedef struct {
    i64 first, end;
    double size;
} shock;

static outlier_screen screen_of(double *z, i64 n, const double *seasons, int two_sided) {
    outlier_screen screen = {z, n, {0}, 0, two_sided};
    for (int i = 0; i < 2; i++) {
        const i64 whole = (i64)seasons[i];
        if (whole < 2) continue;
        screen.lags[screen.lag_count++] = whole;
        screen.lags[screen.lag_count++] = (double)whole < seasons[i] ? whole + 1 : 2 * whole;
        if (i && (double)whole < seasons[i]) screen.lags[screen.lag_count++] = whole - 1;
    }
    return screen;
}

TS_INLINE double smaller_of(double a, double b) { return fabs(b) < fabs(a) ? b : a; }

/* The median of the last twelve values that were kept, of which there is at least one. After a
 * peak, a series comes back to this, and not to the rise that led up to the peak. */
static double usual_before(const double *z, i64 t) {
    double latest[12];
    i64 count = 0;
    for (i64 i = t - 1; i >= max_i64(t - 64, 0) && count < 12; i--)
        if (!isnan(z[i])) latest[count++] = z[i];
    return median_of(latest, count);
}

/* The signed error of the nearest of the forecasts from the last five values that were kept. */
static double surprise_at(const outlier_screen *screen, i64 t, double value) {
    const double *z = screen->z;
    i64 kept[5], count = 0;
    for (i64 i = t - 1; i >= max_i64(t - 64, 0) && count < 5; i--)
        if (!isnan(z[i])) kept[count++] = i;
    if (count < 3 || isnan(value)) return 0;
    double last[] = {z[kept[0]], z[kept[1]], z[kept[2]]}, changes[4] = {0};
    double least = smaller_of(value - median_of(last, 3), value - last[0]);
    for (i64 i = 0; i + 1 < count; i++)
        changes[i] = (z[kept[i]] - z[kept[i + 1]]) / (double)(kept[i] - kept[i + 1]);
    if (t - kept[0] <= PENDING)
        least = smaller_of(least,
                           value - last[0] - median_of(changes, count - 1) * (double)(t - kept[0]));
    if (screen->two_sided && isnan(z[t - 1])) least = smaller_of(least, value - usual_before(z, t));
    for (int i = 0; i < screen->lag_count << screen->two_sided; i++) {
        const i64 lag =
            i < screen->lag_count ? -screen->lags[i] : screen->lags[i - screen->lag_count];
        if (t + lag < 1 || t + lag >= screen->n) continue;
        i64 pairs = 0;
        for (int k = 0; k < 3; k++)
            if (kept[k] + lag >= 0 && !isnan(z[kept[k] + lag]))
                changes[pairs++] = last[k] - z[kept[k] + lag];
        if (pairs) least = smaller_of(least, value - z[t + lag] - median_of(changes, pairs));
    }
    return least;
}

/* Exact repeats say nothing of the noise. With too few others, only a level other than 0 can judge.
 */
static double surprise_limit(const double *surprises, const double *z, i64 n, double *scratch) {
    const double rounding = 1e-9 * largest_size(z, n);
    i64 count = 0, seen = 0, zeros = 0;
    for (i64 t = 0; t < n; t++) {
        if (fabs(surprises[t]) > rounding) scratch[count++] = fabs(surprises[t]);
        seen += !isnan(z[t]), zeros += z[t] == 0;
    }
    if (seen < SHORTEST_SCREENED || (count < 8 && 4 * zeros > seen)) return INFINITY;
    if (count < 4) return 1e7 * rounding;
    const double usual = value_of_rank(scratch, count, (count - 1) * 9 / 10);
    return OUTLIER_QUANTILES * usual * (1 + 8 / (double)count);
}

/* The end of the run of surprises from `first`, which are hidden meanwhile. */
static i64 hide_run(outlier_screen *screen, const double *whole, i64 first, i64 most, double size,
                    double limit) {
    i64 end = first;
    do screen->z[end++] = NAN;
    while (end < screen->n && end - first <= most &&
           (isnan(whole[end]) || copysign(1, size) * surprise_at(screen, end, whole[end]) >
                                     min_f64(0.4 * fabs(size), limit)));
    return end;
}

/* A jump at the very end may be a spike or a new level. The more the series wanders, or has
 * shifted before, the more it takes to call it a spike. */
static double limit_at_the_end(const double *z, i64 n, double limit, i64 shifts, i64 spikes) {
    double near = 1e-300, far = 1e-300;
    for (i64 t = 8; t < n; t++) {
        if (isnan(z[t] + z[t - 1] + z[t - 8])) continue;
        near += min_f64(fabs(z[t] - z[t - 1]), limit);
        far += min_f64(fabs(z[t] - z[t - 8]), limit);
    }
    return limit * clamp(far / near, 1, 3) * (shifts > spikes ? 1 + (double)(shifts - spikes) : 1);
}

/* Many shocks of a size, or a crowd of them, are a part of the series and no outliers. */
static int recurs(const shock *shocks, i64 count, i64 own, i64 n) {
    i64 alike = 0;
    i64 nearby_rows = 0;
    for (i64 i = 0; i < count; i++) {
        if (llabs(shocks[i].first - shocks[own].first) <= 100) nearby_rows += shocks[i].end - shocks[i].first;
        alike += shocks[i].size / shocks[own].size > 0.4;
    }
    return alike > min_i64(4 + n / 100, 63) || nearby_rows > 26;
}

static double screen_series(const double *whole, i64 n, const double *seasons, double *work,
                            shock *shocks, uint8_t *flags) {
    double *z = work, *surprises = work + n, *scratch = work + 2 * n;
    copy_values(z, whole, n);
    outlier_screen screen = screen_of(z, n, seasons, 1);
    for (i64 t = 0; t < n; t++) surprises[t] = surprise_at(&screen, t, z[t]);
    const double limit = surprise_limit(surprises, z, n, scratch);
    const i64 longest = min_i64(n / 8 + 1, (i64)clamp(seasons[0] / 2, 6, 13));
    i64 count = 0, shifts = 0, changed = -99;
    for (i64 t = 0; t < n; t++) {
        const double size = t - changed <= 5 ? surprise_at(&screen, t, z[t]) : surprises[t];
        if (!(fabs(size) > limit)) continue;
        const i64 end = hide_run(&screen, whole, t, longest, size, limit);
        if (end - t > (end < n ? longest : PENDING)) {
            copy_values(z + t, whole + t, end - t);
            shifts += t - changed > 5;
        } else {
            shocks[count++] = (shock){t, end, size};
            t = end - 1;
        }
        changed = t;
    }
    double end_limit =
        limit_at_the_end(z, n, limit, shifts, count - (count && shocks[count - 1].end == n));
    for (i64 i = 0; i < count; i++) {
        if (recurs(shocks, count, i, n)) end_limit = max_f64(end_limit, 1.5 * fabs(shocks[i].size));
        else if (shocks[i].end < n || fabs(shocks[i].size) > end_limit)
            for (i64 t = shocks[i].first; t < shocks[i].end; t++) flags[t] = !isnan(whole[t]);
    }
    return end_limit;
}

/* Sets the `flags` of outliers, and writes each series' screen for later values. */
static int outliers_find(const ts_panel *panel, double *screens, uint8_t *flags) {
    ts_arena arena = {NULL, 0};
    const i64 room = longest_series(panel);
    double *whole = TAKE(&arena, double, 4 * room);
    shock *shocks = TAKE(&arena, shock, room);
    for (i64 i = panel->first; i < panel->end && !arena.failed; i++) {
        const i64 first = panel->offsets[i], n = panel->offsets[i + 1] - first;
        double *screen = screens + i * TS_SCREEN;
        const double offset = screen[TS_SCREEN_OFFSET] =
            log_offset(panel->values + first, n, whole);
        double sum = 0, count = 0;
        write_soft_logs(panel->values + first, n, offset, whole);
        for (i64 t = 0; t < n; t++) {
            if (!isnan(whole[t])) sum += whole[t], count++;
        }
        screen[TS_SCREEN_CROWD] = 0;
        screen[TS_SCREEN_USUAL] = isinf(offset) ? -INFINITY : sum / count;
        screen[TS_SCREEN_LIMIT] =
            screen_series(whole, n, panel->seasons + 2 * i, whole + room, shocks, flags + first);
    }
    return arena_release(&arena, TS_OK);
}

/* Judges each value from row `starts` on by the earlier ones alone. The third in a row is kept,
 * and so are those that come in a crowd, whose count is left in the screen. */
static int outliers_follow(const ts_panel *panel, double *screens, const i64 *starts,
                           uint8_t *flags) {
    ts_arena arena = {NULL, 0};
    double *z = TAKE(&arena, double, longest_series(panel));
    for (i64 i = panel->first; i < panel->end && !arena.failed; i++) {
        const i64 first = panel->offsets[i], n = panel->offsets[i + 1] - first;
        const double *own = screens + i * TS_SCREEN, *seasons = panel->seasons + 2 * i;
        const outlier_screen screen = screen_of(z, n, seasons, 0);
        const i64 reach = 66 + 2 * (i64)max_f64(seasons[0], seasons[1]);
        double crowd = 0;
        const i64 earliest = min_i64(max_i64(starts[i] - reach, 0), n);
        write_soft_logs(panel->values + first + earliest, n - earliest, own[TS_SCREEN_OFFSET],
                        z + earliest);
        for (i64 t = earliest; t < n; t++, crowd *= CROWD_KEPT) {
            if (t == starts[i]) crowd = own[TS_SCREEN_CROWD];
            if (t < max_i64(starts[i], PENDING) || (isnan(z[t - 1]) && isnan(z[t - PENDING])))
                continue;
            const double lower = own[TS_SCREEN_USUAL] - z[t - 1 - (isnan(z[t - 1]) != 0)];
            const double limit = own[TS_SCREEN_LIMIT] * (lower > 0 ? exp(lower) : 1);
            if (!(fabs(surprise_at(&screen, t, z[t])) > limit) || ++crowd > CROWD) continue;
            flags[first + t] = 1;
            z[t] = NAN;
        }
        screens[i * TS_SCREEN + TS_SCREEN_CROWD] = crowd;
    }
    return arena_release(&arena, TS_OK);
}
