/* The effects of weekdays, holidays and dates on a daily series, by medians about a running one. */

enum { LEVEL_REACH = 14 };

typedef struct {
    double *z, *rest, *gathered, *scratch;
    i64 *edges;
} date_work;

/* `rest` becomes `z` less its running median. */
static void take_level_out(const double *z, i64 n, double *rest) {
    double window[2 * LEVEL_REACH + 2];
    for (i64 t = -LEVEL_REACH, count = 0; t < n; t++) {
        const i64 leaving = t - LEVEL_REACH - 1, coming = t + LEVEL_REACH;
        if (leaving >= 0 && !isnan(z[leaving])) remove_sorted(window, count--, z[leaving]);
        if (coming < n && !isnan(z[coming])) insert_sorted(window, count++, z[coming]);
        if (t >= 0)
            rest[t] = count ? z[t] - (window[(count - 1) / 2] + window[count / 2]) / 2 : NAN;
    }
}

/* A robust standard deviation about `centre`, which is not zero where most values tie. */
static double robust_spread(const double *values, i64 n, double centre, double *scratch) {
    i64 count = 0;
    double sum = 0;
    for (i64 t = 0; t < n; t++)
        if (!isnan(values[t])) sum += scratch[count++] = fabs(values[t] - centre);
    if (!count) return 0;
    const double middle = 1.48 * select_median(scratch, count), mean = sum / (double)count;
    return middle > 0.05 * mean ? middle : 1.25 * mean;
}

/* Two values have to agree, and one alone shows nothing. */
static double label_effect(double *values, i64 count, double spread, double evidence,
                           double *scratch) {
    if (count < 2) return 0;
    const double middle = select_median(values, count);
    const double shown = count > 2                   ? fabs(middle)
                         : values[0] * values[1] > 0 ? fabs(smaller_of(values[0], values[1]))
                                                     : 0;
    if (count > 2) spread = max_f64(spread, robust_spread(values, count, middle, scratch));
    const double score = shown * sqrt((double)count) / (1.25 * spread + 1e-300);
    return middle * clamp((score - evidence) / 1.5, 0, 1);
}

/* Finds one kind's effects anew, and takes their change out of `z` and `rest`. */
static void refit_kind(const ts_date_labels *dates, i64 kind, const date_work *work,
                       double *effects) {
    const i64 *labels = dates->labels + kind * dates->days;
    const double spread = robust_spread(work->rest, dates->days, 0, work->scratch);
    i64 *edges = work->edges;
    memset(edges, 0, (size_t)(dates->count + 2) * sizeof *edges);
    for (i64 t = 0; t < dates->days; t++) {
        if (labels[t] < 0 || isnan(work->z[t])) continue;
        work->z[t] += effects[labels[t]], work->rest[t] += effects[labels[t]];
        edges[labels[t] + 2]++;
    }
    for (i64 label = 0; label < dates->count; label++) edges[label + 2] += edges[label + 1];
    for (i64 t = 0; t < dates->days; t++)
        if (labels[t] >= 0 && !isnan(work->z[t]))
            work->gathered[edges[labels[t] + 1]++] = work->rest[t];
    for (i64 label = 0; label < dates->count; label++)
        if (edges[label + 1] > edges[label])
            effects[label] =
                label_effect(work->gathered + edges[label], edges[label + 1] - edges[label], spread,
                             dates->evidence[kind], work->scratch);
    for (i64 t = 0; t < dates->days; t++)
        if (labels[t] >= 0) work->z[t] -= effects[labels[t]], work->rest[t] -= effects[labels[t]];
}

/* Each series has one value for each of the days. Effects add to log(y + offset), or to y. */
static int date_effects(const ts_panel *panel, const ts_date_labels *dates, double *offsets,
                        double *effects) {
    ts_arena arena = {NULL, 0};
    const i64 n = dates->days;
    double *room = TAKE(&arena, double, 4 * n);
    i64 *edges = TAKE(&arena, i64, dates->count + 2);
    if (arena.failed) return arena_release(&arena, TS_OK);
    const date_work work = {room, room + n, room + 2 * n, room + 3 * n, edges};
    for (i64 i = panel->first; i < panel->end; i++) {
        const double *y = panel->values + panel->offsets[i];
        double *own = effects + i * dates->count;
        offsets[i] = log_offset(y, n, work.scratch);
        const double unit = isinf(offsets[i]) ? largest_size(y, n) : 1;
        for (i64 t = 0; t < n; t++) work.z[t] = softly_logged(y[t], offsets[i]) / unit;
        clear(own, dates->count);
        for (int round = 0; round < 2; round++)
            for (i64 kind = 0; kind < dates->kinds; kind++) {
                if (kind == 0 || (kind == 1 && !round)) take_level_out(work.z, n, work.rest);
                refit_kind(dates, kind, &work, own);
            }
        for (i64 label = 0; label < dates->count; label++)
            own[label] = fabs(own[label]) > 1e-9 ? own[label] * unit : 0;
    }
    return arena_release(&arena, TS_OK);
}
