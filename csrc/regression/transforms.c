/* The scale on which a series' effects add up, and the way back from it. regression.h lists the
 * forms. Each works on u = (y - centre) / unit, and a value gets the same bits wherever it lies. */
#pragma once
#include "regression.h"

#include "../base/elementary.h"
#include "../base/linalg.c"
#include "../base/statistics.h"

enum { TRANSFORMED_AT_ONCE = 480 };
static const double LEAST_RATE_FACTOR = 0.1;
static const double LARGEST_RESTORED = 1e300; /* as tsfast allows of any value */

/* Up to TRANSFORMED_AT_ONCE values of one series, from place `first` of the whole table. */
typedef struct {
    i64 first, count, series_end;
    int form;
    double centre, unit, high;
} transform_run;

/* Moves a run, which starts as all zeros, on to the next values. Returns whether there are any. */
static int next_transform_run(const ts_transforms *transforms, transform_run *run) {
    run->first += run->count;
    if (run->first == transforms->rows * transforms->width) return 0;
    if (run->first == run->series_end) {
        i64 row = run->first / transforms->width;
        const i64 series = transforms->series[row];
        while (row < transforms->rows && transforms->series[row] == series) row++;
        run->series_end = row * transforms->width;
        run->form = (int)transforms->forms[series];
        run->centre = transforms->centres[series];
        run->unit = transforms->units[series];
        run->high = transforms->highs[series];
    }
    run->count = min_i64(TRANSFORMED_AT_ONCE, run->series_end - run->first);
    return 1;
}

/* Writes the u of each of a run's values. */
static void write_standardised(const transform_run *run, const double *y, double *u) {
    const double centre = run->centre;
    const double unit = run->unit;
    for (i64 i = 0; i < run->count; i++) u[i] = (y[i] - centre) / unit;
    clamp_values(u, run->count, -1e100, 1e100);
}

/* Replaces each u of a run by its value in the series' own units. */
static void to_own_units(const transform_run *run, double *u) {
    const double centre = run->centre;
    const double unit = run->unit;
    for (i64 i = 0; i < run->count; i++) u[i] = u[i] * unit + centre;
    clamp_values(u, run->count, -LARGEST_RESTORED, LARGEST_RESTORED);
}

/* Replaces each u of a run by what the regression sees of it. */
static void bend_values(const transform_run *run, double *u) {
    const i64 count = run->count;
    double logs[TRANSFORMED_AT_ONCE];
    if (run->form == TS_FORM_LOG) {
        /* A negative value can come only by an update. The tangent at zero serves it. */
        for (i64 i = 0; i < count; i++) logs[i] = 1 + max_f64(u[i], 0);
        log_values(logs, count);
        for (i64 i = 0; i < count; i++) u[i] = logs[i] + min_f64(0, u[i]);
    } else if (run->form == TS_FORM_ROOT) {
        for (i64 i = 0; i < count; i++) u[i] = copysign(sqrt(fabs(u[i])), u[i]);
    } else if (run->form == TS_FORM_ASINH) {
        for (i64 i = 0; i < count; i++) logs[i] = fabs(u[i]) + sqrt(u[i] * u[i] + 1);
        log_values(logs, count);
        for (i64 i = 0; i < count; i++) u[i] = copysign(logs[i], u[i]);
    }
}

/* Undoes `bend_values`. */
static void unbend_values(const transform_run *run, double *z) {
    const i64 count = run->count;
    double powers[TRANSFORMED_AT_ONCE];
    if (run->form == TS_FORM_LOG) {
        for (i64 i = 0; i < count; i++) powers[i] = clamp(z[i], 0, 700);
        exp_values(powers, count);
        for (i64 i = 0; i < count; i++) z[i] = (powers[i] - 1) + min_f64(0, z[i]);
    } else if (run->form == TS_FORM_ROOT) {
        for (i64 i = 0; i < count; i++) z[i] *= fabs(z[i]);
    } else if (run->form == TS_FORM_ASINH) {
        for (i64 i = 0; i < count; i++) powers[i] = min_f64(700, fabs(z[i]));
        exp_values(powers, count);
        for (i64 i = 0; i < count; i++) z[i] = copysign((powers[i] - 1 / powers[i]) / 2, z[i]);
    }
}

/* Writes the values as the regression sees them. Both arrays are (rows, width). */
static void transform_forward(const ts_transforms *transforms, const double *y, double *out) {
    transform_run run = {0};
    while (next_transform_run(transforms, &run)) {
        write_standardised(&run, y + run.first, out + run.first);
        bend_values(&run, out + run.first);
    }
}

/* Writes one of `shared` for each value of a run, where `sharers` values in a row have the same. */
static void spread_over_run(const transform_run *run, const double *shared, i64 sharers,
                            double *out) {
    if (sharers == 1) {
        copy_values(out, shared + run->first, run->count);
        return;
    }
    shared += run->first / sharers;
    i64 done = 0;
    for (i64 end = sharers - run->first % sharers; done < run->count; end += sharers) {
        const double value = *shared++;
        for (const i64 stop = min_i64(end, run->count); done < stop; done++) out[done] = value;
    }
}

/* Puts effects into the u of a run (`sign` 1), or takes them out (-1). */
static void shift_values(const transform_run *run, const double *effects, double sign, double *u) {
    const i64 count = run->count;
    double factors[TRANSFORMED_AT_ONCE];
    if (run->form == TS_FORM_RATE) {
        for (i64 i = 0; i < count; i++) factors[i] = max_f64(LEAST_RATE_FACTOR, 1 + effects[i]);
        if (sign > 0) multiply(u, u, factors, count);
        else
            for (i64 i = 0; i < count; i++) u[i] /= factors[i];
    } else if (run->form == TS_FORM_LOG) {
        for (i64 i = 0; i < count; i++) factors[i] = sign * effects[i];
        clamp_values(factors, count, -40, 40);
        exp_values(factors, count);
        for (i64 i = 0; i < count; i++) u[i] += (1 + u[i]) * (factors[i] - 1);
    } else {
        bend_values(run, u);
        add_scaled(u, sign, effects, count);
        unbend_values(run, u);
    }
}

/* Writes the values, (rows, width), with effects put in (`sign` 1) or taken out (-1). `sharers`
 * values in a row have one effect. A value whose effect is 0 keeps all its bits. */
static void transform_shift(const ts_transforms *transforms, const double *y, const double *effects,
                            i64 sharers, double sign, double *out) {
    transform_run run = {0};
    while (next_transform_run(transforms, &run)) {
        const double *given = y + run.first;
        double *shifted = out + run.first;
        double run_effects[TRANSFORMED_AT_ONCE];
        spread_over_run(&run, effects, sharers, run_effects);
        if (sum_of_sizes(run_effects, run.count) == 0) {
            copy_values(shifted, given, run.count);
            continue;
        }
        write_standardised(&run, given, shifted);
        shift_values(&run, run_effects, sign, shifted);
        to_own_units(&run, shifted);
        for (i64 i = 0; i < run.count; i++) {
            const double choices[2] = {shifted[i], given[i]};
            shifted[i] = run_effects[i] == 0 ? choices[1] : choices[0];
        }
    }
}

/* Makes each z that lies beyond both its centre and `edge` go on by the logarithm of the excess.
 * `side` is 1 for above, and -1 for below. */
static void slow_down_beyond(const double *centres, i64 count, double edge, double side,
                             double *z) {
    for (i64 i = 0; i < count; i++) {
        const double limit = max_f64(side * centres[i], edge);
        if (side * z[i] > limit) z[i] = side * (limit + log(1 + (side * z[i] - limit)));
    }
}

/* Writes the values, (rows, width), that lie at `deviations` from `centres` on the regression's
 * scale. `sharers` deviations in a row have one centre. Beyond all that was seen, a quantile goes
 * on straight, or it would grow without bound. */
static void transform_quantiles(const ts_transforms *transforms, const double *deviations,
                                const double *centres, i64 sharers, double *out) {
    transform_run run = {0};
    while (next_transform_run(transforms, &run)) {
        double *z = out + run.first;
        double run_centres[TRANSFORMED_AT_ONCE];
        spread_over_run(&run, centres, sharers, run_centres);
        for (i64 i = 0; i < run.count; i++) z[i] = run_centres[i] + deviations[run.first + i];
        if (run.form == TS_FORM_LOG || run.form == TS_FORM_ASINH)
            slow_down_beyond(run_centres, run.count, run.high, 1, z);
        if (run.form == TS_FORM_ASINH)
            slow_down_beyond(run_centres, run.count, fabs(run.high), -1, z);
        unbend_values(&run, z);
        to_own_units(&run, z);
    }
}
