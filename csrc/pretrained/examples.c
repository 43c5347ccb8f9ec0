/* The net's example for one step after an origin. */

#define LONGEST_MOVE 30.0 /* in the step's unit */
#define FURTHEST_TARGET 300.0

/* A slope is carried on for at most a few times the span that showed it. */
TS_INLINE double
reach_of(double step, double span) {
    return step / (1 + step / (8 * span + 16));
}

/* Writes ten moves and two inputs, and returns the swing of the anchor. */
static double season_moves(const net_context *c, i64 row, double step, double *moves,
                           double *inputs) {
    i64 rows[ROUNDS];
    const i64 count = c->m > 1 ? same_phase(c, row, rows) : 0;
    if (!count) return 0;
    double level, swings[ROUNDS], smooth[2] = {0, 0}, scatter = 0, zeros = 0;
    const double plain = usual_swing(c, rows, count, &level), now = c->level[c->n - 1];
    const double grown = plain * growth_between(c, level, now);
    const double swing = plain + c->proportion * (grown - plain);
    for (i64 k = 0; k < count; k++) {
        const double factor = 1 + c->proportion * (growth_between(c, c->level[rows[k]], now) - 1);
        swings[k] = factor * c->swing[rows[k]];
        smooth[0] += factor * swing_around(c, rows[k], 1 + c->m / 48);
        smooth[1] += factor * swing_around(c, rows[k], 2 + c->m / 12);
        scatter += fabs(swings[k] - swing);
        zeros += c->v[rows[k]] == -c->base;
    }
    const double later = now + c->slopes[4] * reach_of(step, c->spans[4]);
    const double found[] = {
        swings[0],
        swings[min_i64(1, count - 1)],
        median_of(swings, min_i64(5, count)),
        mean_of(swings, count),
        smooth[0] / (double)count,
        smooth[1] / (double)count,
        swing + grown - plain,
        swing * growth_between(c, now, later),
        c->v[rows[0]] - c->start,
        c->v[rows[0]] - c->v[c->n - 1 - c->m] - c->start,
    };
    for (int i = 0; i < 10; i++) moves[i] = found[i] - swing;
    inputs[0] = log_ratio(scatter / (double)count, c->noise);
    inputs[1] = 2 * zeros / (double)count;
    return swing;
}

/* Writes eight moves and one input: what followed the same point of earlier long seasons. */
static void long_season_moves(const net_context *c, i64 row, double anchor, double *moves,
                              double *input) {
    const i64 n = c->n, m = c->m, length = long_lag(c, 1), wide = max_i64(length / 12 / m, 1) * m;
    const double now = mean_before(c, n, m), all_now = mean_before(c, n, length);
    double count = 0, squares = 0;
    for (i64 k = max_i64((i64)((double)(row - n) / c->long_period), 1); count < LONG_ROUNDS; k++) {
        const i64 lag = long_lag(c, k), then = row - lag, origin = max_i64(n - lag, 1);
        if (then >= n) continue;
        if (then < 0) break;
        const double before = mean_before(c, origin, m),
                     shift = all_now - mean_before(c, origin, length);
        const double around = mean_from(c, then - wide / 2, wide);
        const double by_season = c->v[then] - before + now - anchor;
        const double by_value = c->v[then] - c->v[origin - 1] - anchor;
        if (!count++) moves[0] = by_season, moves[1] = by_value;
        moves[2] += by_season;
        moves[3] += by_value;
        moves[4] += c->v[then] + shift - anchor;
        moves[5] += mean_from(c, then - m / 2, m) - before;
        moves[6] += around - mean_from(c, origin - (m + wide) / 2, wide);
        moves[7] += around - c->start;
        squares += by_season * by_season;
    }
    if (count == 0) return;
    for (int i = 2; i < 8; i++) moves[i] /= count;
    *input = log_ratio(sqrt(max_f64(squares / count - moves[2] * moves[2], 0)), c->noise);
}

static void clock_inputs(const double *periods, i64 origin, i64 step, float *out) {
    const double turn = 6.283185307179586, target = periods[TS_PHASE] + (double)(origin + step - 1);
    const double angle = periods[TS_CYCLE] > 0 ? turn * target / periods[TS_CYCLE] : 0;
    const double angles[] = {angle,
                             2 * angle,
                             3 * angle,
                             4 * angle,
                             turn * target / periods[TS_SHORT],
                             angle - turn * (double)step / max_f64(periods[TS_CYCLE], 1)};
    for (int i = 0; i < TS_CLOCK_INPUTS / 2; i++) {
        out[2 * i] = periods[TS_CYCLE] > 0 ? (float)sin(angles[i]) : 0;
        out[2 * i + 1] = periods[TS_CYCLE] > 0 ? (float)cos(angles[i]) : 0;
    }
}

/* Writes the example for a step, from 1, and as its `frame` the anchor and the unit. */
static void write_example(const net_context *c, const ts_net_origins *at, i64 o, i64 asked,
                          float *example, double *frame) {
    const i64 row = c->n + c->gap + asked - 1;
    const double ahead = (double)(c->gap + asked);
    const double step = min_f64(ahead, max_f64(max_f64(200, 2 * c->period), c->long_period));
    const double unit = c->noise * sqrt(step);
    double moves[TS_BASES] = {0}, *move = moves, seasonal[3] = {0, 0, 0};
    for (int i = 0; i < LEVELS; i++) *move++ = c->levels[i] - c->start;
    for (int i = 0; i < SLOPES; i++) *move++ = c->slopes[i] * reach_of(ahead, c->spans[i]);
    for (int i = 0; i < 2; i++) {
        const double rise = clamp(c->growths[i] * reach_of(ahead, c->spans[i ? 4 : 1]), -3, 2);
        *move++ = (c->start + c->base) * (exp(rise) - 1 - rise);
    }
    const double swing = season_moves(c, row, ahead, move + 3, seasonal), anchor = c->start + swing;
    move[0] = c->positive ? -c->base - anchor : 0;
    move[1] = swing;
    move[2] = c->last_swing;
    if (c->long_period > 0) long_season_moves(c, row, anchor, move + 13, seasonal + 2);
    float *out = example;
    for (int i = 0; i < TS_BASES; i++) {
        const double size = moves[i] / unit;
        *out++ = squashed(2 * size);
        example[TS_INPUTS + i] = (float)clamp(size, -LONGEST_MOVE, LONGEST_MOVE);
    }
    memcpy(out, c->summaries, sizeof c->summaries);
    out += SUMMARIES;
    const double others[] = {
        seasonal[0],
        seasonal[1],
        seasonal[2],
        0.7 * log(step / 6),
        2 / step,
        2 / sqrt(step),
        c->m > 1 ? min_f64(step / c->period, 2) : 0,
        0.5 * log(step / (double)c->n) + 1,
        c->m > 1 && step > c->period,
        squashed((c->high - anchor) / unit),
        squashed((c->low - anchor) / unit),
        c->positive ? log_ratio(anchor + c->base, c->start + c->base + c->noise) : 0,
    };
    for (size_t i = 0; i < sizeof others / sizeof *others; i++) *out++ = (float)others[i];
    clock_inputs(at->periods + at->series[o] * TS_PERIODS, at->rows[o], asked, out);
    frame[0] = anchor + c->base;
    frame[1] = unit;
    frame[2] = c->unit;
}

/* `steps` has `each` for every origin. A target is NaN where it or the past is unknown. `frames`
 * holds three numbers an example: a target of t stands for (frame[0] + t frame[1]) frame[2]. */
static int net_examples(const ts_net_origins *at, const i64 *steps, i64 each, float *examples,
                        float *targets, double *frames) {
    ts_arena arena = {NULL, 0};
    net_context c = context_take(at, &arena);
    for (i64 o = 0; o < at->count && !arena.failed; o++) {
        const int known = read_context(&c, at, o);
        const i64 *edges = at->offsets + at->series[o];
        for (i64 i = o * each; i < (o + 1) * each; i++) {
            const i64 place = edges[0] + at->rows[o] + steps[i] - 1;
            double *frame = frames + 3 * i;
            targets[i] = NAN;
            if (!known) {
                memset(examples + i * TS_EXAMPLE, 0, TS_EXAMPLE * sizeof(float));
                frame[0] = frame[1] = frame[2] = NAN;
                continue;
            }
            write_example(&c, at, o, steps[i], examples + i * TS_EXAMPLE, frame);
            if (place >= edges[1] || isnan(at->values[place]) || c.high == c.low) continue;
            const double target = (at->values[place] / frame[2] - frame[0]) / frame[1];
            targets[i] = (float)clamp(target, -FURTHEST_TARGET, FURTHEST_TARGET);
        }
    }
    return arena_release(&arena, TS_OK);
}
