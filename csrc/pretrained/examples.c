/* The net's example for one step after an origin. It is built about an anchor, the latest level
 * plus the usual swing. Each move is the distance from there to another plain forecast. */
#pragma once
#include "quantile_net.h"

#include "context.c"
#include "summaries.c"

/* Both are in the step's unit. */
static const double LONGEST_MOVE = 30;
static const double FURTHEST_TARGET = 300;
/* Where each kind of move begins, after those to the levels. */
enum {
    SLOPE_MOVES = LEVELS,
    GROWTH_MOVES = SLOPE_MOVES + SLOPES,
    ANCHOR_MOVES = GROWTH_MOVES + 2,
    SEASON_MOVES = ANCHOR_MOVES + 3,
    LONG_SEASON_MOVES = SEASON_MOVES + 10
};

/* A move of m stands for the value (anchor + m unit) scale. */
typedef struct {
    double anchor, unit, scale;
} example_frame;

/* The steps that a slope is carried on for: at most a few times the span that showed it. */
TS_INLINE double reach_of(double step, double span) {
    const double furthest = 8 * span + 16;
    return step * furthest / (furthest + step);
}

/* Writes ten moves and two inputs from the same point of earlier seasons as `row`, and returns the
 * swing of the anchor. */
static double season_moves(const net_context *past, i64 row, double step, double *moves,
                           double *inputs) {
    i64 rows[CYCLES];
    const i64 count = past->season > 1 ? same_phase(past, row, rows) : 0;
    if (!count) return 0;
    const usual_phase usual = usual_at(past, rows, count);
    const double now = past->trends[past->length - 1];
    const double growth = usual.swing * growth_between(past, usual.trend, now) - usual.swing;
    const double swing = usual.swing + past->proportion * growth;
    double swings[CYCLES] = {0};
    double narrow_total = 0;
    double wide_total = 0;
    double scatter = 0;
    i64 zeros = 0;
    for (i64 k = 0; k < count; k++) {
        const double factor =
            1 + past->proportion * (growth_between(past, past->trends[rows[k]], now) - 1);
        swings[k] = factor * past->swings[rows[k]];
        narrow_total += factor * swing_around(past, rows[k], 1 + past->season / 48);
        wide_total += factor * swing_around(past, rows[k], 2 + past->season / 12);
        scatter += fabs(swings[k] - swing);
        zeros += past->values[rows[k]] == -past->base;
    }
    const double later = now + past->slopes[BLOCK_SLOPE] * reach_of(step, past->spans[BLOCK_SLOPE]);
    const double latest = past->values[rows[0]] - past->start;
    const double other_swings[] = {
        swings[0],
        swings[min_i64(1, count - 1)],
        median_of(swings, min_i64(5, count)),
        mean_of(swings, count),
        narrow_total / (double)count,
        wide_total / (double)count,
        swing + growth,
        swing * growth_between(past, now, later),
        latest,
        latest - past->values[past->length - 1 - past->season],
    };
    for (int i = 0; i < 10; i++) moves[i] = other_swings[i] - swing;
    inputs[0] = log_ratio(scatter / (double)count, past->noise);
    inputs[1] = 2 * (double)zeros / (double)count;
    return swing;
}

/* Writes eight moves and one input: what followed the same point of earlier long seasons. */
static void long_season_moves(const net_context *past, i64 row, double anchor, double *moves,
                              double *input) {
    const double *values = past->values;
    const i64 length = past->length;
    const i64 season = past->season;
    const i64 cycle_rows = long_lag(past, 1);
    const i64 wide = max_i64(cycle_rows / 12 / season, 1) * season;
    const double season_mean = mean_before(past, length, season);
    const double cycle_mean = mean_before(past, length, cycle_rows);
    const i64 fewest_cycles = max_i64((i64)((double)(row - length) / past->long_period), 1);
    double count = 0;
    double squares = 0;
    for (i64 cycles = fewest_cycles; count < LONG_CYCLES; cycles++) {
        const i64 lag = long_lag(past, cycles);
        const i64 then = row - lag;
        const i64 origin = max_i64(length - lag, 1);
        if (then >= length) continue;
        if (then < 0) break;
        const double before = mean_before(past, origin, season);
        const double shift = cycle_mean - mean_before(past, origin, cycle_rows);
        const double around = mean_from(past, then - wide / 2, wide);
        const double by_season = values[then] - before + season_mean - anchor;
        const double by_value = values[then] - values[origin - 1] - anchor;
        if (count == 0) {
            moves[0] = by_season;
            moves[1] = by_value;
        }
        moves[2] += by_season;
        moves[3] += by_value;
        moves[4] += values[then] + shift - anchor;
        moves[5] += mean_from(past, then - season / 2, season) - before;
        moves[6] += around - mean_from(past, origin - (season + wide) / 2, wide);
        moves[7] += around - past->start;
        squares += by_season * by_season;
        count++;
    }
    if (count == 0) return;
    for (int i = 2; i < 8; i++) moves[i] /= count;
    *input = log_ratio(sqrt(max_f64(squares / count - moves[2] * moves[2], 0)), past->noise);
}

/* Writes TS_CLOCK_INPUTS waves of the calendar, which are 0 for a net that does not know it. */
static void clock_inputs(const double *periods, i64 origin, i64 step, float *out) {
    if (!(periods[TS_CYCLE] > 0)) {
        memset(out, 0, TS_CLOCK_INPUTS * sizeof *out);
        return;
    }
    const double turn = 6.283185307179586;
    const double target = periods[TS_PHASE] + (double)(origin + step - 1);
    const double angle = turn * target / periods[TS_CYCLE];
    const double angles[] = {angle,
                             2 * angle,
                             3 * angle,
                             4 * angle,
                             turn * target / periods[TS_SHORT],
                             angle - turn * (double)step / max_f64(periods[TS_CYCLE], 1)};
    for (int i = 0; i < TS_CLOCK_INPUTS / 2; i++) {
        out[2 * i] = (float)sin(angles[i]);
        out[2 * i + 1] = (float)cos(angles[i]);
    }
}

/* Writes the moves to each level, along each slope, and by which growth outruns its slope. */
static void trend_moves(const net_context *past, double ahead, double *moves) {
    for (int i = 0; i < LEVELS; i++) moves[i] = past->levels[i] - past->start;
    for (int i = 0; i < SLOPES; i++)
        moves[SLOPE_MOVES + i] = past->slopes[i] * reach_of(ahead, past->spans[i]);
    for (int i = 0; i < 2; i++) {
        const double reach = reach_of(ahead, past->spans[i ? BLOCK_SLOPE : SHORT_SLOPE]);
        const double rise = clamp(past->growths[i] * reach, -3, 2);
        moves[GROWTH_MOVES + i] = (past->start + past->base) * (exp(rise) - 1 - rise);
    }
}

/* Writes the example, (TS_EXAMPLE), for a step from 1 after origin number `o`. Returns its frame.
 */
static example_frame write_example(const net_context *past, const ts_net_origins *origins, i64 o,
                                   i64 asked_step, float *example) {
    const i64 row = past->length + past->gap + asked_step - 1;
    const double ahead = (double)(past->gap + asked_step);
    /* The net has not learned of later steps than this. */
    const double step = min_f64(ahead, max_f64(max_f64(200, 2 * past->period), past->long_period));
    const double unit = past->noise * sqrt(step);
    double moves[TS_BASES] = {0};
    double seasonal[3] = {0, 0, 0};
    trend_moves(past, ahead, moves);
    const double swing = season_moves(past, row, ahead, moves + SEASON_MOVES, seasonal);
    const double anchor = past->start + swing;
    moves[ANCHOR_MOVES] = past->is_positive ? -past->base - anchor : 0;
    moves[ANCHOR_MOVES + 1] = swing;
    moves[ANCHOR_MOVES + 2] = past->last_swing;
    if (past->long_period > 0)
        long_season_moves(past, row, anchor, moves + LONG_SEASON_MOVES, seasonal + 2);
    const double per_unit = 1 / unit;
    for (int i = 0; i < TS_BASES; i++) {
        const double size = moves[i] * per_unit;
        example[i] = squashed(2 * size);
        example[TS_INPUTS + i] = (float)clamp(size, -LONGEST_MOVE, LONGEST_MOVE);
    }
    memcpy(example + TS_BASES, past->summaries, sizeof past->summaries);
    const int has_season = past->season > 1;
    const double level = past->start + past->base + past->noise;
    const double others[] = {
        seasonal[0],
        seasonal[1],
        seasonal[2],
        0.7 * log(step / 6),
        2 / step,
        2 / sqrt(step),
        has_season ? min_f64(step / past->period, 2) : 0,
        0.5 * log(step / (double)past->length) + 1,
        has_season && step > past->period,
        squashed((past->high - anchor) * per_unit),
        squashed((past->low - anchor) * per_unit),
        past->is_positive ? log_ratio(anchor + past->base, level) : 0,
    };
    float *out = example + TS_BASES + SUMMARIES;
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) *out++ = (float)others[i];
    const double *periods = origins->periods + origins->series[o] * TS_PERIODS;
    clock_inputs(periods, origins->rows[o], asked_step, out);
    return (example_frame){anchor + past->base, unit, past->scale};
}

/* Writes the examples, (origins, step_count, TS_EXAMPLE), for the `steps`, (origins, step_count),
 * with their targets and their frames, as three numbers each. A target is a move, or NaN where it
 * or the past is unknown. */
static int net_examples(const ts_net_origins *origins, const i64 *steps, i64 step_count,
                        float *examples, float *targets, double *frames) {
    ts_arena arena = {0};
    net_context past = take_net_context(origins, &arena);
    for (i64 o = 0; o < origins->count && !arena.failed; o++) {
        const int has_past = read_context(&past, origins, o);
        const i64 *edges = origins->offsets + origins->series[o];
        for (i64 i = o * step_count; i < (o + 1) * step_count; i++) {
            float *example = examples + i * TS_EXAMPLE;
            example_frame frame = {NAN, NAN, NAN};
            if (has_past) frame = write_example(&past, origins, o, steps[i], example);
            else memset(example, 0, TS_EXAMPLE * sizeof *example);
            memcpy(frames + 3 * i, &frame, sizeof frame);
            targets[i] = NAN;
            const i64 place = edges[0] + origins->rows[o] + steps[i] - 1;
            if (!has_past || past.high == past.low || place >= edges[1]) continue;
            const double target =
                (origins->values[place] / frame.scale - frame.anchor) / frame.unit;
            if (!isnan(origins->values[place]))
                targets[i] = (float)clamp(target, -FURTHEST_TARGET, FURTHEST_TARGET);
        }
    }
    return arena_release(&arena, TS_OK);
}
