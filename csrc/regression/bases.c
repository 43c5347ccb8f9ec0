/* The values of a basis at some rows. regression.h lists the kinds of bases. */
#pragma once
#include "regression.h"

#include "columns.c"
#include "dates.c"
#include "series.c"

enum { ROWS_A_CHUNK = 512, ROWS_A_TURN = 16 };

/* The angle of a row within a period, in radians. */
TS_INLINE double angle_at(i64 row, double period) {
    return 6.283185307179586 * (fmod((double)row, period) / period);
}

/* Writes a cosine and a sine for each harmonic, (size, count). Their squares add up to one. A row's
 * angle is split the same way wherever a call begins, so that its bits do not depend on the call.
 */
static void write_waves(const double *basis, i64 first_row, i64 count, double *out) {
    const double period = basis[TS_BASIS_SOURCE];
    const i64 harmonics = (i64)basis[TS_BASIS_SIZE] / 2;
    double step_cosines[ROWS_A_TURN], step_sines[ROWS_A_TURN];
    for (i64 step = 0; step < ROWS_A_TURN; step++) {
        step_cosines[step] = cos(angle_at(step, period));
        step_sines[step] = sin(angle_at(step, period));
    }
    double *cosines = out;
    double *sines = out + count;
    for (i64 i = 0; i < count;) {
        i64 step = floor_mod(first_row + i, ROWS_A_TURN);
        const double angle = angle_at(first_row + i - step, period);
        const double cosine = cos(angle);
        const double sine = sin(angle);
        for (; step < ROWS_A_TURN && i < count; step++) {
            cosines[i] = cosine * step_cosines[step] - sine * step_sines[step];
            sines[i] = sine * step_cosines[step] + cosine * step_sines[step];
            i++;
        }
    }
    for (i64 harmonic = 1; harmonic < harmonics; harmonic++) {
        const double *lower = out + 2 * (harmonic - 1) * count;
        double *higher = out + 2 * harmonic * count;
        for (i64 i = 0; i < count; i++)
            higher[i] = lower[i] * cosines[i] - lower[count + i] * sines[i];
        for (i64 i = 0; i < count; i++)
            higher[count + i] = lower[count + i] * cosines[i] + lower[i] * sines[i];
    }
    double sizes[TS_MOST_BASIS_TERMS / 2];
    double squares = 0;
    for (i64 harmonic = 0; harmonic < harmonics; harmonic++) {
        sizes[harmonic] = pow((double)(harmonic + 1), -basis[TS_BASIS_OPTION]);
        squares += sizes[harmonic] * sizes[harmonic];
    }
    for (i64 harmonic = 0; harmonic < harmonics; harmonic++) {
        const double size = sizes[harmonic] / sqrt(squares);
        for (i64 i = 0; i < 2 * count; i++) out[2 * harmonic * count + i] *= size;
    }
}

/* The rows from the first training value to the last, or 1. */
TS_INLINE double training_span(const double *fit) {
    return max_f64(fit[TS_FIT_LAST] - fit[TS_FIT_START], 1);
}

/* One of `size` ramps, at a share of the way through the training rows. Its mean there is zero. */
TS_INLINE double ramp_at(double share, double ramp, double size) {
    return (clamp(share * size - ramp, 0, 1) - 1 + (ramp + 0.5) / size) * sqrt(6 / size);
}

/* Writes the trend or the ramps, (size, count). They stay as they are after the training rows. */
static void write_time_basis(const regression_series *series, const double *basis, i64 first,
                             i64 count, double *out) {
    const double passed = (double)(series->first_row + first) - series->fit[TS_FIT_START];
    const double step = 1 / training_span(series->fit);
    const double size = basis[TS_BASIS_SIZE];
    for (int i = 0; i < count; i++) out[i] = (passed + i) * step;
    if (basis[TS_BASIS_KIND] == TS_TREND) {
        for (i64 i = 0; i < count; i++) out[i] = 2 * clamp(out[i], 0, 1) - 1;
        return;
    }
    for (i64 ramp = (i64)size - 1; ramp >= 0; ramp--)
        for (i64 i = 0; i < count; i++) out[ramp * count + i] = ramp_at(out[i], (double)ramp, size);
}

/* The place of the first holiday on or after a day. */
static i64 first_holiday_from(const ts_regression_rows *panel, i64 day) {
    i64 low = 0;
    i64 high = panel->holidays;
    while (low < high) {
        const i64 middle = (low + high) / 2;
        if (panel->holiday_days[middle] < day) low = middle + 1;
        else high = middle;
    }
    return low;
}

/* Finds the days [from, to) in which a holiday counts for a row. A row of many days may be dated by
 * its start or by its end, so the side after the holiday is the one that ends on the row's day. */
TS_INLINE void find_holiday_window(const regression_series *series, i64 row, i64 side, i64 *from,
                                   i64 *to) {
    const i64 day = series->days[row];
    const i64 next = series->days[row + 1];
    if (series->settings[TS_SET_IS_DAILY_OR_FINER]) {
        *from = day + side;
        *to = day + side + 1;
    } else if (side < 0) {
        *from = (row ? series->days[row - 1] : 2 * day - next) + 1;
        *to = day + 1;
    } else {
        *from = day + side * (next - day);
        *to = next + side * (next - day);
    }
}

/* Writes each row's number of days that are holidays of a name, or of any name. */
static void write_holiday(const regression_series *series, const double *basis, i64 first,
                          i64 count, double *out) {
    const ts_regression_rows *panel = series->panel;
    const i64 name = (i64)basis[TS_BASIS_SOURCE];
    i64 place = 0;
    i64 searched_from = INT64_MAX;
    for (i64 i = 0; i < count; i++) {
        i64 from, to;
        find_holiday_window(series, first + i, (i64)basis[TS_BASIS_OPTION], &from, &to);
        if (from < searched_from) place = first_holiday_from(panel, from);
        while (place < panel->holidays && panel->holiday_days[place] < from) place++;
        searched_from = from;
        i64 counted_day = from - 1;
        for (i64 at = place; at < panel->holidays && panel->holiday_days[at] < to; at++) {
            const int has_name = name < 0 || panel->holiday_names[at] == name;
            if (!has_name || panel->holiday_days[at] == counted_day) continue;
            counted_day = panel->holiday_days[at];
            out[i]++;
        }
    }
}

/* Writes a basis that reads the rows' days, (size, count). */
static void write_day_basis(const regression_series *series, const double *basis, i64 first,
                            i64 count, label_cache *labels, double *out) {
    const int kind = (int)basis[TS_BASIS_KIND];
    clear(out, (i64)basis[TS_BASIS_SIZE] * count);
    if (!series->days) return;
    if (kind == TS_HOLIDAY) {
        write_holiday(series, basis, first, count, out);
        return;
    }
    const i64 *days = series->days + first;
    if (kind == TS_DATE) {
        const i64 date_kind = (i64)basis[TS_BASIS_SOURCE];
        const i64 label = (i64)basis[TS_BASIS_OPTION];
        for (i64 i = 0; i < count; i++) out[i] = labels_of_day(labels, days[i])[date_kind] == label;
        return;
    }
    for (i64 i = 0; i < count; i++) {
        const i64 weekday = weekday_of(days[i]);
        if (kind == TS_WEEKDAYS) {
            out[weekday * count + i] = 1;
        } else if (weekday >= 5) {
            out[i] = 1;
            out[count + i] = (double)weekday - 5.5;
        }
    }
}

/* Writes a basis's functions at the rows [first, first + count), as (size, count). */
static void write_basis(const regression_series *series, const double *basis, i64 first, i64 count,
                        label_cache *labels, double *out) {
    switch ((int)basis[TS_BASIS_KIND]) {
    case TS_ONE:
        for (i64 i = 0; i < count; i++) out[i] = 1;
        break;
    case TS_WAVES: write_waves(basis, series->first_row + first, count, out); break;
    case TS_STEP:
        for (i64 i = 0; i < count; i++)
            out[i] = series->first_row + first + i < (i64)basis[TS_BASIS_SOURCE] ? -1 : 0;
        break;
    case TS_RAMPS:
    case TS_TREND: write_time_basis(series, basis, first, count, out); break;
    case TS_LINE:
    case TS_SOFT_LINE:
    case TS_CURVE: write_column_basis(series, basis, first, first + count, out); break;
    default: write_day_basis(series, basis, first, count, labels, out);
    }
}
