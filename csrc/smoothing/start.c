/* Where a search for smoothing parameters starts: the values brought to about 1, a season by
 * classical decomposition, and a level and a slope by straight lines. */
#pragma once
#include "smoothing.h"

#include "../base/linalg.c"
#include "../base/statistics.h"

/* The searched parameters are the first of a model. In a search, beta is a share of alpha and gamma
 * a share of 1 - alpha, so that the usual limits are a box. */
enum { SEARCHED = TS_SLOPE + 1, GRID_POINTS = 8 };
/* The points (alpha, beta, gamma) that a search tries first. */
static const double START_GRID[GRID_POINTS][3] = {{0.3, 0, 0},     {0, 0, 0},       {0.1, 0.3, 0.2},
                                                  {0.3, 0.3, 0.3}, {0.6, 0, 0.4},   {0.6, 0.4, 0.1},
                                                  {0.9, 0, 0.5},   {0.95, 0.5, 0.5}};
/* The weight of each cycle over the one before, in the first start of a season that adapts. */
static const double FIRST_FADING = 0.7;

/* A series from its first observation on, which is row 0 here and falls in slot 0.
 *
 * z: (length), the values as (y - centre) / (2 half_unit).
 * deviations, trusts: (decomposed), from row season / 2 on. A deviation from the centred mean is
 *     already multiplied by its trust, which is 0 in a gap.
 * scratch: (length + season). */
typedef struct {
    double *z, *deviations, *trusts, *scratch;
    i64 length, decomposed, season;
    int multiplies;
    double centre, half_unit;
    double season_trust; /* below 1, the starting season is shrunk */
} smoothing_start;

static smoothing_start take_smoothing_start(i64 length, i64 season, ts_arena *arena) {
    smoothing_start start = {0};
    start.z = TAKE(arena, double, length);
    start.deviations = TAKE(arena, double, length);
    start.trusts = TAKE(arena, double, length);
    start.scratch = TAKE(arena, double, length + season);
    return start;
}

/* Writes each value's deviation from the mean of the season around it. */
static void decompose(smoothing_start *start) {
    const i64 season = start->season;
    const i64 half = season / 2;
    const double *z = start->z;
    double sum = 0;
    i64 count = 0;
    start->decomposed = season > 1 ? max_i64(start->length - 2 * half, 0) : 0;
    for (i64 t = 0; t < start->length && start->decomposed; t++) {
        const double leaving = t >= season ? z[t - season] : NAN;
        sum += (isnan(z[t]) ? 0 : z[t]) - (isnan(leaving) ? 0 : leaving);
        count += !isnan(z[t]) - !isnan(leaving);
        if (t < 2 * half) continue;
        /* An even season is centred by giving its two ends half a weight each. */
        const double ends = season % 2 || isnan(leaving - z[t]) ? 0 : (leaving - z[t]) / 2;
        const double value = z[t - half];
        const double trend = (sum + ends) / (double)count;
        const double trust = count < season ? 1e-3 : 1;
        const double deviation =
            start->multiplies ? value / max_f64(trend, 1e-300) - 1 : value - trend;
        start->deviations[t - 2 * half] = isnan(value) ? 0 : trust * deviation;
        start->trusts[t - 2 * half] = isnan(value) ? 0 : trust;
    }
}

/* Fills the start from `y`, whose first value is no gap. */
static void read_start(smoothing_start *start, const double *y, i64 length, i64 season,
                       int multiplies, double season_trust) {
    double *z = start->z;
    const double centre = multiplies ? 0 : y[0];
    for (i64 t = 0; t < length; t++) z[t] = y[t] / 2 - centre / 2;
    const double half_unit = largest_size(z, length);
    for (i64 t = 0; t < length; t++) {
        /* Rounding off the last bits (Veltkamp) makes the search the same in any units. */
        const double exact = z[t] / half_unit;
        const double spread = exact * 16385;
        z[t] = spread - (spread - exact);
    }
    start->length = length;
    start->season = season;
    start->multiplies = multiplies;
    start->centre = centre;
    start->half_unit = half_unit;
    start->season_trust = season_trust;
    decompose(start);
}

/* Writes the starting slots, (season). Each cycle counts `fading` times as much as the last. */
static void start_season(const smoothing_start *start, double fading, double *slots) {
    const i64 season = start->season;
    double *weights = start->scratch;
    double weight = 1;
    clear(slots, season);
    clear(weights, season);
    const i64 half = season / 2;
    for (i64 first = 0; first < start->decomposed; first += season) {
        if (start->trusts[first] > 0) weight = max_f64(weight * fading, 1e-9);
        const i64 count = min_i64(season, start->decomposed - first);
        for (i64 i = 0; i < count; i++) {
            const i64 slot = i + half < season ? i + half : i + half - season;
            slots[slot] += weight * start->deviations[first + i];
            weights[slot] += weight * start->trusts[first + i];
        }
    }
    for (i64 slot = 0; slot < season; slot++)
        slots[slot] = weights[slot] > 0 ? slots[slot] / weights[slot] : 0;
    const double mean = mean_of(slots, season);
    for (i64 slot = 0; slot < season; slot++) {
        const double effect = start->season_trust * (slots[slot] - mean);
        slots[slot] = start->multiplies ? max_f64(1 + effect, 1e-3) : effect;
    }
}

/* The fading for a second start. The faster the season changes, the more its start should come
 * from the first cycles. */
TS_INLINE double fading_for(double alpha, double gamma_share) {
    return 1 - 0.9 * gamma_share * (1 - alpha);
}

/* Once the season is out: the slope of the whole series, and as `start` the level one row before
 * it, by a line through its first cycle. */
static straight_line start_trend(const smoothing_start *start, const double *slots) {
    double *adjusted = start->scratch;
    for (i64 first = 0; first < start->length; first += start->season) {
        const i64 count = min_i64(start->season, start->length - first);
        const double *z = start->z + first;
        for (i64 i = 0; i < count; i++)
            adjusted[first + i] = start->multiplies ? z[i] / slots[i] : z[i] - slots[i];
    }
    const straight_line early =
        fit_line(adjusted, min_i64(max_i64(start->season, 5), start->length));
    return (straight_line){early.start - early.slope, fit_line(adjusted, start->length).slope};
}

TS_INLINE int form_adapts(int form) { return form == TS_DAMPED || form == TS_HOLT; }

/* A form's starting parameters and their limits. */
typedef struct {
    double first[SEARCHED], low[SEARCHED], high[SEARCHED];
} parameter_box;

/* The starting parameters of a form and their limits, given the starting trend. */
static parameter_box box_of_form(int form, i64 season, straight_line trend) {
    parameter_box box = {
        .first = {[TS_PHI] = 1, [TS_LEVEL] = trend.start},
        .low = {[TS_PHI] = 1, [TS_LEVEL] = -INFINITY},
        .high = {[TS_ALPHA] = 0.9999, [TS_PHI] = 1, [TS_LEVEL] = INFINITY},
    };
    if (form == TS_THETA) {
        box.first[TS_SLOPE] = trend.slope / 2;
        box.low[TS_SLOPE] = trend.slope / 2;
        box.high[TS_SLOPE] = trend.slope / 2;
    }
    if (form_adapts(form)) {
        box.high[TS_BETA] = 1;
        box.high[TS_GAMMA] = season > 1 ? 1 : 0;
        box.first[TS_SLOPE] = trend.slope;
        box.low[TS_SLOPE] = -INFINITY;
        box.high[TS_SLOPE] = INFINITY;
    }
    if (form == TS_DAMPED) {
        box.first[TS_PHI] = 0.95;
        box.low[TS_PHI] = 0.8;
        box.high[TS_PHI] = 0.98;
    }
    return box;
}

/* Turns the shares of a search into the beta and gamma of a model. */
TS_INLINE void from_shares(double *parameters) {
    parameters[TS_BETA] *= parameters[TS_ALPHA];
    parameters[TS_GAMMA] *= 1 - parameters[TS_ALPHA];
}

/* Writes the model of a search's result, in the series' own units. `leading` is the number of gaps
 * before the first observation, which move the slots round. */
static void write_model(const smoothing_start *start, const double *parameters, const double *slots,
                        i64 leading, double *model) {
    copy_values(model, parameters, SEARCHED);
    from_shares(model);
    model[TS_LEVEL] = model[TS_LEVEL] * start->half_unit * 2 + start->centre;
    model[TS_SLOPE] = model[TS_SLOPE] * start->half_unit * 2;
    model[TS_MULTIPLIES] = start->multiplies;
    i64 slot = leading % start->season;
    for (i64 i = 0; i < start->season; i++) {
        model[TS_SLOTS + slot] = start->multiplies ? slots[i] : slots[i] * start->half_unit * 2;
        slot = slot + 1 < start->season ? slot + 1 : 0;
    }
}

/* Writes the model that repeats the last cycle, for a series whose first observation is `first`. */
static void write_last_season_model(double first, i64 season, double *model) {
    clear(model, TS_SLOTS + season);
    model[TS_GAMMA] = 1;
    model[TS_PHI] = 1;
    model[TS_LEVEL] = first;
}
