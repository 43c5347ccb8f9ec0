/* What a column's training values were, and the functions of a column that can enter a group. */
#pragma once
#include "regression.h"

#include "../base/linalg.c"
#include "../base/statistics.h"
#include "series.c"

/* With no more distinct values than these, a column is scaled as a flag is. */
enum { FEW_VALUES = 6 };
/* A running mean is cut off after so many times its length, so that old rows can be let go. */
enum { MEANS_A_WINDOW = 4 };
/* A value that lies so many times the width of the ordinary ones beyond them is taken for a slip.
 */
static const double WILD_WIDTHS = 10;
static const double BEND_SHARES[TS_BENDS] = {0.05, 0.2, 0.4, 0.6, 0.8, 0.95};

/* The place of a value in the training range, from 0 to 1. Halves cannot overflow. */
TS_INLINE double share_of_range(const double *column, double value) {
    const double low = column[TS_COLUMN_LOW] / 2;
    return (value / 2 - low) / (column[TS_COLUMN_HIGH] / 2 - low);
}

/* The standardised value at a share of the training range. */
TS_INLINE double standard_of_share(const double *column, double share) {
    return (share - column[TS_COLUMN_CENTRE]) / column[TS_COLUMN_UNIT];
}

/* The standardised value, held within the training range. A blank counts as the centre. */
TS_INLINE double standard_value(const double *column, double value) {
    if (isnan(value)) return 0;
    return standard_of_share(column, clamp(share_of_range(column, value), 0, 1));
}

/* The distance from a knot, less the straight line that fitted it best in training. */
TS_INLINE double bend_at(const double *column, i64 knot, double z) {
    return fabs(z - column[TS_COLUMN_KNOTS + knot]) - column[TS_COLUMN_BEND_INTERCEPTS + knot] -
           column[TS_COLUMN_BEND_SLOPES + knot] * z;
}

/* Leaves out the wild ones of some ascending values, and returns how many remain. */
static i64 drop_wild_values(double *sorted, i64 count) {
    const i64 tail = 1 + count / 50;
    if (count < 10 * tail) return count;
    const double low = sorted[tail] / 2;
    const double high = sorted[count - 1 - tail] / 2;
    if (low == high) return count;
    i64 kept = 0;
    for (i64 i = 0; i < count; i++) {
        const double beyond = max_f64(low - sorted[i] / 2, sorted[i] / 2 - high);
        if (beyond / WILD_WIDTHS <= high - low) sorted[kept++] = sorted[i];
    }
    return kept;
}

/* Places a column's knots, and notes the straight line that best fits the distance from each. */
static void describe_bends(double *column, const double *sorted_z, i64 count) {
    double mean = 0;
    for (i64 i = 0; i < count; i++) mean += sorted_z[i] / (double)count;
    const double squares = dot(sorted_z, sorted_z, count) - (double)count * mean * mean;
    for (i64 knot = 0; knot < TS_BENDS; knot++) {
        const double place = sorted_z[(i64)(BEND_SHARES[knot] * (double)(count - 1) + 0.5)];
        double total = 0;
        double product = 0;
        for (i64 i = 0; i < count; i++) {
            total += fabs(sorted_z[i] - place);
            product += fabs(sorted_z[i] - place) * (sorted_z[i] - mean);
        }
        column[TS_COLUMN_KNOTS + knot] = place;
        column[TS_COLUMN_BEND_SLOPES + knot] = product / squares;
        column[TS_COLUMN_BEND_INTERCEPTS + knot] = total / (double)count - product / squares * mean;
    }
}

/* How much a column is like a wandering level, from 0 to 1: the squared correlation of its values a
 * twentieth of the rows apart, discounted where it also moves quickly. A random walk has about 0.3.
 */
static double measure_slowness(const double *column, const double *x, i64 rows, double *z) {
    const i64 lag = rows / 20 + 1;
    double mean = 0;
    for (i64 row = 0; row < rows; row++) {
        z[row] = standard_value(column, x[row]);
        mean += z[row] / (double)rows;
    }
    for (i64 row = 0; row < rows; row++) z[row] -= mean;
    double changes = 0;
    for (i64 row = 1; row < rows; row++) changes += (z[row] - z[row - 1]) * (z[row] - z[row - 1]);
    const double squares = dot(z, z, rows);
    const double correlation = clamp(dot(z, z + lag, rows - lag) / squares, 0, 1);
    return correlation * correlation / (1 + 0.15 * (double)rows * changes / squares);
}

/* The share of the rows that lie before or after all those in which a column leaves its median. */
static double share_outside_episode(const double *x, i64 rows, double median) {
    i64 first = 0;
    i64 end = rows;
    while (first < end && (isnan(x[first]) || x[first] == median)) first++;
    while (first < end && (isnan(x[end - 1]) || x[end - 1] == median)) end--;
    return 1 - (double)(end - first) / (double)rows;
}

/* Describes the column's values in the rows where the series has one. `sorted` is scratch. */
static void describe_column(const regression_series *series, i64 number, double *sorted) {
    const double *x = series->x + number * series->x_pitch;
    double *column = series->columns + number * TS_COLUMN;
    i64 count = 0;
    for (i64 row = 0; row < series->rows; row++)
        if (!isnan(x[row]) && !isnan(series->values[row])) sorted[count++] = x[row];
    sort_values(sorted, count);
    count = drop_wild_values(sorted, count);
    column[TS_COLUMN_LOW] = count ? sorted[0] : NAN;
    column[TS_COLUMN_HIGH] = count ? sorted[count - 1] : NAN;
    if (!count || sorted[0] / 2 == sorted[count - 1] / 2) return;

    const double median = sorted[(count - 1) / 2];
    double total = 0;
    for (i64 i = 0; i < count; i++) {
        sorted[i] = share_of_range(column, sorted[i]);
        total += sorted[i];
        if (i == 0 || sorted[i] > sorted[i - 1]) column[TS_COLUMN_DISTINCT]++;
    }
    /* A flag's products with other terms must vanish where it is not set. */
    const int has_many = column[TS_COLUMN_DISTINCT] > FEW_VALUES;
    column[TS_COLUMN_CENTRE] = has_many ? total / (double)count : sorted[(count - 1) / 2];
    for (i64 i = 0; i < count; i++) sorted[i] -= column[TS_COLUMN_CENTRE];
    const double deviation = sqrt(dot(sorted, sorted, count) / (double)count);
    column[TS_COLUMN_UNIT] = has_many ? deviation : 0.5;
    for (i64 i = 0; i < count; i++) sorted[i] /= column[TS_COLUMN_UNIT];
    describe_bends(column, sorted, count);
    column[TS_COLUMN_SLOWNESS] = measure_slowness(column, x, series->rows, sorted);
    /* One that has varied in a single episode is as easily taken for what else happened then. */
    const double outside = has_many ? share_outside_episode(x, series->rows, median) : 0;
    column[TS_COLUMN_SLOWNESS] = max_f64(column[TS_COLUMN_SLOWNESS], outside);
}

/* Writes the exponential mean of a column over about `length` rows, for the rows [first, end).
 * Rows before the series' first count as that one. */
static void write_running_mean(const double *column, const double *x, i64 length, i64 first,
                               i64 end, double *out) {
    const i64 window = MEANS_A_WINDOW * length;
    const double decay = 1 - 1 / (double)length;
    const double oldest_weight = pow(decay, (double)window);
    const double scale = (1 - decay) / (1 - oldest_weight);
    double total = 0;
    for (i64 row = first - window; row < first; row++)
        total = decay * total + standard_value(column, x[max_i64(row, 0)]);
    for (i64 row = first; row < end; row++) {
        const double leaving = standard_value(column, x[max_i64(row - window, 0)]);
        total = decay * total + (standard_value(column, x[row]) - oldest_weight * leaving);
        out[row - first] = scale * total;
    }
}

/* Writes a basis of a column, (size, end - first). */
static void write_column_basis(const regression_series *series, const double *basis, i64 first,
                               i64 end, double *out) {
    const i64 number = (i64)basis[TS_BASIS_SOURCE];
    const i64 memory = (i64)basis[TS_BASIS_OPTION];
    const double *column = series->columns + number * TS_COLUMN;
    const double *x = series->x + number * series->x_pitch;
    const i64 count = end - first;
    if (memory > 0) {
        write_running_mean(column, x, memory, first, end, out);
    } else {
        for (i64 i = 0; i < count; i++)
            out[i] = standard_value(column, x[max_i64(first + i + memory, 0)]);
    }
    if (basis[TS_BASIS_KIND] == TS_SOFT_LINE)
        for (i64 i = 0; i < count; i++) out[i] /= sqrt(1 + out[i] * out[i] / 4);
    if (basis[TS_BASIS_KIND] == TS_CURVE) /* The first row is the input, so it goes last. */
        for (i64 knot = TS_BENDS - 1; knot >= 0; knot--)
            for (i64 i = 0; i < count; i++) out[knot * count + i] = bend_at(column, knot, out[i]);
}
