/* Plain statistics of an array: sizes, means, a straight line, and order statistics. */
#ifndef TS_STATISTICS_H
#define TS_STATISTICS_H

#include "simd.h"

/* The place of the first value that is not NaN, or `length`. */
TS_INLINE i64 first_seen(const double *y, i64 length) {
    i64 t = 0;
    while (t < length && isnan(y[t])) t++;
    return t;
}

/* The place of the first NaN, or `length`. */
TS_INLINE i64 first_gap(const double *y, i64 length) {
    i64 t = 0;
    while (t + VD <= length && vd_le(vd_load(y + t), vd_set(INFINITY)) == (1u << VD) - 1) t += VD;
    while (t < length && !isnan(y[t])) t++;
    return t;
}

typedef struct {
    double low, high;
} value_range;

/* The least and the greatest value, passing over NaN. With none, `low` is +inf and `high` -inf. */
static value_range range_of(const double *y, i64 length) {
    vd lows[2] = {vd_set(INFINITY), vd_set(INFINITY)};
    vd highs[2] = {vd_set(-INFINITY), vd_set(-INFINITY)};
    i64 t = 0;
    for (; t + 2 * VD <= length; t += 2 * VD)
        TS_UNROLLED_FOR (int v = 0; v < 2; v++) {
            lows[v] = vd_min(vd_load(y + t + v * VD), lows[v]);
            highs[v] = vd_max(vd_load(y + t + v * VD), highs[v]);
        }
    value_range range = {vd_lowest(vd_min(lows[0], lows[1])),
                         vd_highest(vd_max(highs[0], highs[1]))};
    for (; t < length; t++) {
        range.low = min_f64(y[t], range.low);
        range.high = max_f64(y[t], range.high);
    }
    return range;
}

/* The largest absolute value, passing over NaN, or 1 if that is 0. */
TS_INLINE double largest_size(const double *y, i64 length) {
    const value_range range = range_of(y, length);
    const double largest = max_f64(-range.low, range.high);
    return largest > 0 ? largest : 1;
}

/* The sum, in an order that is the same on every instruction set. */
TS_INLINE double sum_of(const double *values, i64 count) {
    double sums[4] = {0, 0, 0, 0};
    i64 i = 0;
    for (; i + 4 <= count; i += 4)
        for (int lane = 0; lane < 4; lane++) sums[lane] += values[i + lane];
    double total = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (; i < count; i++) total += values[i];
    return total;
}

/* The sum of the absolute values, in the same order. */
TS_INLINE double sum_of_sizes(const double *values, i64 count) {
    double sums[4] = {0, 0, 0, 0};
    i64 i = 0;
    for (; i + 4 <= count; i += 4)
        for (int lane = 0; lane < 4; lane++) sums[lane] += fabs(values[i + lane]);
    double total = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    for (; i < count; i++) total += fabs(values[i]);
    return total;
}

/* Writes the total of the values before each, and of them all, (count + 1). Four values are added
 * up at a time, so that each total waits less for the one before. */
static void write_running_sums(const double *values, i64 count, double *sums) {
    double total = 0;
    i64 i = 0;
    for (; i + 4 <= count; i += 4) {
        const double one = values[i];
        const double two = one + values[i + 1];
        const double three = two + values[i + 2];
        const double four = three + values[i + 3];
        sums[i] = total;
        sums[i + 1] = total + one;
        sums[i + 2] = total + two;
        sums[i + 3] = total + three;
        total += four;
    }
    for (; i < count; i++) {
        sums[i] = total;
        total += values[i];
    }
    sums[count] = total;
}

TS_INLINE double mean_of(const double *values, i64 count) {
    return sum_of(values, count) / (double)count;
}

typedef struct {
    double start, slope; /* `start` is the value at row 0 */
} straight_line;

/* The least-squares line through the values that are not NaN. */
static straight_line fit_line(const double *y, i64 length) {
    const i64 first = first_seen(y, length);
    if (first == length) return (straight_line){0, 0};
    /* Counting from the middle row and the first value keeps the sums from cancelling. */
    const double middle = (double)(first + length - 1) / 2;
    double count = 0;
    double times = 0;
    double time_squares = 0;
    double rises = 0;
    double products = 0;
    for (i64 t = first; t < length; t++) {
        if (isnan(y[t])) continue;
        const double time = (double)t - middle;
        const double rise = y[t] - y[first];
        count++;
        times += time;
        time_squares += time * time;
        rises += rise;
        products += time * rise;
    }
    const double spread = time_squares - times * (times / count);
    const double slope = count > 1 ? (products - rises * (times / count)) / spread : 0;
    return (straight_line){y[first] + rises / count - slope * (middle + times / count), slope};
}

TS_INLINE double median_of_three(double a, double b, double c) {
    return max_f64(min_f64(a, b), min_f64(max_f64(a, b), c));
}

/* Moves the values below `limit` to the front, and returns their number. It has no branch on the
 * values, since none could be predicted. */
TS_INLINE i64 move_below(double *values, i64 count, double limit, const int inclusive) {
    i64 below = 0;
    for (i64 i = 0; i < count; i++) {
        const double value = values[i];
        values[i] = values[below];
        values[below] = value;
        below += inclusive ? value <= limit : value < limit;
    }
    return below;
}

/* The value of a rank, counted from 0, by Hoare's selection. It is left at that place, with none
 * greater before it and none less after it. */
static double value_of_rank(double *values, i64 count, i64 rank) {
    while (count > 1) {
        /* The candidates lie about the rank, which suits values that are nearly in order. */
        const double pivot =
            median_of_three(values[rank / 2], values[rank], values[(rank + count) / 2]);
        i64 passed = move_below(values, count, pivot, 0);
        if (rank < passed) {
            count = passed;
            continue;
        }
        if (8 * passed < count) { /* perhaps because many are equal to the pivot */
            const i64 equal = move_below(values + passed, count - passed, pivot, 1);
            if (rank < passed + equal || !equal) return pivot; /* only NaN equals nothing */
            passed += equal;
        }
        values += passed;
        count -= passed;
        rank -= passed;
    }
    return values[0];
}

/* Sorts values of which none is NaN, by quicksort. */
static void sort_values(double *values, i64 count) {
    uint64_t draw = 1;
    while (count > 12) {
        /* Pivots from scattered places keep any pattern in the values from slowing the sort. */
        draw = draw * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
        const i64 third = count / 3;
        const double *some = values + (i64)((draw >> 24) % (uint64_t)third);
        const double pivot = median_of_three(some[0], some[third], some[2 * third]);
        const i64 below = move_below(values, count, pivot, 0);
        i64 passed = below;
        if (4 * below < count) passed += move_below(values + below, count - below, pivot, 1);
        if (below < count - passed) {
            sort_values(values, below);
            values += passed;
            count -= passed;
        } else {
            sort_values(values + passed, count - passed);
            count = below;
        }
    }
    for (i64 i = 1; i < count; i++) {
        double carried = values[i];
        for (i64 j = 0; j < i; j++) {
            const double lesser = min_f64(carried, values[j]);
            carried = max_f64(values[j], carried);
            values[j] = lesser;
        }
        values[i] = carried;
    }
}

/* The median. It reorders the values. */
static double select_median(double *values, i64 count) {
    const double upper = value_of_rank(values, count, count / 2);
    return count % 2 ? upper : upper / 2 + range_of(values, count / 2).high / 2;
}

enum { MOST_FOR_MEDIAN = 48 };

/* The median of 1 to MOST_FOR_MEDIAN values, which stay as they are. */
TS_INLINE double median_of(const double *values, i64 count) {
    if (count <= 2) return (values[0] + values[count - 1]) / 2;
    if (count == 3) return median_of_three(values[0], values[1], values[2]);
    if (count <= 5) {
        const double a = max_f64(min_f64(values[0], values[1]), min_f64(values[2], values[3]));
        const double b = min_f64(max_f64(values[0], values[1]), max_f64(values[2], values[3]));
        return count == 4 ? (a + b) / 2 : median_of_three(a, b, values[4]);
    }
    /* The lower middle is the greatest value that has at most (count - 1) / 2 others below it. */
    double padded[MOST_FOR_MEDIAN + VD];
    for (i64 i = 0; i < count; i++) padded[i] = values[i];
    vd_store(padded + count, vd_set(INFINITY));
    double lower = -INFINITY;
    double upper = -INFINITY;
    for (i64 first = 0; first < count; first += VD) {
        const vd candidates = vd_load(padded + first);
        vd counts = vd_set(0);
        for (i64 i = 0; i < count; i++)
            counts = vd_count_less(counts, vd_set(values[i]), candidates);
        i64 below[VD];
        memcpy(below, &counts, sizeof below);
        for (int lane = 0; lane < VD; lane++) {
            const double choices[2] = {-INFINITY, padded[first + lane]};
            lower = max_f64(choices[below[lane] <= (count - 1) / 2], lower);
            upper = max_f64(choices[below[lane] <= count / 2], upper);
        }
    }
    return (lower + upper) / 2;
}

#endif
