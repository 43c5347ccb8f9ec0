/* The net's inputs that describe the past as a whole: its latest changes, the sizes of many kinds
 * of change, its zeros, its skew and its seasons. Each is brought to a size of about 1. */
#pragma once
#include "quantile_net.h"

#include "../base/elementary.h"
#include "context.c"

enum { LATEST_CHANGES = 14, CHANGE_SIZES = 22 };

/* About x near zero, and never beyond 4.5 in size. */
TS_INLINE float squashed(double x) { return (float)(x / sqrt(1 + fabs(x) + 0.05 * x * x)); }

TS_INLINE double held_ratio(double a, double b) { return clamp(a / b, 1e-2, 1e4); }
TS_INLINE float log_ratio(double a, double b) { return (float)(0.5 * log(held_ratio(a, b))); }

/* The mean size of the last `count` changes over `lag` rows, or with `twice` of their own changes.
 * `scratch` is (length). */
TS_INLINE double mean_change(const double *values, i64 length, i64 lag, i64 count, const int twice,
                             double *scratch) {
    const i64 first = max_i64(length - count, lag + twice);
    if (first >= length) return 0;
    for (i64 t = first; t < length; t++)
        scratch[t] =
            values[t] - values[t - lag] - (twice ? values[t - 1] - values[t - 1 - lag] : 0);
    return sum_of_sizes(scratch + first, length - first) / (double)(length - first);
}

/* The mean size of the change between means of `width` values that lie `lag` apart. */
static double block_change(const net_context *past, i64 width, i64 lag) {
    const double *sums = past->sums;
    double total = 0;
    i64 count = 0;
    for (i64 end = past->length; end - lag - width >= 0 && count < 12; end -= width) {
        total +=
            fabs((sums[end] - sums[end - width]) - (sums[end - lag] - sums[end - lag - width]));
        count++;
    }
    return count ? total / (double)(count * width) : 0;
}

/* Writes CHANGE_SIZES inputs: the logarithms of many kinds of change over the noise. `changes` are
 * the sizes of the adjusted values' changes, and `usual` the mean size of all the values' changes.
 */
static void summarise_sizes(const net_context *past, const double *changes, double usual,
                            float *out) {
    const double *adjusted = past->adjusted;
    const double *values = past->values;
    const i64 length = past->length;
    const i64 season = past->season;
    const i64 recent = past->recent;
    const i64 count = max_i64(recent - 1, 1);
    const i64 lag = long_lag(past, 1);
    const i64 span = max_i64(RECENT, 2 * season);
    const i64 wide = max_i64(lag / 12 / season, 1) * season;
    const double mean = past->levels[WHOLE_LEVEL];
    double *scratch = past->scratch;
    for (i64 t = 0; t < length; t++) scratch[t] = values[t] - mean;
    const double deviation = sum_of_sizes(scratch, length) / (double)length;
    for (i64 age = 0; age < recent; age++) scratch[age] = values[length - 1 - age] - adjusted[age];
    const double swing = sum_of_sizes(scratch, recent) / (double)recent;
    double sizes[CHANGE_SIZES];
    double *size = sizes;
    for (i64 apart = 2; apart <= 16; apart *= 2)
        *size++ = mean_change(adjusted, recent, apart, recent, 0, scratch);
    *size++ = mean_change(adjusted, recent, 1, recent, 1, scratch);
    *size++ = mean_of(changes, min_i64(4, count));
    *size++ = mean_of(changes, min_i64(12, count));
    *size++ = median_of(changes, count);
    *size++ = largest_size(changes, count);
    *size++ = mean_change(values, length, 1, recent, 0, scratch);
    *size++ = usual;
    *size++ = mean_change(values, length, season, span, 0, scratch);
    *size++ = mean_change(values, length, season, span, 1, scratch);
    *size++ = lag ? mean_change(values, length, lag, max_i64(lag, span), 0, scratch) : 0;
    *size++ = lag ? mean_change(values, length, lag, span, 1, scratch) : 0;
    *size++ = lag ? mean_change(values, length, season, max_i64(lag, span), 0, scratch) : 0;
    *size++ = lag ? block_change(past, wide, lag) : 0;
    *size++ = lag ? block_change(past, wide, lag / 2 / season * season) : 0;
    *size++ = block_change(past, past->block, past->block);
    *size++ = block_change(past, past->block, 3 * past->block);
    *size++ = deviation;
    *size = swing;
    double logs[CHANGE_SIZES];
    for (int i = 0; i < CHANGE_SIZES; i++) logs[i] = held_ratio(sizes[i], past->noise);
    log_values(logs, CHANGE_SIZES);
    for (int i = 0; i < CHANGE_SIZES; i++) out[i] = sizes[i] > 1e-13 ? (float)(logs[i] / 2) : -2.5f;
}

/* Writes four inputs, the share of zeros among the last 4, 16, 64 and 256 values, and returns the
 * number of zeros at the very end. */
static i64 summarise_zeros(const net_context *past, float *out) {
    const double zero = -past->base;
    const double *end = past->values + past->length;
    i64 zeros = 0;
    i64 read = 0;
    for (i64 span = 4; span <= 256; span *= 4) {
        const i64 rows = min_i64(span, past->length);
        for (i64 t = -rows; t < -read; t++) zeros += end[t] == zero;
        read = rows;
        *out++ = 2 * (float)zeros / (float)read;
    }
    i64 idle = 0;
    while (idle < read && end[-1 - idle] == zero) idle++;
    return idle;
}

/* From -1 to 1: the share of the squares that the positive values hold, less that of the others. */
TS_INLINE double skew_of(const double *values, i64 count) {
    double signed_squares[RECENT];
    for (i64 i = 0; i < count; i++) signed_squares[i] = values[i] * fabs(values[i]);
    return sum_of(signed_squares, count) / (sum_of_sizes(signed_squares, count) + 1e-26);
}

/* Sets the noise, and writes all the summaries. */
static void summarise(net_context *past) {
    const double *adjusted = past->adjusted;
    const i64 length = past->length;
    const i64 count = past->recent - 1;
    const double *latest = past->values + length - count;
    double changes[RECENT] = {0};
    double sizes[RECENT] = {0};
    double deviations[RECENT];
    i64 rises = 0;
    i64 falls = 0;
    for (i64 k = 0; k < count; k++) {
        changes[k] = adjusted[k] - adjusted[k + 1];
        sizes[k] = fabs(changes[k]);
        deviations[k] = adjusted[k] - past->levels[RECENT_LEVEL];
        rises += latest[k] > latest[k - 1];
        falls += latest[k] < latest[k - 1];
    }
    const double usual = mean_change(past->values, length, 1, length, 0, past->scratch);
    const double divisor = (double)max_i64(count, 1);
    past->noise = max_f64(sum_of(sizes, count) / divisor + 0.03 * usual, 1e-13);
    float *out = past->summaries;
    for (i64 k = 0; k < LATEST_CHANGES; k++) out[k] = squashed(changes[k] / past->noise);
    out += LATEST_CHANGES;
    summarise_sizes(past, sizes, usual, out);
    out += CHANGE_SIZES;
    const i64 idle = summarise_zeros(past, out);
    out += 4;
    const double long_period = past->long_period;
    const double others[] = {
        2 * skew_of(changes, count),
        2 * skew_of(deviations, count),
        2 * (double)(rises - falls) / divisor,
        2 * (double)(count - rises - falls) / divisor,
        0.5 * log(1 + (double)idle),
        past->is_positive,
        2 * past->proportion - 1,
        0.5 * log((double)length / 64),
        8 / (double)(length + 3),
        past->season > 1,
        0.5 * log(past->period),
        past->season > 1 ? 3 * past->period / (double)length : 0,
        long_period > 0,
        long_period > 0 ? 0.5 * log(long_period / past->period) : 0,
        2 * long_period / (double)length,
        past->is_positive ? log_ratio(past->start + past->base, past->noise) : 3,
    };
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) out[i] = (float)others[i];
}

/* Reads the past before origin number `o`, and returns whether it has any value. */
static int read_context(net_context *past, const ts_net_origins *origins, i64 o) {
    const i64 series = origins->series[o];
    if (!read_values(past, origins->values + origins->offsets[series], origins->rows[o],
                     origins->periods + series * TS_PERIODS))
        return 0;
    if (past->season > 1) split_swings(past);
    take_season_out(past);
    find_levels(past);
    find_slopes(past);
    summarise(past);
    return 1;
}
