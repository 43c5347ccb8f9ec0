/* A model is fitted afresh once its series has grown by a tenth, and sooner if its level jumps. */
#include "renewal.h"

/* This bounds the rows that the search for jumps reads at each step. */
enum { MOST_ROWS_BETWEEN_FITS = 2000 };
/* The usual changes are those of so many rows before the last scheduled fit. */
enum { ROWS_FOR_USUAL_CHANGES = 1000 };
enum { STRIDES_AFTER_A_JUMP = 15 };
/* A jump is a change in the mean of so many rows, from the same rows a season or so before. */
static const i64 JUMP_WINDOWS[] = {3, 12, 48};
/* Times the ninth decile of the usual changes: about four standard deviations. */
static const double JUMP_DECILES = 2.5;

static i64 next_scheduled_fit(i64 rows) {
    return rows + min_i64(max_i64((i64)nearbyint(0.1 * (double)rows), 1), MOST_ROWS_BETWEEN_FITS);
}

/* Writes y[n] on a scale that is logarithmic above a fifth of the first `known` values' size. */
static void jump_levels(const double *y, i64 n, i64 known, double *levels) {
    i64 seen = 0;
    for (i64 t = 0; t < known; t++) seen += !isnan(y[t]);
    double size = 0;
    for (i64 t = 0; t < known; t++)
        if (!isnan(y[t])) size += fabs(y[t]) / (double)seen;
    const double unit = 0.2 * size > 0 ? 0.2 * size : 1;
    for (i64 t = 0; t < n; t++)
        levels[t] = isnan(y[t]) ? NAN : asinh(clamp(y[t] / unit, -1e100, 1e100));
}

/* Returns a level's change over `lag` rows. A gap counts as no change. */
TS_INLINE double level_change(const double *levels, i64 t, i64 lag) {
    const double change = t < lag ? 0 : levels[t] - levels[t - lag];
    return isnan(change) ? 0 : change;
}

/* Writes, after each of n rows, the mean change of the latest `window` rows from whole seasons ago.
 * The shortest window takes the median, so that one spike is no jump. */
static void window_changes(const double *levels, i64 n, i64 window, i64 season, double *changes) {
    const i64 lag = round_up(window, season);
    double total = 0;
    for (i64 t = 0; t < n; t++) {
        const double newest = level_change(levels, t, lag);
        if (window == JUMP_WINDOWS[0]) {
            const double oldest = level_change(levels, t - 2, lag);
            changes[t] = clamp(level_change(levels, t - 1, lag), min_f64(oldest, newest),
                               max_f64(oldest, newest));
        } else {
            total += newest - level_change(levels, t - window, lag);
            changes[t] = total / (double)window;
        }
    }
}

/* Flags the rows 1, 3, 7, 15 and so on strides after a jump began to show, and a few such rows
 * after it ceased to. Each fit then knows more of whether it will last. */
static void flag_after_jumps(const double *changes, i64 n, double usual, double limit, i64 stride,
                             uint8_t *is_due) {
    i64 last_calm = -1;
    i64 last_jumped = -1;
    for (i64 t = 0; t < n; t++) {
        i64 rows_since;
        if (fabs(changes[t] - usual) > limit) {
            rows_since = t - last_calm - 1;
            if (rows_since >= stride) last_jumped = t;
        } else {
            last_calm = t;
            rows_since = t - last_jumped;
            if (last_jumped < 0 || rows_since > STRIDES_AFTER_A_JUMP * stride) continue;
        }
        const i64 strides = rows_since / stride;
        if (rows_since % stride == 0 && strides > 0 && (strides & (strides + 1)) == 0)
            is_due[t] = 1;
    }
}

/* Flags in is_due[n] the rows of y[n] after which a jump calls for a fit. What is usual comes from
 * the first `known`. `scratch` holds 3 n. */
static void flag_jumps(const double *y, i64 n, i64 known, i64 season, double *scratch,
                       uint8_t *is_due) {
    double *levels = scratch;
    double *changes = scratch + n;
    double *sorted = scratch + 2 * n;
    jump_levels(y, n, known, levels);
    for (size_t i = 0; i < sizeof JUMP_WINDOWS / sizeof *JUMP_WINDOWS; i++) {
        const i64 window = JUMP_WINDOWS[i];
        const i64 first = season + 2 * window;
        const i64 count = known - first;
        if (count < 2 * window) continue;
        window_changes(levels, n, window, season, changes);
        memcpy(sorted, changes + first, (size_t)count * sizeof *sorted);
        const double usual = value_of_rank(sorted, count, count / 2);
        for (i64 t = 0; t < count; t++) sorted[t] = fabs(sorted[t] - usual);
        const double limit = JUMP_DECILES * value_of_rank(sorted, count, count * 9 / 10) + 1e-9;
        flag_after_jumps(changes, n, usual, limit, max_i64(window / 3, 1), is_due);
    }
}

static int renewal_rows(const ts_renewals *panel, const i64 *series, const i64 *rows, i64 count,
                        i64 *fit_rows) {
    for (i64 first = 0, end; first < count; first = end) {
        const i64 member = series[first];
        const i64 season = panel->seasons[member];
        i64 scheduled = panel->first_fits[member];
        while (next_scheduled_fit(scheduled) <= panel->first_row + rows[first])
            scheduled = next_scheduled_fit(scheduled);
        const i64 next_row = next_scheduled_fit(scheduled) - panel->first_row;
        for (end = first + 1; end < count && series[end] == member && rows[end] < next_row;) end++;

        const i64 known = min_i64(max_i64(scheduled - panel->first_row, 0), rows[first]);
        const i64 oldest = max_i64(known - ROWS_FOR_USUAL_CHANGES - season, 0);
        const i64 n = rows[end - 1] - oldest;
        ts_arena arena = {0};
        double *scratch = TAKE(&arena, double, 3 * n);
        uint8_t *is_due = TAKE_ZEROS(&arena, uint8_t, n);
        if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);
        const double *y = panel->values + panel->offsets[member] + oldest;
        flag_jumps(y, n, known - oldest, season, scratch, is_due);
        i64 latest_fit = known;
        for (i64 i = first, row = known; i < end; i++) {
            for (; row < rows[i]; row++)
                if (is_due[row - oldest]) latest_fit = row + 1;
            fit_rows[i] = latest_fit;
        }
        arena_release(&arena, TS_OK);
    }
    return TS_OK;
}
