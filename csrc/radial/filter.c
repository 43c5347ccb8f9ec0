/* The net's answers, and an extended Kalman filter whose state is the window. */

#define PROCESS_NOISE 0.03 /* of the observations' variance */

/* Each of QUAD paths has a point, and a padded row of alphas. `slopes` is by centre. */
typedef struct {
    const ts_radial *net;
    point_strips centres;
    double *points, *alphas, *slopes;
} radial_work;

static void use_alphas(const radial_work *w, int path, const double *alphas) {
    copy_values(w->alphas + path * w->centres.strips * STRIP + w->centres.padding, alphas,
                w->net->count);
}

static radial_work radial_take(const ts_radial *net, ts_arena *arena) {
    radial_work w = {net, strips_take(net->centres, net->count, net->terms, arena), NULL, NULL,
                     NULL};
    w.points = TAKE_ZEROS(arena, double, QUAD * net->terms);
    w.alphas = TAKE_ZEROS(arena, double, QUAD *w.centres.strips *STRIP);
    w.slopes = TAKE(arena, double, w.centres.strips *STRIP);
    for (int path = 0; path < QUAD && !arena->failed; path++) use_alphas(&w, path, net->alphas);
    return w;
}

/* For the target at time t, after a `window` that has its newest value first. */
static void set_point(const radial_work *w, int path, const double *window,
                      const ts_radial_series *series, i64 t) {
    const ts_radial *net = w->net;
    double *point = w->points + path * net->terms;
    multiply(point, window, net->weights, net->dim);
    for (i64 j = 0; j < net->terms - net->dim; j++) {
        const i64 at = max_i64(min_i64(t - j % net->x_lags, series->x_length - 1), 0);
        point[net->dim + j] =
            net->weights[net->dim + j] * series->x[j / net->x_lags * series->x_length + at];
    }
}

/* A single path also leaves its `slopes`: each alpha times the cube of its unit. */
TS_INLINE void
answer_paths(const radial_work *w, const int paths, double *answers) {
    const i64 terms = w->net->terms, size = w->centres.strips * STRIP;
    double halves[QUAD], distances[QUAD * STRIP];
    vd sums[QUAD];
    for (int p = 0; p < paths; p++)
        halves[p] = half_square(w->points + p * terms, terms), sums[p] = vd_set(0);
    for (i64 at = 0; at < size; at += STRIP) {
        half_distances(&w->centres, at / STRIP, w->points, halves, 1, terms, paths, distances);
        for (int p = 0; p < paths; p++)
            for (int r = 0; r < STRIP; r += VD) {
                const vd unit = radial_unit(vd_load(distances + p * STRIP + r));
                const vd part = vd_mul(unit, vd_load(w->alphas + p * size + at + r));
                sums[p] = vd_add(sums[p], part);
                if (paths == 1) vd_store(w->slopes + at + r, vd_mul(part, vd_mul(unit, unit)));
            }
    }
    for (int p = 0; p < paths; p++)
        answers[p] = clamp(vd_total(sums[p]), w->net->low, w->net->high);
}

static double answer_one(const radial_work *w) {
    double answer;
    answer_paths(w, 1, &answer);
    return answer;
}

TS_INLINE void push_front(double *window, i64 dim, double value) {
    memmove(window + 1, window, (size_t)(dim - 1) * sizeof *window);
    window[0] = value;
}

/* Of the last single answer, by each value of the window. */
static void answer_gradient(const radial_work *w, double *lanes, double *gradient) {
    const i64 dim = w->net->dim;
    vd total = vd_set(0);
    clear(lanes, dim * VD);
    for (i64 at = 0; at < w->centres.strips * STRIP; at += 3 * VD) {
        const double *own = w->centres.values + at / STRIP * STRIP * w->net->terms + at % STRIP;
        const vd a = vd_load(w->slopes + at), b = vd_load(w->slopes + at + VD),
                 c = vd_load(w->slopes + at + 2 * VD);
        total = vd_add(total, vd_add(a, vd_add(b, c)));
        for (i64 j = 0; j < dim; j++, own += STRIP) {
            const vd sum =
                vd_fma(a, vd_load(own), vd_fma(b, vd_load(own + VD), vd_load(lanes + j * VD)));
            vd_store(lanes + j * VD, vd_fma(c, vd_load(own + 2 * VD), sum));
        }
    }
    for (i64 j = 0; j < dim; j++)
        gradient[j] = w->net->weights[j] *
                      (vd_total(vd_load(lanes + j * VD)) - vd_total(total) * w->points[j]);
}

/* The covariance is in units of the observations' variance. */
typedef struct {
    double *window, *covariance, *gradient, *shared, *lanes;
} radial_filter;

static radial_filter filter_take(i64 dim, ts_arena *arena) {
    double *room = TAKE(arena, double, dim *(dim + 3 + VD));
    if (!room) return (radial_filter){NULL, NULL, NULL, NULL, NULL};
    return (radial_filter){room, room + (3 + VD) * dim, room + dim, room + 2 * dim, room + 3 * dim};
}

/* With the window before time `end`, in which a gap takes the nearest earlier value, or else a
 * later one. */
static void filter_start(const radial_filter *f, const ts_radial *net,
                         const ts_radial_series *series, i64 end) {
    const i64 dim = net->dim;
    double held = NAN;
    for (i64 t = max_i64(end - dim, 0); t < series->length && isnan(held); t++) held = series->y[t];
    for (i64 t = end - dim; t < end; t++)
        f->window[end - 1 - t] = held = t >= 0 && !isnan(series->y[t]) ? series->y[t]
                                        : isnan(held)                  ? 0
                                                                       : held;
    for (i64 i = 0; i < dim * dim && net->noise > 0; i++) f->covariance[i] = i % (dim + 1) == 0;
}

/* Moves the window on past time t. Without noise, that takes the net only at a gap. */
static void filter_step(const radial_filter *f, const radial_work *w,
                        const ts_radial_series *series, i64 t) {
    const i64 dim = w->net->dim;
    const double seen = series->y[t];
    double *p = f->covariance, answer = seen;
    if (w->net->noise > 0 || isnan(seen)) {
        set_point(w, 0, f->window, series, t);
        answer = answer_one(w);
    }
    push_front(f->window, dim, answer);
    if (!(w->net->noise > 0)) return;
    answer_gradient(w, f->lanes, f->gradient);
    for (i64 i = 0; i < dim; i++) f->shared[i] = dot(p + i * dim, f->gradient, dim);
    const double variance = max_f64(dot(f->shared, f->gradient, dim), 0) + PROCESS_NOISE;
    const double kept = min_f64(1e4 / variance, 1); /* a long gap would let it grow without end */
    push_front(f->shared, dim, variance);
    memmove(p + dim + 1, p, (size_t)max_i64(dim * dim - dim - 1, 0) * sizeof *p);
    for (i64 i = 0; i < dim; i++) p[i] = p[i * dim] = f->shared[i];
    for (i64 i = 0; i < dim * dim && isnan(seen); i++) p[i] *= kept;
    if (isnan(seen)) return;
    add_scaled(f->window, (seen - answer) / (variance + 1), f->shared, dim);
    for (i64 i = 0; i < dim; i++)
        add_scaled(p + i * dim, -f->shared[i] / (variance + 1), f->shared, dim);
}

/* Each value as it is when it leaves the window. Gaps stay. */
static int radial_smooth(const ts_radial *net, const ts_radial_series *series, double *out,
                         const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const radial_work w = radial_take(net, &arena);
    const radial_filter f = filter_take(net->dim, &arena);
    const i64 n = series->length, dim = net->dim;
    if (arena.failed) return arena_release(&arena, TS_OK);
    filter_start(&f, net, series, min_i64(dim, n));
    for (i64 t = dim; t < n; t++) {
        if (stop_requested(stop)) return arena_release(&arena, TS_STOPPED);
        out[t - dim] = f.window[dim - 1];
        filter_step(&f, &w, series, t);
    }
    for (i64 j = 0; j < min_i64(dim, n); j++) out[n - 1 - j] = f.window[j];
    for (i64 t = 0; t < n; t++) out[t] = isnan(series->y[t]) ? NAN : out[t];
    return arena_release(&arena, TS_OK);
}
