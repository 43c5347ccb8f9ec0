/* The past before an origin, as the net sees it: the values, their season, and levels and slopes of
 * many spans. None of it depends on the step that is forecast. */
#pragma once
#include "quantile_net.h"

#include "../base/linalg.c"
#include "../base/statistics.h"

/* The latest values that lose their season, and the cycles of each season that are read. */
enum { RECENT = 48, CYCLES = 10, LONG_CYCLES = 8 };
enum { LEVELS = 16, SLOPES = 9, SUMMARIES = 56 };
/* The places of some levels and slopes: the mean of RECENT values and of all, and the slopes over
 * four values and over one block. */
enum { RECENT_LEVEL = 8, WHOLE_LEVEL = LEVELS - 1, SHORT_SLOPE = 1, BLOCK_SLOPE = 4 };
static const double CYCLE_DECAY = 0.8; /* the weight of each cycle over the one after it */

/* Values are divided by `scale`, and counted from the last one, which was `base`.
 *
 * values: (length), with gaps filled. sums: (length + 1), the total of those before each.
 * trends, swings: (length), from `swings_from` on. A value is its trend plus its seasonal swing.
 * swing_sums: (length + 1), likewise. scratch: (length). */
typedef struct {
    double *values, *sums, *trends, *swings, *swing_sums, *scratch;
    i64 length, swings_from;
    i64 gap;            /* the rows between the last value and the origin */
    double period;      /* of the short season, or 1 */
    i64 season;         /* the same, in whole rows */
    i64 block;          /* the fewest whole seasons that make 12 rows */
    double long_period; /* or 0 */
    double scale, base, low, high;
    int is_positive;         /* no value is below zero */
    double proportion;       /* how far the swings go with the level, from 0 to 1 */
    i64 recent;              /* the number of adjusted values */
    double adjusted[RECENT]; /* the latest values without their season, newest first */
    double start;            /* the anchor's level */
    double last_swing;       /* the season that was taken from it */
    double noise;
    double levels[LEVELS], slopes[SLOPES], spans[SLOPES], growths[2];
    float summaries[SUMMARIES];
} net_context;

TS_INLINE i64 to_whole(double x) { return (i64)(x + 0.5); }

/* The most rows that the net reads of a series with these periods. */
static i64 context_rows(const double *periods) {
    return (i64)max_f64(256, min_f64(max_f64(12 * periods[TS_SHORT], 8.2 * periods[TS_LONG]), 1e9));
}

static net_context take_net_context(const ts_net_origins *origins, ts_arena *arena) {
    i64 rows = 0;
    for (i64 o = 0; o < origins->count; o++) {
        const double *periods = origins->periods + origins->series[o] * TS_PERIODS;
        rows = max_i64(rows, min_i64(origins->rows[o], context_rows(periods)));
    }
    net_context past = {0};
    past.values = TAKE(arena, double, rows + 1);
    past.sums = TAKE(arena, double, rows + 1);
    past.trends = TAKE(arena, double, rows + 1);
    past.swings = TAKE(arena, double, rows + 1);
    past.swing_sums = TAKE(arena, double, rows + 1);
    past.scratch = TAKE(arena, double, rows + 1);
    return past;
}

/* The mean of `width` values from `first`, moved to lie within the past. */
TS_INLINE double mean_from(const net_context *past, i64 first, i64 width) {
    width = min_i64(width, past->length);
    first = max_i64(min_i64(first, past->length - width), 0);
    return (past->sums[first + width] - past->sums[first]) / (double)width;
}

TS_INLINE double mean_before(const net_context *past, i64 end, i64 width) {
    return mean_from(past, end - width, width);
}

/* Fills each gap by the change of a season before, within the range so far, or else by the last
 * value. */
static void fill_context_gaps(net_context *past) {
    double *values = past->values;
    const i64 season = past->season;
    double low = 0;
    double high = 0;
    for (i64 t = 0; t < past->length;) {
        const i64 run = first_gap(values + t, past->length - t);
        if (t + run == past->length) return;
        const value_range range = range_of(values + t, run);
        low = min_f64(range.low, low);
        high = max_f64(range.high, high);
        t += run;
        const int knows_season = season > 1 && t > season;
        for (; isnan(values[t]); t++) {
            values[t] = values[t - 1];
            if (knows_season)
                values[t] =
                    clamp(values[t] + values[t - season] - values[t - 1 - season], low, high);
        }
    }
}

/* Reads the latest values before an origin, and returns whether there are any. */
static int read_values(net_context *past, const double *y, i64 origin, const double *periods) {
    i64 end = origin;
    while (end > 0 && isnan(y[end - 1])) end--;
    if (!end) return 0;
    i64 first = max_i64(end - context_rows(periods), 0);
    first += first_seen(y + first, end - first);
    const i64 length = end - first;
    past->length = length;
    past->gap = origin - end;
    past->period = (double)length >= periods[TS_SHORT] + 2 ? periods[TS_SHORT] : 1;
    past->season = to_whole(past->period);
    past->long_period =
        (double)length >= periods[TS_LONG] + 2 * past->period ? periods[TS_LONG] : 0;
    past->block = round_up(12, past->season);
    const double scale = largest_size(y + first, length);
    const double base = y[end - 1] / scale;
    for (i64 t = 0; t < length; t++) past->values[t] = y[first + t] / scale - base;
    fill_context_gaps(past);
    write_running_sums(past->values, length, past->sums);
    const value_range range = range_of(past->values, length);
    past->scale = scale;
    past->base = base;
    past->low = range.low;
    past->high = range.high;
    past->is_positive = range.low + base >= 0;
    return 1;
}

/* Splits the latest cycles into trends and swings. The trend is the mean of the season around a
 * value, and goes on in a line at both ends. */
static void split_swings(net_context *past) {
    const i64 length = past->length;
    const i64 season = past->season;
    const i64 half = season / 2;
    const i64 width = min_i64(season, length - season);
    const i64 last_window = length - season;
    const double *values = past->values;
    const double share = 1 / (double)season;
    const double middle = (double)(season - 1) / 2;
    const double early_slope = (mean_from(past, season, width) - mean_from(past, 0, width)) * share;
    const double late_slope =
        (mean_before(past, length, width) - mean_before(past, last_window, width)) * share;
    const i64 first = max_i64(length - to_whole(CYCLES * past->period), 0);
    i64 t = first;
    for (; t < half; t++)
        past->trends[t] = past->sums[season] * share + early_slope * ((double)t - middle);
    const double off_centre = (double)half - middle;
    for (; t < last_window + half; t++) {
        const double total = past->sums[t - half + season] - past->sums[t - half];
        const double rise = values[t - half + season] - values[t - half];
        past->trends[t] = (total + rise * off_centre) * share;
    }
    const double last_mean = mean_from(past, last_window, season);
    for (; t < length; t++)
        past->trends[t] = last_mean + late_slope * ((double)(t - last_window) - middle);
    for (t = first; t < length; t++) past->swings[t] = values[t] - past->trends[t];
    write_running_sums(past->swings + first, length - first, past->swing_sums + first);
    past->swings_from = first;
}

/* The mean swing of the rows within `reach` of one. */
TS_INLINE double swing_around(const net_context *past, i64 row, i64 reach) {
    const i64 first = max_i64(row - reach, past->swings_from);
    const i64 end = min_i64(row + reach + 1, past->length);
    return (past->swing_sums[end] - past->swing_sums[first]) / (double)(end - first);
}

/* Writes up to CYCLES past rows at the same point of the season as `row`, newest first and without
 * itself, and returns how many. */
TS_INLINE i64 same_phase(const net_context *past, i64 row, i64 *rows) {
    i64 count = 0;
    double cycle = floor(((double)(row - past->length) + 0.5) / past->period) + 1;
    if (past->period == (double)past->season) {
        for (i64 other = row - (i64)cycle * past->season;
             other >= past->swings_from && count < CYCLES; other -= past->season)
            if (other != row) rows[count++] = other;
        return count;
    }
    for (; count < CYCLES; cycle++) {
        const i64 other = row - (i64)floor(cycle * past->period + 0.5);
        if (other < past->swings_from) break;
        if (other != row && other < past->length) rows[count++] = other;
    }
    return count;
}

/* The factor by which a swing grows from one level to another. */
TS_INLINE double growth_between(const net_context *past, double from, double to) {
    if (!past->is_positive) return 1;
    const double least = 0.01 * (past->high + past->base) + 1e-300;
    return min_f64(max_f64(to + past->base, least) / max_f64(from + past->base, least), 10);
}

typedef struct {
    double swing, trend;
} usual_phase;

/* The discounted means of the swings and the trends at some rows. */
TS_INLINE usual_phase usual_at(const net_context *past, const i64 *rows, i64 count) {
    usual_phase sums = {0, 0};
    double weight = 1;
    double total = 0;
    for (i64 k = 0; k < count; k++) {
        total += weight;
        sums.swing += weight * past->swings[rows[k]];
        sums.trend += weight * past->trends[rows[k]];
        weight *= CYCLE_DECAY;
    }
    return (usual_phase){sums.swing / total, sums.trend / total};
}

/* Takes from each recent value the swing that the other cycles show. That is between the plain
 * swing and one grown with the level, by which of them errs less. */
static void take_season_out(net_context *past) {
    static const double start_weights[3] = {0.5, 0.3, 0.2};
    const i64 last = past->length - 1;
    double plain[RECENT] = {0};
    double grown[RECENT] = {0};
    double plain_errors = 1e-12;
    double grown_errors = 1e-12;
    past->recent = min_i64(past->length - (past->season > 1 ? past->swings_from : 0), RECENT);
    for (i64 k = 0; k < past->recent && past->season > 1; k++) {
        const i64 row = last - k;
        i64 rows[CYCLES];
        const i64 cycles = same_phase(past, row, rows);
        usual_phase usual = {0, past->trends[row]};
        if (cycles) usual = usual_at(past, rows, cycles);
        else usual.swing = swing_around(past, row, 1 + past->season / 24);
        plain[k] = usual.swing;
        grown[k] = usual.swing * growth_between(past, usual.trend, past->trends[row]);
        plain_errors += fabs(past->swings[row] - plain[k]);
        grown_errors += fabs(past->swings[row] - grown[k]);
    }
    past->proportion = 1 / (1 + 0.5 * pow(grown_errors / plain_errors, 8));
    for (i64 k = 0; k < past->recent; k++)
        past->adjusted[k] =
            past->values[last - k] - plain[k] - past->proportion * (grown[k] - plain[k]);
    past->start = 0;
    past->last_swing = 0;
    for (i64 k = 0; k < 3; k++) {
        const i64 age = min_i64(k, past->recent - 1);
        past->start += start_weights[k] * past->adjusted[age];
        past->last_swing += start_weights[k] * (past->values[last - age] - past->adjusted[age]);
    }
}

/* Writes the levels: the last six adjusted values, their means and medians over several spans, and
 * the means of whole seasons. */
static void find_levels(net_context *past) {
    const double *adjusted = past->adjusted;
    const i64 recent = past->recent;
    const i64 whole_seasons = past->length / past->season * past->season;
    double *level = past->levels;
    for (i64 age = 0; age < 6; age++) *level++ = adjusted[min_i64(age, recent - 1)];
    for (i64 span = 12; span <= RECENT; span *= 2)
        *level++ = mean_of(adjusted, min_i64(span, recent));
    *level++ = median_of(adjusted, min_i64(3, recent));
    *level++ = median_of(adjusted, min_i64(5, recent));
    *level++ = median_of(adjusted, min_i64(15, recent));
    for (i64 blocks = 1; blocks <= 4; blocks *= 2)
        *level++ = mean_before(past, past->length, min_i64(blocks * past->block, whole_seasons));
    *level = mean_before(past, past->length, whole_seasons);
}

/* Writes the slopes with their spans: four of the adjusted values, four of whole seasons, and one
 * from end to end of the adjusted values. Two of them are also taken as rates of growth. */
static void find_slopes(net_context *past) {
    const double *adjusted = past->adjusted;
    const i64 length = past->length;
    const i64 recent = past->recent;
    for (i64 i = 0; i < 4; i++) {
        const i64 span = min_i64(2 << i, recent / 2);
        past->spans[i] = (double)span;
        past->slopes[i] =
            span ? (mean_of(adjusted, span) - mean_of(adjusted + span, span)) / (double)span : 0;
    }
    for (i64 i = 0; i < 4; i++) {
        const i64 wanted = min_i64(i < 3 ? past->block << i : length, length / 2);
        const i64 lag = max_i64(wanted / past->season, 1) * past->season;
        const i64 width = min_i64(lag, length - lag);
        const double rise =
            width ? mean_before(past, length, width) - mean_before(past, length - lag, width) : 0;
        past->spans[BLOCK_SLOPE + i] = (double)lag;
        past->slopes[BLOCK_SLOPE + i] = rise / (double)lag;
    }
    past->spans[SLOPES - 1] = (double)recent;
    past->slopes[SLOPES - 1] =
        (adjusted[0] - adjusted[recent - 1]) / (double)max_i64(recent - 1, 1);
    for (i64 i = 0; i < 2; i++) {
        const i64 slope = i ? BLOCK_SLOPE : SHORT_SLOPE;
        const double span = max_f64(past->spans[slope], 1);
        const double now = i ? mean_before(past, length, (i64)span) : mean_of(adjusted, (i64)span);
        past->growths[i] = log(growth_between(past, now - past->slopes[slope] * span, now)) / span;
    }
}

/* The rows in so many cycles of the long season, rounded to whole short ones. */
TS_INLINE i64 long_lag(const net_context *past, i64 cycles) {
    const i64 seasons = to_whole((double)cycles * past->long_period / past->period);
    return to_whole((double)seasons * past->period);
}
