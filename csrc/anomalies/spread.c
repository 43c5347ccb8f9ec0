/* How far values stray from their baseline: by the rows since the last value that was learned from,
 * and in each tail. */
#pragma once
#include "anomalies.h"

#define LAG_COUNT 8 /* 1, 2, 4 and so on */
#define LONGEST_LAG (1 << (LAG_COUNT - 1))
#define FEWEST_ERRORS 12 /* before a variance is trusted */
#define PRIOR_PAIRS 4.0  /* that hold a persistence near 0 at first */
#define MOST_PERSISTENCE 1.2
#define PRIOR_SLOT_ERRORS 20.0 /* that hold the variance at a slot near that of all */
#define SLOT_MEMORY 100.0      /* errors */
#define TAIL_MEMORY 4000.0     /* errors */
/* The variance of twice the fourth power of a normal error on one side, and the standard errors of
 * that by which a tail must be heavier before it counts. */
#define FOURTH_POWER_VARIANCE 130.0
#define TAIL_DOUBT 1.5
/* A side widens by this factor's logarithm for each run of flags beyond its allowance. That is so
 * many times the runs that the level promises, plus a few to spare. */
#define WIDENING 0.15
#define ALLOWED_RATE 2.0
#define SPARE_RUNS 2.0

/* At one lag: the regression of a deviation on the one that many rows before, and the variance of
 * its errors. All three are means over the latest errors, of which there have been `count`. */
typedef struct {
    double count, product, square, variance;
} lag_errors;

/* The share of a deviation that is left after the lag. */
TS_INLINE double lag_persistence(const lag_errors *errors) {
    if (!(errors->square > 0)) return 0;
    const double shrunk = errors->count / (errors->count + PRIOR_PAIRS);
    return clamp(shrunk * errors->product / errors->square, 0, MOST_PERSISTENCE);
}

/* Learns from two deviations that lie the lag apart. The error is measured first, so it is out of
 * sample. */
TS_INLINE void lag_learn(lag_errors *errors, double earlier, double later, double memory) {
    const double error = later - lag_persistence(errors) * earlier;
    errors->count = min_f64(errors->count + 1, memory);
    const double gain = 1 / errors->count;
    errors->product += gain * (earlier * later - errors->product);
    errors->square += gain * (earlier * earlier - errors->square);
    errors->variance += gain * (error * error - errors->variance);
}

/* The errors at the first lag of at least `rows`. Where there are too few yet, the variance goes on
 * growing as it last did. */
static lag_errors errors_after(const lag_errors *by_lag, i64 rows) {
    int known = 0;
    while (known + 1 < LAG_COUNT && ((i64)1 << known) < rows &&
           by_lag[known + 1].count >= FEWEST_ERRORS)
        known++;
    lag_errors errors = by_lag[known];
    if (((i64)1 << known) >= rows) return errors;
    const double growth = known ? clamp(errors.variance / by_lag[known - 1].variance, 1, 2) : 2;
    for (i64 lag = (i64)1 << known; lag < rows; lag *= 2) errors.variance *= growth;
    return errors;
}

/* The errors at one slot of the short season: the mean of `count` squares, over their variance. */
typedef struct {
    double count, square;
} slot_errors;

/* How many times the variance of all the errors that of the slot is. */
TS_INLINE double slot_ratio(const slot_errors *errors) {
    return (PRIOR_SLOT_ERRORS + errors->count * errors->square) /
           (PRIOR_SLOT_ERRORS + errors->count);
}

/* Learns from one squared error, over the variance of all. */
TS_INLINE void slot_learn(slot_errors *errors, double square) {
    errors->count = min_f64(errors->count + 1, SLOT_MEMORY);
    errors->square += (square - errors->square) / errors->count;
}

/* One side of the errors, in standard deviations. `fourth_power` is twice their mean fourth power,
 * in which the other side's count as 0. `excess_runs` counts flags beyond the allowance. */
typedef struct {
    double fourth_power, excess_runs;
} error_tail;

/* Student's t, whose `scale` is in standard deviations. */
typedef struct {
    double freedom, scale;
} tail_shape;

/* The t with the tail's kurtosis, made heavier for a variance that rests on `variance_count`
 * errors. The kurtosis of t is 3 + 6 / (freedom - 4). */
TS_INLINE tail_shape tail_shape_of(const error_tail *tail, double tail_count,
                                   double variance_count) {
    const double doubt = TAIL_DOUBT * sqrt(FOURTH_POWER_VARIANCE / max_f64(tail_count, 1));
    const double excess = max_f64(tail->fourth_power - 3 - doubt, 0);
    const double heaviness = excess / (4 * excess + 6); /* 1 / freedom */
    tail_shape shape = {1 / (heaviness + 1 / variance_count), sqrt(1 - 2 * heaviness)};
    if (tail->excess_runs > SPARE_RUNS)
        shape.scale *= exp(WIDENING * (tail->excess_runs - SPARE_RUNS));
    return shape;
}

/* The standard normal point with the same tail as an error of this size, by Wallace (1959). */
TS_INLINE double normal_point(tail_shape shape, double size) {
    const double t = size / shape.scale;
    const double factor = (8 * shape.freedom + 1) / (8 * shape.freedom + 3);
    return factor * sqrt(shape.freedom * log1p(t * t / shape.freedom));
}

/* The inverse of normal_point. */
TS_INLINE double error_size(tail_shape shape, double point) {
    const double plain = point * (8 * shape.freedom + 3) / (8 * shape.freedom + 1);
    return shape.scale * sqrt(shape.freedom * expm1(plain * plain / shape.freedom));
}
