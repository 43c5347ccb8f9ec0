/* The quantile function of one step's errors. docs/distributions.md gives the formulas.
 *
 * It is a weighted mean of two: that of the signed errors, which has their skew and their bias, and
 * the symmetric one of their sizes, which is steadier when few of them are independent.
 */
#pragma once
#include "errors.h"

#include "../base/elementary.h"

enum { ENOUGH_ERRORS = 4, CHANCE_STEPS = 128 };
/* With so many independent errors, the signed ones get half of the weight. */
static const double HALF_WEIGHT_COUNT = 20;
/* A median further than this in probability from 0 is a bias, however few the errors. */
static const double MOST_RECENTRED = 0.25;
/* The scale of the tails beyond the extremes, in standard deviations. */
static const double TAIL_SCALE = 0.4;
/* This share of a normal spread is added, so that quantiles rise even where errors tie. */
static const double LEAST_WIDTH = 1e-3;
/* Chances are read from a table of the normal scores up to this size. */
static const double FURTHEST_SCORE = 4;

/* The sorted errors of one step, from the rows [first, end) of the record, and what they show. */
typedef struct {
    double *sorted, *sizes; /* both ascend */
    i64 count, first, end;
    double size, spread; /* the root mean square, and the standard deviation */
    double weight;       /* of the signed errors */
    double recentring;   /* the move in probability that puts their median at 0 */
} error_window;

TS_INLINE double normal_probability(double z) { return 0.5 * erfc(-z * 0.70710678118654752); }

/* Student's t at a normal score, by Cornish and Fisher. */
TS_INLINE double student(double z, double dof) {
    return z + z * (z * z + 1) / (4 * dof) + z * ((5 * z * z + 16) * z * z + 3) / (96 * dof * dof);
}

/* How many of the ascending values lie below `limit`, or with `inclusive` at or below it. */
TS_INLINE i64 count_below(const double *sorted, i64 count, double limit, int inclusive) {
    i64 low = 0;
    while (count > 0) { /* without a branch, which could not be predicted */
        const i64 half = count / 2;
        const i64 later = inclusive ? sorted[low + half] <= limit : sorted[low + half] < limit;
        low += later * (half + 1);
        count = half - later * (~count & 1);
    }
    return low;
}

/* The quantile at probability p, whose normal score is z, by the errors' sizes alone. Where they
 * are too few to reach it by rank, it is Student's t on their scale. */
TS_INLINE double symmetric_quantile(const error_window *window, double p, double z) {
    const double m = (double)window->count;
    const double rank = fabs(2 * p - 1) * (m + 1);
    const double *sizes = window->sizes;
    if (rank >= m)
        return copysign(max_f64(window->size * student(fabs(z), m), sizes[window->count - 1]), z);
    const i64 nearest = (i64)rank;
    const double below = nearest ? sizes[nearest - 1] : 0;
    return copysign(below + (rank - (double)nearest) * (sizes[nearest] - below), z);
}

/* The quantile of the signed errors at probability p. Beyond the extremes, the tails are
 * exponential. */
TS_INLINE double signed_quantile(const error_window *window, double p) {
    const double m = (double)window->count;
    const double bell = 4 * p * (1 - p);
    const double rank = (p + window->recentring * bell * bell) * (m + 1);
    const double *sorted = window->sorted;
    const double tail = TAIL_SCALE * window->spread;
    if (rank < 1) return sorted[0] + tail * log(max_f64(rank, 1e-18));
    if (rank >= m) return sorted[window->count - 1] - tail * log(max_f64(m + 1 - rank, 1e-18));
    const i64 below = (i64)rank;
    return sorted[below - 1] + (rank - (double)below) * (sorted[below] - sorted[below - 1]);
}

/* The probability at which the signed errors cross 0. */
static double zero_crossing(const error_window *window) {
    const double *sorted = window->sorted;
    const double m = (double)window->count;
    const i64 below = count_below(sorted, window->count, 0, 0);
    const i64 up_to = count_below(sorted, window->count, 0, 1);
    if (below < up_to) return clamp(0.5, (double)(below + 1) / (m + 1), (double)up_to / (m + 1));
    if (!below || below == window->count) return below ? 1 : 0;
    return ((double)below - sorted[below - 1] / (sorted[below] - sorted[below - 1])) / (m + 1);
}

/* Sets a window's size, spread, weight and recentring, for errors so many `steps` ahead.
 * Forecasts that overlap err alike, so they count for less: by their correlation at lag one, but
 * no less than one in every `steps`. */
static void describe_errors(error_window *window, const double *errors, i64 steps,
                            double evidence) {
    const double m = (double)window->count;
    const double largest = window->sizes[window->count - 1];
    const double unit = largest > 1e-300 ? 1 / largest : 1e300;
    double sum = 0;
    double squares = 0;
    double changes = 0;
    double before = NAN;
    i64 row = window->first;
    if (window->end - row == window->count && window->count > VD) { /* there is no NaN */
        vd sums = vd_set(0);
        vd square_sums = sums;
        vd change_sums = sums;
        sum = errors[row++] * unit;
        squares = sum * sum;
        for (; row + VD <= window->end; row += VD) {
            const vd error = vd_mul(vd_load(errors + row), vd_set(unit));
            const vd change = vd_sub(error, vd_mul(vd_load(errors + row - 1), vd_set(unit)));
            sums = vd_add(sums, error);
            square_sums = vd_fma(error, error, square_sums);
            change_sums = vd_fma(change, change, change_sums);
        }
        sum += vd_total(sums);
        squares += vd_total(square_sums);
        changes = vd_total(change_sums);
        before = errors[row - 1] * unit;
    }
    for (; row < window->end; row++) {
        const double error = errors[row] * unit;
        if (isnan(error)) continue;
        sum += error;
        squares += error * error;
        changes += isnan(before) ? 0 : (error - before) * (error - before);
        before = error;
    }
    const double variance = max_f64(squares / m - sum / m * (sum / m), 0);
    const double unlike = variance > 1e-12 ? min_f64(changes / (2 * (m - 1) * variance), 1) : 1;
    const double independent = m * max_f64(unlike / (2 - unlike), 1 / (double)steps);
    const double offset = zero_crossing(window) - 0.5;
    window->size = sqrt(squares / m) / unit;
    window->spread = variance > 1e-12 ? sqrt(variance) / unit : 0;
    window->weight = evidence < 0 ? 0 : independent / (independent + HALF_WEIGHT_COUNT);
    const int by_chance = 2 * fabs(offset) * sqrt(independent) < evidence;
    window->recentring = by_chance && fabs(offset) <= MOST_RECENTRED ? offset : 0;
}

/* Takes a value out of `count` ascending ones. */
TS_INLINE void remove_sorted(double *sorted, i64 count, double value) {
    const i64 at = count_below(sorted, count, value, 0);
    memmove(sorted + at, sorted + at + 1, (size_t)(count - at - 1) * sizeof *sorted);
}

/* Puts a value among `count` ascending ones, which have room for it. */
TS_INLINE void insert_sorted(double *sorted, i64 count, double value) {
    const i64 at = count_below(sorted, count, value, 0);
    memmove(sorted + at + 1, sorted + at, (size_t)(count - at) * sizeof *sorted);
    sorted[at] = value;
}

/* Fills an empty window with the errors up to row `end`, at most `memory` of them. They are
 * sorted by buckets of equal width, and then by insertion. */
static void fill_errors(error_window *window, const double *errors, i64 end, i64 memory) {
    enum { BUCKETS = 512 };
    double *sorted = window->sorted;
    double *given = window->sizes;
    double low = INFINITY;
    double high = -INFINITY;
    i64 count = 0;
    for (; window->end < end; window->end++) {
        const double error = errors[window->end];
        if (isnan(error) || count == memory) continue;
        given[count++] = error;
        low = min_f64(low, error);
        high = max_f64(high, error);
    }
    const int buckets = (int)min_i64(2 * count, BUCKETS - 1);
    const double scale = buckets / (high - low);
    if (scale > 0 && scale < 1e300) {
        int starts[BUCKETS + 1];
        memset(starts, 0, (size_t)(buckets + 2) * sizeof *starts);
        for (i64 i = 0; i < count; i++) starts[1 + (int)((given[i] - low) * scale)]++;
        for (int b = 0; b < buckets; b++) starts[b + 1] += starts[b];
        for (i64 i = 0; i < count; i++)
            sorted[starts[(int)((given[i] - low) * scale)]++] = given[i];
    } else memcpy(sorted, given, (size_t)count * sizeof *sorted);
    for (i64 i = 1, j; i < count; i++) {
        const double error = sorted[i];
        for (j = i; j > 0 && sorted[j - 1] > error; j--) sorted[j] = sorted[j - 1];
        sorted[j] = error;
    }
    for (i64 left = 0, right = count - 1, i = count - 1; i >= 0; i--) {
        const int from_left = -sorted[left] > sorted[right];
        window->sizes[i] = fabs(sorted[from_left ? left : right]);
        left += from_left;
        right -= !from_left;
    }
    window->count = count;
}

/* Moves one step's window on, to the errors of the origins after `oldest` and up to `newest`. */
static void slide_errors(error_window *window, const ts_error_record *record, i64 step, i64 oldest,
                         i64 newest) {
    const double *errors = record->errors + step * record->count;
    const i64 first = window->first;
    const i64 end = window->end;
    while (window->first < record->count && record->origins[window->first] <= oldest)
        window->first++;
    if (window->first >= end) window->count = 0;
    for (i64 row = first; row < window->first && window->count; row++) {
        if (isnan(errors[row])) continue;
        remove_sorted(window->sorted, window->count, errors[row]);
        remove_sorted(window->sizes, window->count--, fabs(errors[row]));
    }
    window->end = max_i64(end, window->first);
    if (!window->count) {
        i64 last = window->end;
        while (last < record->count && record->origins[last] <= newest) last++;
        fill_errors(window, errors, last, record->memory);
    }
    for (; window->end < record->count && record->origins[window->end] <= newest; window->end++) {
        const double error = errors[window->end];
        if (isnan(error) || window->count == record->memory) continue;
        insert_sorted(window->sorted, window->count, error);
        insert_sorted(window->sizes, window->count++, fabs(error));
    }
    if (window->count && (window->first != first || window->end != end))
        describe_errors(window, errors, step + 1, record->evidence);
}

/* One step's distribution: a window's, grown by `growth`, or with a `dof` mixed into Student's t.
 */
typedef struct {
    const error_window *window;
    double weight, growth, dof;
} error_shape;

/* The quantile of a step's distribution at probability p, whose normal score is z. */
TS_INLINE double shape_quantile(const error_shape *shape, double p, double z) {
    const error_window *window = shape->window;
    const double symmetric =
        shape->dof > 0 ? student(z, shape->dof) : symmetric_quantile(window, p, z);
    if (shape->weight == 0) return shape->growth * symmetric;
    const double skewed = signed_quantile(window, p) + LEAST_WIDTH * window->size * z;
    return shape->growth * (symmetric + shape->weight * (skewed - symmetric));
}

TS_INLINE double tabled_score(int i) { return FURTHEST_SCORE * (2.0 * i / CHANCE_STEPS - 1); }

/* The chance of an error above a threshold. It inverts the quantile function over the `tabled`
 * probabilities, (CHANCE_STEPS + 1). */
static double chance_above(const error_shape *shape, const double *tabled, double threshold) {
    int low = -1;
    int high = CHANCE_STEPS + 1;
    double at_low = 0;
    double at_high = 0;
    while (high - low > 1) {
        const int middle = (low + high) / 2;
        const double value = shape_quantile(shape, tabled[middle], tabled_score(middle));
        if (value <= threshold) {
            low = middle;
            at_low = value;
        } else {
            high = middle;
            at_high = value;
        }
    }
    if (low < 0 || high > CHANCE_STEPS) return 1 - tabled[low < 0 ? 0 : CHANCE_STEPS];
    const double share = (threshold - at_low) / (at_high - at_low);
    return 1 - (tabled[low] + share * (tabled[high] - tabled[low]));
}

/* Writes the quantiles, (origins, scores, h), and the chances of an error above the thresholds,
 * which are both (origins, h) or NULL. A step with too few errors borrows the last that has
 * enough, grown as a random walk's. */
static int error_quantiles(const ts_error_record *record, const ts_error_queries *queries,
                           const ts_scores *scores, double *quantiles, const double *thresholds,
                           double *chances) {
    ts_arena arena = {NULL, 0};
    const i64 room = min_i64(record->memory, record->count);
    const i64 h = queries->h;
    const i64 score_count = scores->count * (scores->by_step ? h : 1);
    error_window *windows = TAKE_ZEROS(&arena, error_window, record->steps);
    double *storage = TAKE(&arena, double, 2 * record->steps * room);
    double *shares = TAKE(&arena, double, score_count);
    double tabled[CHANCE_STEPS + 1];
    if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);
    for (i64 i = 0; i < score_count; i++) shares[i] = normal_probability(scores->scores[i]);
    for (int i = 0; chances && i <= CHANCE_STEPS; i++)
        tabled[i] = normal_probability(tabled_score(i));
    for (i64 o = 0; o < queries->count; o++) {
        double spread = queries->spreads[o];
        const error_window guess = {&spread, &spread, 1, 0, 0, spread, 0, 0, 0};
        const error_window *window = &guess;
        const i64 gap = record->dof > 0 ? 0 : queries->gaps[o];
        for (i64 step = 0, column = 0, source = 0; step < h; step++) {
            for (; column < record->steps && column <= gap + step; column++) {
                const i64 newest = queries->origins[o] - column - 1;
                const i64 oldest = max_i64(newest - queries->spans[o], queries->starts[o]);
                windows[column].sorted = storage + 2 * column * room;
                windows[column].sizes = windows[column].sorted + room;
                slide_errors(windows + column, record, column, oldest, newest);
                if (windows[column].count < (column ? ENOUGH_ERRORS : 1)) continue;
                window = windows + column;
                source = column;
            }
            error_shape shape = {window, window->weight, 1, record->dof};
            if (record->dof > 0) shape.weight *= queries->kept[o * h + step];
            else shape.growth = sqrt((double)(gap + step + 1) / (double)(source + 1));
            for (i64 i = 0; i < scores->count; i++) {
                const i64 at = scores->by_step ? i * h + step : i;
                quantiles[(o * scores->count + i) * h + step] =
                    shape_quantile(&shape, shares[at], scores->scores[at]);
            }
            if (chances)
                chances[o * h + step] = chance_above(&shape, tabled, thresholds[o * h + step]);
        }
    }
    return arena_release(&arena, TS_OK);
}

/* Writes how errors grow with their forecasts, (count, h): as (1 + |forecast| / floor) ^ power,
 * where `floors` and `powers` are (count). */
static void error_growth(const double *forecasts, i64 count, i64 h, const double *floors,
                         const double *powers, double *out) {
    const i64 rows_at_once = 1 + 1024 / max_i64(h, 1); /* which stay in the first cache */
    for (i64 first = 0; first < count; first += rows_at_once) {
        const i64 end = min_i64(first + rows_at_once, count);
        const i64 size = (end - first) * h;
        for (i64 row = first; row < end; row++) {
            const double floor_size = floors[row];
            for (i64 i = row * h; i < (row + 1) * h; i++)
                out[i] = min_f64(1e30, 1 + fabs(forecasts[i]) / floor_size);
        }
        log_values(out + first * h, size);
        for (i64 row = first; row < end; row++) {
            const double power = powers[row];
            for (i64 i = row * h; i < (row + 1) * h; i++) out[i] *= power;
        }
        exp_values(out + first * h, size);
    }
}
