/* A Bayesian regression on groups of terms, about a wandering level with autoregressive errors.
 * docs/regression.md gives the method. Each kernel does the series [first, end) of a panel.
 * The layouts below are part of the file format; tsfast/base/regression_specs.py repeats them. */
#ifndef TS_REGRESSION_H
#define TS_REGRESSION_H

#include "../base/common.h"

enum {
    TS_MOST_LAGS = 6,
    TS_BENDS = 6,
    TS_DATE_KINDS = 8,
    TS_SHAPE_KNOTS = 15,
    TS_SPREAD_FEATURES = 11,
    TS_MOST_BASIS_TERMS = 64,
    TS_MOST_FITTED_TERMS = 400,
    TS_MOST_FITTED_GROUPS = 160
};

/* A basis is a few functions of the row. What its two parameters mean depends on its kind. */
enum { TS_BASIS_KIND, TS_BASIS_SIZE, TS_BASIS_SOURCE, TS_BASIS_OPTION, TS_BASIS };
enum {
    TS_ONE,
    TS_WAVES,     /* source: the period; option: the power by which higher harmonics shrink */
    TS_RAMPS,     /* a random walk over the training rows, in straight pieces */
    TS_TREND,     /* a straight line over the training rows */
    TS_STEP,      /* source: a row; -1 before it, and 0 from it on */
    TS_WEEKDAYS,  /* a flag for each */
    TS_WEEKEND,   /* a flag for both days, and their difference */
    TS_HOLIDAY,   /* source: the name, or -1 for any; option: 1 before it, 0 on it, -1 after it */
    TS_DATE,      /* source: a kind of date, as dates.c numbers them; option: its label */
    TS_LINE,      /* source: the column; option: the rows of its running mean, or -1 for a lag */
    TS_SOFT_LINE, /* the same, with its ends pulled in */
    TS_CURVE,     /* the same, for what a line cannot follow */
    TS_BASIS_KINDS
};

/* A group's terms are the products of two bases' functions, and share one prior variance. It stays
 * in the fit while its evidence is over `hurdle` times that of noise. A screened one is fitted
 * only once the errors show that it is needed. `doubt` is a lone coefficient's variance. */
enum {
    TS_GROUP_LEFT = 0,
    TS_GROUP_RIGHT = TS_BASIS,
    TS_GROUP_PART = 2 * TS_BASIS,
    TS_GROUP_HURDLE,
    TS_GROUP_SCREEN,
    TS_GROUP_DOUBT,
    TS_GROUP
};
enum {
    TS_PART_TREND = 1,
    TS_PART_SEASONS = 2,
    TS_PART_SMOOTH_SEASONS = 4,
    TS_PART_DATES = 8,
    TS_PART_HOLIDAYS = 16,
    TS_PART_COLUMNS = 32,
    TS_PART_SPARSE_SEASONS = 64,
    TS_PART_SHIFTS = 128,
    TS_EXPLAINED_PARTS = TS_PART_DATES | TS_PART_HOLIDAYS | TS_PART_COLUMNS |
        TS_PART_SPARSE_SEASONS | TS_PART_SHIFTS,
    TS_ALL_PARTS = 255
};

/* What the caller settles for a series. Unused lags are 0, and come last. */
enum {
    TS_SET_IS_LOGGED,
    TS_SET_IS_ROBUST,
    TS_SET_IS_DAILY_OR_FINER,
    TS_SET_SCREENS_DATES,
    TS_SET_SPREAD_PERIOD,
    TS_SET_SPREAD_STEPS,
    TS_SET_VOLATILITY_ROWS,
    TS_SET_LARGEST_GAIN,
    TS_SET_FIRST_AR,    /* the guess at the first lag's weight that a fit starts from */
    TS_SET_AGEING,      /* 1 over the age at which a row counts half */
    TS_SET_LONG_SEASON, /* the longest, in whole rows, or 0 */
    TS_SET_LAGS,
    TS_SETTINGS = TS_SET_LAGS + TS_MOST_LAGS
};

/* What a fit learns of a series, besides its coefficients. */
enum {
    TS_FIT_START, /* the first row that had a value */
    TS_FIT_LAST,  /* and the last */
    TS_FIT_SEASON_PARAMETERS,
    TS_FIT_TREND_SLOPE,
    TS_FIT_LEVEL_VARIANCE, /* of a step of the level, over that of the noise */
    TS_FIT_GAIN,
    TS_FIT_TYPICAL_SHOCK,
    TS_FIT_EXPLAINED_SHARE, /* of what would be shocks without the dates, holidays and columns */
    TS_FIT_TREND_SHARE,     /* likewise without the trend */
    TS_FIT_EFFECT_CENTRES,
    TS_FIT_EFFECT_UNITS = TS_FIT_EFFECT_CENTRES + 2,
    TS_FIT_AR = TS_FIT_EFFECT_UNITS + 2,
    TS_FIT_SPREAD = TS_FIT_AR + TS_MOST_LAGS,
    TS_FIT_SHAPE = TS_FIT_SPREAD + TS_SPREAD_FEATURES,
    TS_FIT = TS_FIT_SHAPE + TS_SHAPE_KNOTS
};

/* What a fit learns of a column. The centre and the unit are shares of its range, from its low. */
enum {
    TS_COLUMN_LOW,
    TS_COLUMN_HIGH,
    TS_COLUMN_CENTRE,
    TS_COLUMN_UNIT,
    TS_COLUMN_DISTINCT,
    TS_COLUMN_SLOWNESS,
    TS_COLUMN_SLOPE_BELOW,
    TS_COLUMN_SLOPE_ABOVE,
    TS_COLUMN_BLANK_DOUBT,
    TS_COLUMN_KNOTS,
    TS_COLUMN_BEND_INTERCEPTS = TS_COLUMN_KNOTS + TS_BENDS,
    TS_COLUMN_BEND_SLOPES = TS_COLUMN_BEND_INTERCEPTS + TS_BENDS,
    TS_COLUMN = TS_COLUMN_BEND_SLOPES + TS_BENDS
};

/* The rows of a panel, which may run on past each series' last value.
 *
 * values: by `offsets`, with NaN for a gap.
 * x: (columns, offsets[count]).
 * days: the day from 1970 of each row and of one more. A series' own begin at its entry in
 *     `day_starts`, which is -1 if it has none, so that series on one calendar share them.
 * holiday_days, holiday_names: (holidays), by ascending day.
 * first_row: the number of each series' first row, from which seasons count. */
typedef struct {
    const double *values, *x;
    const i64 *offsets, *days, *day_starts, *holiday_days, *holiday_names;
    i64 count, columns, holidays, first_row, first, end;
} ts_regression_rows;

/* By series: settings (TS_SETTINGS), fits (TS_FIT) and columns (columns, TS_COLUMN). A series'
 * groups and coefficients begin at its entries in the two arrays of starts. */
typedef struct {
    const double *settings;
    double *fits, *columns, *groups, *coefficients;
    const i64 *group_starts, *coefficient_starts;
    i64 *group_counts;
} ts_regressions;

/* The groups that a series may use are the rows [starts[i], ends[i]) of `groups`. */
typedef struct {
    const double *groups;
    const i64 *starts, *ends;
    const double *knots; /* the probabilities of the errors' shape, and then their normal scores */
} ts_regression_plans;

/* Series i is forecast from rows[starts[i]] to rows[starts[i + 1] - 1], which ascend. */
typedef struct {
    const i64 *rows, *starts;
    i64 h, parts;
} ts_regression_origins;

/* What the regression sees of u = (y - centre) / unit: log(1 + u), the root of u, its inverse
 * hyperbolic sine, or u itself as a rate, which an effect multiplies by one plus itself. */
enum { TS_FORM_LOG, TS_FORM_ROOT, TS_FORM_ASINH, TS_FORM_RATE, TS_TRANSFORM_FORMS };

/* The scales of a table of (rows, width) values, each row of which belongs to its entry in `series`.
 * The other arrays are by series. `highs` holds the highest training value, once transformed. */
typedef struct {
    const i64 *forms;
    const double *centres, *units, *highs;
    const i64 *series;
    i64 rows, width;
} ts_transforms;

#define TS_REGRESSION_KERNELS(KERNEL)                                                       \
    KERNEL(int, regression_fit, (const ts_regression_rows *, const ts_regression_plans *, \
           const ts_regressions *, const ts_stop *)) \
    KERNEL(int, regression_effects, (const ts_regression_rows *, const ts_regressions *, \
           const i64 *from_rows, i64 parts, double *effects, const ts_stop *))  \
    KERNEL(int, regression_forecast, (const ts_regression_rows *, const ts_regressions *, \
           const ts_regression_origins *, double *centres, double *spreads, const ts_stop *)) \
    KERNEL(void, transform_forward, (const ts_transforms *, const double *y, double *out)) \
    KERNEL(void, transform_shift, (const ts_transforms *, const double *y, const double *effects, \
           i64 sharers, double sign, double *out)) \
    KERNEL(void, transform_quantiles, (const ts_transforms *, const double *deviations, \
           const double *centres, i64 sharers, double *out))

#endif
