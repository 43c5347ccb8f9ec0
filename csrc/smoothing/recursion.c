/* The recursion of exponential smoothing (Holt 1957, Winters 1960), and its forecasts.
 *
 * With base = level + phi slope, a value y is forecast as base + effect, or base * effect. Then
 *
 *     surprise = y - effect - base,  or y / effect - base
 *     level    = base + alpha surprise
 *     slope    = phi slope + beta alpha surprise
 *     effect  += gamma (y - base - effect),  or gamma (y / base - effect)
 *
 * That is one chain of dependent steps, so several models run side by side, one in each lane.
 */
#pragma once
#include "smoothing.h"

#include "../base/linalg.c"
#include "../base/statistics.h"
#include "start.c"

enum { SMOOTHER_LANES = 8 };
#define LARGEST_FORECAST 1.7e308

/* Models that have the same season, and all add it or all multiply by it. */
typedef struct {
    double at[SEARCHED][SMOOTHER_LANES]; /* the level and the slope move on with the series */
    double *slots;                       /* (season, SMOOTHER_LANES) */
    i64 season;
    int multiplies;
} smoother;

TS_INLINE i64 next_slot(i64 slot, i64 season) { return slot + 1 < season ? slot + 1 : 0; }

/* Reads one value, or a gap, into the first `lanes` models, and writes their errors. */
TS_INLINE void smoother_read(smoother *models, double y, i64 slot, int lanes, double *errors) {
    for (int lane = 0; lane < lanes; lane += VD) {
        double *effects = models->slots + slot * SMOOTHER_LANES + lane;
        const vd slope =
            vd_mul(vd_load(models->at[TS_PHI] + lane), vd_load(models->at[TS_SLOPE] + lane));
        const vd base = vd_add(vd_load(models->at[TS_LEVEL] + lane), slope);
        const vd gamma = vd_load(models->at[TS_GAMMA] + lane);
        vd effect = vd_load(effects);
        vd error = vd_set(0);
        vd surprise = vd_set(0);
        if (!isnan(y) && models->multiplies) {
            error = vd_sub(vd_set(y), vd_mul(base, effect));
            surprise = vd_sub(vd_div(vd_set(y), effect), base);
            /* The limits keep a factor usable when the series or its level falls to zero. */
            if (y > 0) {
                const vd ratio = vd_div(vd_set(y), vd_max(base, vd_set(0.01 * y)));
                effect = vd_max(vd_add(effect, vd_mul(gamma, vd_sub(ratio, effect))), vd_set(1e-3));
            }
        } else if (!isnan(y)) {
            error = vd_sub(vd_sub(vd_set(y), effect), base);
            surprise = error;
            effect = vd_add(effect, vd_mul(gamma, error));
        }
        const vd move = vd_mul(vd_load(models->at[TS_ALPHA] + lane), surprise);
        const vd turn = vd_mul(vd_load(models->at[TS_BETA] + lane), move);
        vd_store(models->at[TS_LEVEL] + lane, vd_add(base, move));
        vd_store(models->at[TS_SLOPE] + lane, vd_add(slope, turn));
        vd_store(effects, effect);
        vd_store(errors + lane, error);
    }
}

/* Puts `count` models in the first lanes, and copies of the first in the others. `slots` is room
 * for (season, SMOOTHER_LANES). */
static smoother smoother_of(const double *const *models, int count, i64 season, double *slots) {
    smoother lanes = {.slots = slots, .season = season};
    lanes.multiplies = models[0][TS_MULTIPLIES] != 0;
    for (int lane = 0; lane < SMOOTHER_LANES; lane++) {
        const double *model = models[lane < count ? lane : 0];
        for (int i = 0; i < SEARCHED; i++) lanes.at[i][lane] = model[i];
        for (i64 slot = 0; slot < season; slot++)
            slots[slot * SMOOTHER_LANES + lane] = model[TS_SLOTS + slot];
    }
    return lanes;
}

/* Makes `model` that of a series which begins after these values. */
static int smoothing_advance(const double *y, i64 length, i64 season, double *model) {
    ts_arena arena = {0};
    double *slots = TAKE(&arena, double, season * SMOOTHER_LANES);
    if (arena.failed) return arena_release(&arena, TS_OK);
    const double *given = model;
    smoother lanes = smoother_of(&given, 1, season, slots);
    double errors[SMOOTHER_LANES];
    for (i64 t = first_seen(y, length); t < length; t++)
        smoother_read(&lanes, y[t], t % season, 1, errors);
    model[TS_LEVEL] = lanes.at[TS_LEVEL][0];
    model[TS_SLOPE] = lanes.at[TS_SLOPE][0];
    for (i64 i = 0; i < season; i++)
        model[TS_SLOTS + i] = slots[(length + i) % season * SMOOTHER_LANES];
    return arena_release(&arena, TS_OK);
}

/* Room for forecasting h steps. Each model's `reaches`, (h), add up the powers of its phi. Its
 * `cycles`, (season + h), hold its slots over and over, so that any h of them lie in a row. */
typedef struct {
    double *slots, *reaches, *cycles;
} forecast_room;

static forecast_room take_forecast_room(i64 season, i64 h, ts_arena *arena) {
    forecast_room room;
    room.slots = TAKE(arena, double, season * SMOOTHER_LANES);
    room.reaches = TAKE(arena, double, h * TS_FORMS);
    room.cycles = TAKE(arena, double, (season + h) * TS_FORMS);
    return room;
}

/* The forecasts that are asked of one series: h steps from each of its ascending origins. */
typedef struct {
    const double *y;
    const i64 *origins;
    i64 count, h;
} smoothing_request;

/* Adds a share of one model's h forecasts to `out`. */
TS_INLINE void add_path(double level, double slope, const double *reaches, const double *effects,
                        const int multiplies, double share, i64 h, double *out) {
    i64 step = 0;
    for (; step + VD <= h; step += VD) {
        const vd base = vd_add(vd_set(level), vd_mul(vd_set(slope), vd_load(reaches + step)));
        const vd effect = vd_load(effects + step);
        const vd value = multiplies ? vd_mul(base, effect) : vd_add(base, effect);
        const vd held = vd_min(vd_max(value, vd_set(-LARGEST_FORECAST)), vd_set(LARGEST_FORECAST));
        vd_store(out + step, vd_add(vd_load(out + step), vd_mul(vd_set(share), held)));
    }
    for (; step < h; step++) {
        const double base = level + slope * reaches[step];
        const double value = multiplies ? base * effects[step] : base + effects[step];
        out[step] += share * clamp(value, -LARGEST_FORECAST, LARGEST_FORECAST);
    }
}

/* Brings the first `count` models' cycles up to date with the `changed` slots before `slot`. */
TS_INLINE void renew_cycles(const smoother *lanes, int count, i64 slot, i64 changed, i64 h,
                            double *cycles) {
    const i64 season = lanes->season;
    for (; changed > 0; changed--) {
        slot = slot ? slot - 1 : season - 1;
        for (int lane = 0; lane < count; lane++) {
            double *cycle = cycles + lane * (season + h);
            const double effect = lanes->slots[slot * SMOOTHER_LANES + lane];
            if (cycle[slot] == effect) continue;
            for (i64 place = slot; place < season + h; place += season) cycle[place] = effect;
        }
    }
}

/* Adds a share of the forecasts of each of up to TS_FORMS models, which all add or all multiply, to
 * an (origins, h) table. Model i's table begins `spacing` times i numbers into `out`. */
static void add_forecasts(const smoothing_request *asked, const double *const *models,
                          const double *shares, int count, i64 season, const forecast_room *room,
                          double *out, i64 spacing) {
    if (!count || !asked->count) return;
    const i64 h = asked->h;
    smoother lanes = smoother_of(models, count, season, room->slots);
    for (int lane = 0; lane < count; lane++) {
        double power = 1;
        double reach = 0;
        for (i64 step = 0; step < h; step++) {
            power = power < 1e-20 ? 0 : power * models[lane][TS_PHI];
            reach += power;
            room->reaches[lane * h + step] = reach;
        }
        for (i64 slot = 0; slot < season; slot++) room->cycles[lane * (season + h) + slot] = NAN;
    }
    double errors[SMOOTHER_LANES];
    i64 t = first_seen(asked->y, asked->origins[asked->count - 1]);
    i64 slot = t % season;
    for (i64 number = 0; number < asked->count; number++) {
        const i64 unread = asked->origins[number] - t;
        for (; t < asked->origins[number]; t++) {
            smoother_read(&lanes, asked->y[t], slot, count, errors);
            slot = next_slot(slot, season);
        }
        if (h > 1)
            renew_cycles(&lanes, count, slot, number ? min_i64(unread, season) : season, h,
                         room->cycles);
        for (int lane = 0; lane < count; lane++) {
            const double level = lanes.at[TS_LEVEL][lane];
            const double slope = lanes.at[TS_SLOPE][lane];
            const double *reaches = room->reaches + lane * h;
            const double *effects = h > 1 ? room->cycles + lane * (season + h) + slot
                                          : lanes.slots + slot * SMOOTHER_LANES + lane;
            double *path = out + lane * spacing + number * h;
            if (lanes.multiplies)
                add_path(level, slope, reaches, effects, 1, shares[lane], h, path);
            else add_path(level, slope, reaches, effects, 0, shares[lane], h, path);
        }
    }
}

/* Adds `share` of one model's forecasts from the ascending origins to `out`, (count, h). */
static int smoothing_forecast(const double *y, const double *model, i64 season, double share,
                              const i64 *origins, i64 count, i64 h, double *out) {
    ts_arena arena = {0};
    const forecast_room room = take_forecast_room(season, h, &arena);
    const smoothing_request asked = {y, origins, count, h};
    if (!arena.failed) add_forecasts(&asked, &model, &share, 1, season, &room, out, 0);
    return arena_release(&arena, TS_OK);
}
