/* Finds outliers. A value is one if it is far from every plain forecast of it, and the series
 * comes back. The distance to the nearest such forecast is its surprise. */
#pragma once
#include "ordinary.h"

#include "../base/linalg.c"
#include "common.c"

/* Up to PENDING outliers in a row can stand at the end of a series. A third is a new level. */
enum { MOST_LAGS = 6, SHORTEST_SCREENED = 10, PENDING = 2 };
/* Outliers are counted with a discount for each row. More than a crowd are part of the series. */
static const double CROWD = 3;
static const double CROWD_KEPT = 0.98;
/* The limit, in 90th percentiles of the surprises: about six standard deviations. */
static const double OUTLIER_QUANTILES = 6;

/* A series under a screen. `z` holds its soft logarithms, with NaN for a value that is set
 * aside. `lags` are those of its seasons. A `two_sided` screen looks to later seasons as well. */
typedef struct {
    double *z;
    i64 length, lags[MOST_LAGS];
    int lag_count, two_sided;
} outlier_screen;

/* A run of surprising rows [first, end), with the signed surprise of the first. */
typedef struct {
    i64 first, end;
    double size;
} shock;

/* A screen for two seasons. One that is no whole number of rows gets the lags on either side. */
static outlier_screen screen_of(double *z, i64 length, const double *seasons, int two_sided) {
    outlier_screen screen = {z, length, {0}, 0, two_sided};
    for (int i = 0; i < 2; i++) {
        const i64 rows = (i64)seasons[i];
        if (rows < 2) continue;
        screen.lags[screen.lag_count++] = rows;
        screen.lags[screen.lag_count++] = (double)rows < seasons[i] ? rows + 1 : 2 * rows;
        if (i && (double)rows < seasons[i]) screen.lags[screen.lag_count++] = rows - 1;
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
    i64 kept[5];
    i64 count = 0;
    for (i64 i = t - 1; i >= max_i64(t - 64, 0) && count < 5; i--)
        if (!isnan(z[i])) kept[count++] = i;
    if (count < 3 || isnan(value)) return 0;
    double last[] = {z[kept[0]], z[kept[1]], z[kept[2]]};
    double changes[4] = {0};
    double least = smaller_of(value - median_of(last, 3), value - last[0]);
    for (i64 i = 0; i + 1 < count; i++)
        changes[i] = (z[kept[i]] - z[kept[i + 1]]) / (double)(kept[i] - kept[i + 1]);
    if (t - kept[0] <= PENDING)
        least = smaller_of(least,
                           value - last[0] - median_of(changes, count - 1) * (double)(t - kept[0]));
    if (screen->two_sided && isnan(z[t - 1])) least = smaller_of(least, value - usual_before(z, t));
    for (int i = 0; i < screen->lag_count * (screen->two_sided ? 2 : 1); i++) {
        const i64 lag =
            i < screen->lag_count ? -screen->lags[i] : screen->lags[i - screen->lag_count];
        if (t + lag < 1 || t + lag >= screen->length) continue;
        i64 pairs = 0;
        for (int k = 0; k < 3; k++)
            if (kept[k] + lag >= 0 && !isnan(z[kept[k] + lag]))
                changes[pairs++] = last[k] - z[kept[k] + lag];
        if (pairs) least = smaller_of(least, value - z[t + lag] - median_of(changes, pairs));
    }
    return least;
}

/* The surprise beyond which a value may be an outlier. Exact repeats say nothing of the noise.
 * With too few others, only a level other than 0 can judge. */
static double surprise_limit(const double *surprises, const double *z, i64 length,
                             double *scratch) {
    const double rounding = 1e-9 * largest_size(z, length);
    i64 count = 0;
    i64 seen = 0;
    i64 zeros = 0;
    for (i64 t = 0; t < length; t++) {
        if (fabs(surprises[t]) > rounding) scratch[count++] = fabs(surprises[t]);
        seen += !isnan(z[t]);
        zeros += z[t] == 0;
    }
    if (seen < SHORTEST_SCREENED || (count < 8 && 4 * zeros > seen)) return INFINITY;
    if (count < 4) return 1e7 * rounding;
    const double usual = value_of_rank(scratch, count, (count - 1) * 9 / 10);
    return OUTLIER_QUANTILES * usual * (1 + 8 / (double)count);
}

/* The end of the run of surprises from `first`, which are hidden meanwhile. */
static i64 hide_run(outlier_screen *screen, const double *logs, i64 first, i64 most, double size,
                    double limit) {
    i64 end = first;
    do screen->z[end++] = NAN;
    while (end < screen->length && end - first <= most &&
           (isnan(logs[end]) || copysign(1, size) * surprise_at(screen, end, logs[end]) >
                                    min_f64(0.4 * fabs(size), limit)));
    return end;
}

/* The limit for a jump at the very end, which may be a spike or a new level. The more the series
 * wanders, or has shifted before, the more it takes to call it a spike. */
static double limit_at_the_end(const double *z, i64 length, double limit, i64 shifts, i64 spikes) {
    double near = 1e-300;
    double far = 1e-300;
    for (i64 t = 8; t < length; t++) {
        if (isnan(z[t] + z[t - 1] + z[t - 8])) continue;
        near += min_f64(fabs(z[t] - z[t - 1]), limit);
        far += min_f64(fabs(z[t] - z[t - 8]), limit);
    }
    return limit * clamp(far / near, 1, 3) * (shifts > spikes ? 1 + (double)(shifts - spikes) : 1);
}

/* Whether a shock is one of many of its size, or of a crowd. Those are a part of the series and
 * no outliers. */
static int recurs(const shock *shocks, i64 count, i64 number, i64 length) {
    i64 alike = 0;
    i64 nearby_rows = 0;
    for (i64 i = 0; i < count; i++) {
        if (llabs(shocks[i].first - shocks[number].first) <= 100)
            nearby_rows += shocks[i].end - shocks[i].first;
        alike += shocks[i].size / shocks[number].size > 0.4;
    }
    return alike > min_i64(4 + length / 100, 63) || nearby_rows > 26;
}

/* Sets the flags of one series' outliers, (length), and returns the limit for later values.
 * `work` is (3, length), and `shocks` has room for `length`. */
static double screen_series(const double *logs, i64 length, const double *seasons, double *work,
                            shock *shocks, uint8_t *flags) {
    double *z = work;
    double *surprises = work + length;
    double *scratch = work + 2 * length;
    copy_values(z, logs, length);
    outlier_screen screen = screen_of(z, length, seasons, 1);
    for (i64 t = 0; t < length; t++) surprises[t] = surprise_at(&screen, t, z[t]);
    const double limit = surprise_limit(surprises, z, length, scratch);
    const i64 longest = min_i64(length / 8 + 1, (i64)clamp(seasons[0] / 2, 6, 13));
    i64 count = 0;
    i64 shifts = 0;
    i64 changed = -99;
    for (i64 t = 0; t < length; t++) {
        const double size = t - changed <= 5 ? surprise_at(&screen, t, z[t]) : surprises[t];
        if (!(fabs(size) > limit)) continue;
        const i64 end = hide_run(&screen, logs, t, longest, size, limit);
        if (end - t > (end < length ? longest : PENDING)) {
            copy_values(z + t, logs + t, end - t);
            shifts += t - changed > 5;
        } else {
            shocks[count++] = (shock){t, end, size};
            t = end - 1;
        }
        changed = t;
    }
    const i64 ended = count && shocks[count - 1].end == length ? count - 1 : count;
    double end_limit = limit_at_the_end(z, length, limit, shifts, ended);
    for (i64 i = 0; i < count; i++) {
        if (recurs(shocks, count, i, length))
            end_limit = max_f64(end_limit, 1.5 * fabs(shocks[i].size));
        else if (shocks[i].end < length || fabs(shocks[i].size) > end_limit)
            for (i64 t = shocks[i].first; t < shocks[i].end; t++) flags[t] = !isnan(logs[t]);
    }
    return end_limit;
}

/* Sets the `flags` of outliers, and writes each series' screen for later values. */
static int outliers_find(const ts_panel *panel, double *screens, uint8_t *flags) {
    ts_arena arena = {NULL, 0};
    const i64 room = longest_series(panel);
    double *logs = TAKE(&arena, double, 4 * room);
    shock *shocks = TAKE(&arena, shock, room);
    for (i64 i = panel->first; i < panel->end && !arena.failed; i++) {
        const i64 first = panel->offsets[i];
        const i64 length = panel->offsets[i + 1] - first;
        double *screen = screens + i * TS_SCREEN;
        const double offset = log_offset(panel->values + first, length, logs);
        screen[TS_SCREEN_OFFSET] = offset;
        double sum = 0;
        double count = 0;
        write_soft_logs(panel->values + first, length, offset, logs);
        for (i64 t = 0; t < length; t++) {
            if (isnan(logs[t])) continue;
            sum += logs[t];
            count++;
        }
        screen[TS_SCREEN_CROWD] = 0;
        screen[TS_SCREEN_USUAL] = isinf(offset) ? -INFINITY : sum / count;
        screen[TS_SCREEN_LIMIT] =
            screen_series(logs, length, panel->seasons + 2 * i, logs + room, shocks, flags + first);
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
        const i64 first = panel->offsets[i];
        const i64 length = panel->offsets[i + 1] - first;
        const double *learned = screens + i * TS_SCREEN;
        const double *seasons = panel->seasons + 2 * i;
        const outlier_screen screen = screen_of(z, length, seasons, 0);
        const i64 reach = 66 + 2 * (i64)max_f64(seasons[0], seasons[1]);
        double crowd = 0;
        const i64 earliest = min_i64(max_i64(starts[i] - reach, 0), length);
        write_soft_logs(panel->values + first + earliest, length - earliest,
                        learned[TS_SCREEN_OFFSET], z + earliest);
        for (i64 t = earliest; t < length; t++) {
            crowd = t == starts[i] ? learned[TS_SCREEN_CROWD] : crowd * CROWD_KEPT;
            if (t < max_i64(starts[i], PENDING) || (isnan(z[t - 1]) && isnan(z[t - PENDING])))
                continue;
            const double lower = learned[TS_SCREEN_USUAL] - z[isnan(z[t - 1]) ? t - 2 : t - 1];
            const double limit = learned[TS_SCREEN_LIMIT] * (lower > 0 ? exp(lower) : 1);
            if (!(fabs(surprise_at(&screen, t, z[t])) > limit) || ++crowd > CROWD) continue;
            flags[first + t] = 1;
            z[t] = NAN;
        }
        screens[i * TS_SCREEN + TS_SCREEN_CROWD] = crowd * CROWD_KEPT;
    }
    return arena_release(&arena, TS_OK);
}
