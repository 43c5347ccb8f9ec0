/* What the net is told of the past before an origin, whatever the step. */

enum { RECENT = 48, ROUNDS = 10, LONG_ROUNDS = 8, LEVELS = 16, SLOPES = 9, SUMMARIES = 56 };
#define ROUND_DECAY 0.8

/* Values are divided by `unit`, and counted from the last one, which was `base`. */
typedef struct {
    double *v, *sums, *level, *swing, *swing_sums; /* a value is its level and its swing */
    i64 n, m, gap, swings_from, recent, block;
    double period, long_period, unit, base, low, high;
    int positive;             /* no value is below zero */
    double proportion;        /* how far the swings go with the level */
    double adjusted[RECENT];  /* the latest values without their season, newest first */
    double start, last_swing; /* the anchor's level, and the season that was taken from it */
    double noise;
    double levels[LEVELS], slopes[SLOPES], spans[SLOPES], growths[2];
    float summaries[SUMMARIES];
} net_context;

TS_INLINE i64 to_whole(double x) { return (i64)(x + 0.5); }
TS_INLINE float squashed(double x) { return (float)(x / sqrt(1 + fabs(x) + 0.05 * x * x)); }
TS_INLINE float log_ratio(double a, double b) { return (float)(0.5 * log(clamp(a / b, 1e-2, 1e4))); }

static i64 context_rows(const double *periods) {
    return (i64)max_f64(256, min_f64(max_f64(12 * periods[TS_SHORT], 8.2 * periods[TS_LONG]), 1e9));
}

/* The mean of `width` values from `first`, moved to lie within the past. */
TS_INLINE double
mean_from(const net_context *c, i64 first, i64 width) {
    width = min_i64(width, c->n);
    first = max_i64(min_i64(first, c->n - width), 0);
    return (c->sums[first + width] - c->sums[first]) / (double)width;
}

TS_INLINE double mean_before(const net_context *c, i64 end, i64 width) {
    return mean_from(c, end - width, width);
}

static double median_of(const double *values, i64 count) {
    double sorted[RECENT];
    for (i64 i = 0, j; i < count; i++) {
        for (j = i; j > 0 && sorted[j - 1] > values[i]; j--) sorted[j] = sorted[j - 1];
        sorted[j] = values[i];
    }
    return (sorted[(count - 1) / 2] + sorted[count / 2]) / 2;
}

static double mean_of(const double *values, i64 count) {
    double sum = 0;
    for (i64 i = 0; i < count; i++) sum += values[i];
    return sum / (double)count;
}

/* The mean size of the last `count` changes over `lag`, or with `twice` of their own changes. */
static double mean_change(const double *v, i64 n, i64 lag, i64 count, int twice) {
    const i64 first = max_i64(n - count, lag + twice);
    double sum = 0;
    for (i64 i = first; i < n; i++)
        sum += fabs(v[i] - v[i - lag] - (twice ? v[i - 1] - v[i - 1 - lag] : 0));
    return first < n ? sum / (double)(n - first) : 0;
}

/* A gap repeats the change of a season before, or else the last value. */
static int read_values(net_context *c, const double *y, i64 origin, const double *periods) {
    i64 end = origin;
    while (end > 0 && isnan(y[end - 1])) end--;
    if (!end) return 0;
    i64 first = max_i64(end - context_rows(periods), 0);
    first += first_seen(y + first, end - first);
    const i64 n = c->n = end - first;
    c->gap = origin - end;
    c->period = (double)n >= periods[TS_SHORT] + 2 ? periods[TS_SHORT] : 1;
    c->m = to_whole(c->period);
    c->long_period = (double)n >= periods[TS_LONG] + 2 * c->period ? periods[TS_LONG] : 0;
    c->block = c->m * ((11 + c->m) / c->m);
    c->unit = largest_size(y + first, n);
    c->base = y[end - 1] / c->unit;
    c->low = c->high = c->sums[0] = 0;
    for (i64 i = 0, seen = 0; i < n; i++) {
        double value = y[first + i] / c->unit - c->base;
        if (!isnan(value)) seen = i;
        else if (seen < c->m || c->m == 1) value = c->v[i - 1];
        else value = clamp(c->v[i - 1] + c->v[i - c->m] - c->v[i - 1 - c->m], c->low, c->high);
        c->low = min_f64(value, c->low), c->high = max_f64(value, c->high);
        c->v[i] = value;
        c->sums[i + 1] = c->sums[i] + value;
    }
    c->positive = c->low + c->base >= 0;
    return 1;
}

/* The level is the mean of the season around a value, and goes on in a line at both ends. */
static void split_swings(net_context *c) {
    const i64 n = c->n, m = c->m, more = min_i64(m, n - m);
    const double early = (mean_from(c, m, more) - mean_from(c, 0, more)) / (double)m;
    const double late = (mean_before(c, n, more) - mean_before(c, n - m, more)) / (double)m;
    c->swings_from = max_i64(n - to_whole(ROUNDS * c->period), 0);
    c->swing_sums[c->swings_from] = 0;
    for (i64 i = c->swings_from; i < n; i++) {
        const i64 first = max_i64(min_i64(i - m / 2, n - m), 0);
        const double inner = first + m < n ? (c->v[first + m] - c->v[first]) / (double)m : late;
        const double slope = i < m / 2 ? early : inner;
        c->level[i] = mean_from(c, first, m) + slope * ((double)(i - first) - (double)(m - 1) / 2);
        c->swing[i] = c->v[i] - c->level[i];
        c->swing_sums[i + 1] = c->swing_sums[i] + c->swing[i];
    }
}

TS_INLINE double swing_around(const net_context *c, i64 i, i64 reach) {
    const i64 first = max_i64(i - reach, c->swings_from), end = min_i64(i + reach + 1, c->n);
    return (c->swing_sums[end] - c->swing_sums[first]) / (double)(end - first);
}

/* The past rows at the same point of the season as `row`, newest first, but for itself. */
TS_INLINE i64 same_phase(const net_context *c, i64 row, i64 *rows) {
    i64 count = 0;
    double round = floor(((double)(row - c->n) + 0.5) / c->period) + 1;
    for (; count < ROUNDS; round++) {
        const i64 at = row - (i64)floor(round * c->period + 0.5);
        if (at < c->swings_from) break;
        if (at != row && at < c->n) rows[count++] = at;
    }
    return count;
}

/* By how much a swing grows from one level to another. */
TS_INLINE double
growth_between(const net_context *c, double from, double to) {
    const double least = 0.01 * (c->high + c->base) + 1e-300;
    return c->positive ? min_f64(max_f64(to + c->base, least) / max_f64(from + c->base, least), 10)
                       : 1;
}

/* The discounted mean of the swings at some rows, and of their levels. */
TS_INLINE double
usual_swing(const net_context *c, const i64 *rows, i64 count, double *level) {
    double weight = 1, total = 0, swing = 0;
    *level = 0;
    for (i64 k = 0; k < count; k++, weight *= ROUND_DECAY) {
        total += weight;
        swing += weight * c->swing[rows[k]];
        *level += weight * c->level[rows[k]];
    }
    *level /= total;
    return swing / total;
}

/* Each recent value loses the swing that the other rounds show. */
static void take_season_out(net_context *c) {
    const i64 count = c->recent = min_i64(c->n, RECENT);
    double plain[RECENT] = {0}, grown[RECENT] = {0}, errors[2] = {1e-12, 1e-12};
    for (i64 k = 0, i = c->n - 1; k < count && c->m > 1 && i >= c->swings_from; k++, i--) {
        i64 rows[ROUNDS];
        const i64 rounds = same_phase(c, i, rows);
        double level = c->level[i];
        plain[k] =
            rounds ? usual_swing(c, rows, rounds, &level) : swing_around(c, i, 1 + c->m / 24);
        grown[k] = plain[k] * growth_between(c, level, c->level[i]);
        errors[0] += fabs(c->swing[i] - plain[k]);
        errors[1] += fabs(c->swing[i] - grown[k]);
        c->recent = k + 1;
    }
    c->proportion = 1 / (1 + 0.5 * pow(errors[1] / errors[0], 8));
    c->start = c->last_swing = 0;
    for (i64 k = 0; k < c->recent; k++)
        c->adjusted[k] = c->v[c->n - 1 - k] - plain[k] - c->proportion * (grown[k] - plain[k]);
    for (i64 k = 0; k < 3; k++) {
        const i64 at = min_i64(k, c->recent - 1);
        const double weight = k ? 0.4 - 0.1 * (double)k : 0.5;
        c->start += weight * c->adjusted[at];
        c->last_swing += weight * (c->v[c->n - 1 - at] - c->adjusted[at]);
    }
}

static void find_levels_and_slopes(net_context *c) {
    const double *d = c->adjusted;
    const i64 n = c->n, count = c->recent, whole = n / c->m * c->m;
    double *level = c->levels;
    for (i64 k = 0; k < 6; k++) *level++ = d[min_i64(k, count - 1)];
    for (i64 k = 12; k <= 48; k *= 2) *level++ = mean_of(d, min_i64(k, count));
    for (i64 k = 3; k <= 15; k += k < 5 ? 2 : 10) *level++ = median_of(d, min_i64(k, count));
    for (i64 k = 1; k <= 4; k *= 2) *level++ = mean_before(c, n, min_i64(k * c->block, whole));
    *level = mean_before(c, n, whole);
    for (i64 i = 0; i < 4; i++) {
        const i64 span = min_i64(2 << i, count / 2);
        c->spans[i] = (double)span;
        c->slopes[i] = span ? (mean_of(d, span) - mean_of(d + span, span)) / (double)span : 0;
    }
    for (i64 i = 0; i < 4; i++) {
        const i64 lag = max_i64(min_i64(i < 3 ? c->block << i : n, n / 2) / c->m, 1) * c->m;
        const i64 width = min_i64(lag, n - lag);
        c->spans[4 + i] = (double)lag;
        c->slopes[4 + i] =
            width ? (mean_before(c, n, width) - mean_before(c, n - lag, width)) / (double)lag : 0;
    }
    c->spans[8] = (double)count;
    c->slopes[8] = (d[0] - d[count - 1]) / (double)max_i64(count - 1, 1);
    for (i64 i = 0; i < 2; i++) {
        const i64 which = i ? 4 : 1;
        const double span = max_f64(c->spans[which], 1);
        const double now = i ? mean_before(c, n, (i64)span) : mean_of(d, (i64)span);
        c->growths[i] = log(growth_between(c, now - c->slopes[which] * span, now)) / span;
    }
}

/* The rows from one long season to the next, in whole short ones. */
TS_INLINE i64
long_lag(const net_context *c, i64 rounds) {
    return to_whole((double)to_whole((double)rounds * c->long_period / c->period) * c->period);
}

/* The mean size of the change between means of `width` values that lie `lag` apart. */
static double block_change(const net_context *c, i64 width, i64 lag) {
    double sum = 0, count = 0;
    for (i64 end = c->n; end - lag - width >= 0 && count < 12; end -= width, count++)
        sum += fabs(mean_before(c, end, width) - mean_before(c, end - lag, width));
    return count > 0 ? sum / count : 0;
}

static float *summarise_sizes(const net_context *c, const double *sizes, double usual, float *out) {
    const double *d = c->adjusted, *v = c->v, mean = c->levels[LEVELS - 1];
    const i64 n = c->n, count = c->recent, changes = max_i64(count - 1, 1), lag = long_lag(c, 1);
    const i64 span = max_i64(RECENT, 2 * c->m), wide = max_i64(lag / 12 / c->m, 1) * c->m;
    double deviation = 0, swing = 0;
    for (i64 i = 0; i < n; i++) deviation += fabs(v[i] - mean);
    for (i64 k = 0; k < count; k++) swing += fabs(v[n - 1 - k] - d[k]);
    const double found[] = {
        mean_change(d, count, 2, count, 0),
        mean_change(d, count, 4, count, 0),
        mean_change(d, count, 8, count, 0),
        mean_change(d, count, 16, count, 0),
        mean_change(d, count, 1, count, 1),
        mean_of(sizes, min_i64(4, changes)),
        mean_of(sizes, min_i64(12, changes)),
        median_of(sizes, changes),
        largest_size(sizes, changes),
        mean_change(v, n, 1, count, 0),
        usual,
        mean_change(v, n, c->m, span, 0),
        mean_change(v, n, c->m, span, 1),
        lag ? mean_change(v, n, lag, max_i64(lag, span), 0) : 0,
        lag ? mean_change(v, n, lag, span, 1) : 0,
        lag ? mean_change(v, n, c->m, max_i64(lag, span), 0) : 0,
        lag ? block_change(c, wide, lag) : 0,
        lag ? block_change(c, wide, lag / 2 / c->m * c->m) : 0,
        block_change(c, c->block, c->block),
        block_change(c, c->block, 3 * c->block),
        deviation / (double)n,
        swing / (double)count,
    };
    for (size_t i = 0; i < sizeof found / sizeof *found; i++)
        *out++ = found[i] > 1e-13 ? log_ratio(found[i], c->noise) : -2.5f;
    return out;
}

static void summarise(net_context *c) {
    const double *d = c->adjusted, *v = c->v, middle = c->levels[8];
    const i64 n = c->n, count = c->recent;
    const double usual = mean_change(v, n, 1, n, 0), changes = (double)max_i64(count - 1, 1);
    double sizes[RECENT] = {0}, rises = 0, ties = 0, skews[2] = {0, 0}, squares[2] = {1e-26, 1e-26};
    for (i64 k = 0; k + 1 < count; k++) {
        const double change = d[k] - d[k + 1], away = d[k] - middle;
        sizes[k] = fabs(change);
        rises += (v[n - 1 - k] > v[n - 2 - k]) - (v[n - 1 - k] < v[n - 2 - k]);
        ties += v[n - 1 - k] == v[n - 2 - k];
        skews[0] += change * fabs(change), squares[0] += change * change;
        skews[1] += away * fabs(away), squares[1] += away * away;
    }
    c->noise = max_f64(mean_of(sizes, (i64)changes) + 0.03 * usual, 1e-13);
    float *out = c->summaries;
    for (i64 k = 0; k < 14; k++)
        *out++ = k + 1 < count ? squashed((d[k] - d[k + 1]) / c->noise) : 0;
    out = summarise_sizes(c, sizes, usual, out);
    i64 zeros = 0, idle = 0, k = 0;
    for (i64 span = 4; span <= 256; span *= 4) {
        for (; k < min_i64(span, n); k++) zeros += v[n - 1 - k] == -c->base, idle += zeros > k;
        *out++ = 2 * (float)zeros / (float)k;
    }
    const double rounds = (double)n / c->period, lag = c->long_period;
    const double others[] = {
        2 * skews[0] / squares[0],
        2 * skews[1] / squares[1],
        2 * rises / changes,
        2 * ties / changes,
        0.5 * log(1 + (double)idle),
        c->positive,
        2 * c->proportion - 1,
        0.5 * log((double)n / 64),
        8 / (double)(n + 3),
        c->m > 1,
        0.5 * log(c->period),
        c->m > 1 ? 3 / rounds : 0,
        lag > 0,
        lag > 0 ? 0.5 * log(lag / c->period) : 0,
        2 * lag / (double)n,
        c->positive ? log_ratio(c->start + c->base, c->noise) : 3,
    };
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) *out++ = (float)others[i];
}

static net_context context_take(const ts_net_origins *at, ts_arena *arena) {
    net_context c;
    i64 room = 1;
    for (i64 o = 0; o < at->count; o++)
        room = max_i64(
            room, 1 + min_i64(at->rows[o], context_rows(at->periods + at->series[o] * TS_PERIODS)));
    memset(&c, 0, sizeof c);
    double **arrays[] = {&c.v, &c.sums, &c.level, &c.swing, &c.swing_sums};
    for (int i = 0; i < 5; i++) *arrays[i] = TAKE(arena, double, room);
    return c;
}

/* Whether there is any value before the origin. */
static int read_context(net_context *c, const ts_net_origins *at, i64 o) {
    const i64 series = at->series[o];
    if (!read_values(c, at->values + at->offsets[series], at->rows[o],
                     at->periods + series * TS_PERIODS))
        return 0;
    if (c->m > 1) split_swings(c);
    take_season_out(c);
    find_levels_and_slopes(c);
    summarise(c);
    return 1;
}
