/* How a column's effect goes on beyond the range that it had in training. */
#pragma once
#include "regression.h"

#include "bases.c"

/* The effect of a group of one column at the end of training, at a share of the column's range. */
static double column_effect_at(const double *column, const double *group,
                               const double *coefficients, double share) {
    const double z = standard_of_share(column, share);
    const i64 left_size = (i64)group[TS_GROUP_LEFT + TS_BASIS_SIZE];
    const double *right = group + TS_GROUP_RIGHT;
    double effect = 0;
    for (i64 term = 0; term < group_size(group); term++) {
        double value = group[TS_BASIS_KIND] == TS_CURVE ? bend_at(column, term % left_size, z) : z;
        if (right[TS_BASIS_KIND] == TS_RAMPS)
            value *= ramp_at(1, (double)(term / left_size), right[TS_BASIS_SIZE]);
        effect += coefficients[term] * value;
    }
    return effect;
}

/* The slope, over the column's range, at which its effect goes on past `effects[3]`, given those at
 * four even places. A rise in logarithms is the slower of two straight lines in the values' units:
 * from the place before, and from the lowest place. */
static double slope_beyond(const regression_series *series, const double *effects) {
    const double rise = effects[3] - effects[2];
    if (rise <= 0 || !series->settings[TS_SET_IS_LOGGED]) return 3 * rise;
    int lowest = 2;
    for (int place = 1; place >= 0; place--)
        if (effects[place] < effects[lowest]) lowest = place;
    return min_f64(-expm1(-rise) * 3, -expm1(effects[lowest] - effects[3]) * 3 / (3 - lowest));
}

/* Notes a column's slopes beyond both ends of its range, and the doubt that a blank brings. */
static void describe_column_effect(const regression_series *series, i64 number) {
    double *column = series->columns + number * TS_COLUMN;
    double upwards[4] = {0};
    const double *coefficients = series->coefficients;
    for (i64 place = 0; place < *series->group_count; place++) {
        const double *group = series->groups + place * TS_GROUP;
        const double kind = group[TS_GROUP_LEFT + TS_BASIS_KIND];
        const double right_kind = group[TS_GROUP_RIGHT + TS_BASIS_KIND];
        const int is_own =
            (kind == TS_LINE || kind == TS_CURVE) && group[TS_BASIS_SOURCE] == (double)number;
        if (is_own && (right_kind == TS_ONE || right_kind == TS_RAMPS))
            for (int i = 0; i < 4; i++)
                upwards[i] += column_effect_at(column, group, coefficients, i / 3.0);
        if (is_own && group_size(group) == 1 && group[TS_BASIS_OPTION] == 0)
            column[TS_COLUMN_BLANK_DOUBT] = coefficients[0] * coefficients[0];
        coefficients += group_size(group);
    }
    const double downwards[4] = {upwards[3], upwards[2], upwards[1], upwards[0]};
    column[TS_COLUMN_SLOPE_ABOVE] = slope_beyond(series, upwards);
    column[TS_COLUMN_SLOPE_BELOW] = -slope_beyond(series, downwards);
}
