/* What the files of this folder share: the scale on which a positive series' changes are alike. */
#pragma once
#include "ordinary.h"

#include "../base/elementary.h"
#include "../base/statistics.h"

/* The offset whose logarithms put the median midway between the outer deciles, or infinity if the
 * values are not skewed to the right. It reorders them. */
static double symmetric_offset(double *values, i64 count, double median) {
    const double low = value_of_rank(values, count, count / 10) / median;
    const double high = value_of_rank(values, count, count - 1 - count / 10) / median;
    return low + high > 2 ? median * (1 - low * high) / (low + high - 2) : INFINITY;
}

/* The offset for logarithms: the noisier a series is beside its level, the less they bend it, but
 * a long tail is bent in all the same. It is infinite for a series that is ever negative, or mostly
 * zero. `scratch` is (length). */
static double log_offset(const double *y, i64 length, double *scratch) {
    i64 seen = 0;
    for (i64 t = 0; t < length; t++) {
        if (y[t] < 0) return INFINITY;
        if (!isnan(y[t])) scratch[seen++] = y[t];
    }
    const double level = seen > 1 ? select_median(scratch, seen) : 0;
    if (!(level > 1e-290)) return INFINITY;
    const double symmetric = symmetric_offset(scratch, seen, level);
    i64 changes = 0;
    for (i64 t = 1; t < length; t++)
        if (!isnan(y[t] - y[t - 1])) scratch[changes++] = fabs(y[t] - y[t - 1]);
    if (!changes) return INFINITY;
    const double noise = min_f64(select_median(scratch, changes) / level, 10);
    return 0.02 * level + clamp(symmetric, 0, 10 * noise * noise * level);
}

/* Writes log(1 + y / offset), or y itself if the offset is infinite. Both are (count). */
static void write_soft_logs(const double *y, i64 count, double offset, double *out) {
    if (isinf(offset)) {
        memcpy(out, y, (size_t)count * sizeof *out);
        return;
    }
    for (i64 t = 0; t < count; t++) out[t] = 1 + y[t] / offset;
    clamp_values(out, count, 1e-3, 1e300);
    log_values(out, count);
}

/* The number of values in the longest of the panel's series [first, end), or 1. */
TS_INLINE i64 longest_series(const ts_panel *panel) {
    i64 longest = 1;
    for (i64 i = panel->first; i < panel->end; i++)
        longest = max_i64(longest, panel->offsets[i + 1] - panel->offsets[i]);
    return longest;
}
