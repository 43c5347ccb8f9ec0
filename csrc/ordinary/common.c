/* Order statistics, and the scale on which a positive series' changes are alike. */

/* The value of that rank, from 0, by Hoare's selection. It reorders the values. */
static double value_of_rank(double *values, i64 count, i64 rank) {
    for (i64 low = 0, high = count - 1; low < high;) {
        const double pivot = values[rank];
        i64 i = low, j = high;
        while (i <= j) {
            while (values[i] < pivot) i++;
            while (pivot < values[j]) j--;
            if (i > j) break;
            const double held = values[i];
            values[i++] = values[j];
            values[j--] = held;
        }
        if (j < rank) low = i;
        if (rank < i) high = j;
    }
    return values[rank];
}

static double select_median(double *values, i64 count) {
    const double upper = value_of_rank(values, count, count / 2);
    return count % 2 ? upper : upper / 2 + value_of_rank(values, count / 2, count / 2 - 1) / 2;
}

/* The offset whose logarithms put the median midway between the outer deciles, or infinity if the
 * values are not skewed to the right. It reorders them. */
static double symmetric_offset(double *values, i64 count, double median) {
    const double low = value_of_rank(values, count, count / 10) / median;
    const double high = value_of_rank(values, count, count - 1 - count / 10) / median;
    return low + high > 2 ? median * (1 - low * high) / (low + high - 2) : INFINITY;
}

/* The offset for logarithms: the noisier a series is beside its level, the less they bend it, but
 * a long tail is bent in all the same. It is infinite for a series that is ever negative, or mostly
 * zero. */
static double log_offset(const double *y, i64 n, double *scratch) {
    i64 seen = 0, changes = 0;
    for (i64 t = 0; t < n; t++) {
        if (y[t] < 0) return INFINITY;
        if (!isnan(y[t])) scratch[seen++] = y[t];
    }
    const double level = seen > 1 ? select_median(scratch, seen) : 0;
    const double symmetric = level > 1e-290 ? symmetric_offset(scratch, seen, level) : INFINITY;
    for (i64 t = 1; t < n; t++)
        if (!isnan(y[t] - y[t - 1])) scratch[changes++] = fabs(y[t] - y[t - 1]);
    if (!(level > 1e-290) || !changes) return INFINITY;
    const double noise = min_f64(select_median(scratch, changes) / level, 10);
    return 0.02 * level + clamp(symmetric, 0, 10 * noise * noise * level);
}

TS_INLINE double softly_logged(double y, double offset) {
    return isinf(offset) || isnan(y) ? y : log(clamp(1 + y / offset, 1e-3, 1e300));
}

TS_INLINE i64 longest_series(const ts_panel *panel) {
    i64 longest = 1;
    for (i64 i = panel->first; i < panel->end; i++)
        longest = max_i64(longest, panel->offsets[i + 1] - panel->offsets[i]);
    return longest;
}
