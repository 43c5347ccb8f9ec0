/* Simplex projection (Sugihara and May 1990) and the S-map (Sugihara 1994).
 *
 * Each prediction is finished before the next begins, so memory grows with the library alone. An
 * S-map over the whole library reads it in place; one over fewer neighbours copies them first.
 */
#include "edm_search.c"
#include "edm_fit.c"

typedef struct {
    edm_finder finder;
    fitter fit;
    int whole_library;
    i64 width;      /* of a row of results */
    double *copied; /* the neighbours' terms, targets and distances, a column each */
} projector;

/* Takes the memory to predict up to `count` points at a time. */
static projector projector_take(const ts_edm *model, i64 count, ts_arena *arena) {
    const ts_library *library = &model->index->library;
    projector work;
    memset(&work, 0, sizeof work);
    work.whole_library = model->linear && model->k >= library->end - 1;
    work.finder = finder_take(model, work.whole_library ? 1 : count, arena);
    work.width = model->linear ? 2 * library->terms + 4 : 2;
    if (!model->linear) return work;
    const i64 rows = work.whole_library ? library->length : round_up(model->k, VD);
    work.fit = fitter_take(library->terms, rows, arena);
    if (!work.whole_library) work.copied = TAKE(arena, double, (library->terms + 2) * rows);
    return work;
}

/* Writes the prediction and its variance to `result`. The list's distances become weights. */
static void project_simplex(const double *targets, nearest *best, double *result) {
    double *weights = best->sums;
    double total = 0;
    double sum = 0;
    double squares = 0;
    const double scale = max_f64(best->sums[0], 1e-6);
    for (i64 i = 0; i < best->filled; i++) {
        weights[i] = exp(-best->sums[i] / scale);
        total += weights[i];
        sum += weights[i] * targets[best->indices[i]];
    }
    result[0] = sum / total;
    for (i64 i = 0; i < best->filled; i++) {
        const double gap = targets[best->indices[i]] - result[0];
        squares += weights[i] * gap * gap;
    }
    result[1] = squares / total;
}

/* Copies the neighbours into columns, padded with absent rows. */
static neighbourhood copy_neighbours(const projector *work, const nearest *best) {
    const ts_library *library = work->finder.library;
    const i64 rows = round_up(best->filled, VD);
    double *targets = work->copied + library->terms * rows;
    double *distances = targets + rows;
    for (i64 i = 0; i < rows; i++) {
        const i64 row = i < best->filled ? best->indices[i] : 0;
        for (i64 j = 0; j < library->terms; j++)
            work->copied[j * rows + i] = library->values[library->offsets[j] + row];
        targets[i] = work->finder.model->targets[row];
        distances[i] = i < best->filled ? best->sums[i] : -1;
    }
    const neighbourhood near = {work->copied, targets, distances, rows, rows};
    return near;
}

/* Writes `results`, (count, width), for up to a batch of `points`, (count, terms). */
static void project_batch(const projector *work, const double *points, const i64 *times, i64 count,
                          double *results, const ts_stop *stop) {
    const ts_edm *model = work->finder.model;
    const ts_library *library = work->finder.library;
    for (i64 i = 0; i < count * work->width; i++) results[i] = NAN;
    if (work->whole_library) {
        const neighbourhood all = {library->values, model->targets, work->finder.distances,
                                   library->length, library->length};
        measure_all_neighbours(&work->finder, points, *times);
        fit_smap(&work->fit, model, &all, points, results, stop);
        return;
    }
    nearest best[SCAN_BATCH];
    find_neighbours(&work->finder, points, times, count, best);
    for (i64 q = 0; q < count; q++) {
        double *result = results + q * work->width;
        if (!best[q].filled) continue;
        if (model->linear) {
            const neighbourhood near = copy_neighbours(work, best + q);
            fit_smap(&work->fit, model, &near, points + q * library->terms, result, stop);
        } else {
            project_simplex(model->targets, best + q, result);
        }
    }
}

/* Frees the memory, and returns the status of the call. */
static int edm_finish(ts_arena *arena, const ts_stop *stop) {
    return arena_release(arena, stop_requested(stop) ? TS_STOPPED : TS_OK);
}

/* Writes `distances` and `rows`, both (count, k), with inf and -1 in the slots that cannot be
 * filled. */
static int edm_neighbors(const ts_edm *model, const double *points, const i64 *times, i64 count,
                         double *distances, i64 *rows, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const edm_finder finder = finder_take(model, 1, &arena);
    for (i64 q = 0; q < count && !arena.failed && !stop_requested(stop); q++) {
        nearest best[SCAN_BATCH];
        find_neighbours(&finder, points + q * finder.library->terms, times + q, 1, best);
        memcpy(distances + q * model->k, best->sums, (size_t)model->k * sizeof(double));
        memcpy(rows + q * model->k, best->indices, (size_t)model->k * sizeof(i64));
    }
    return edm_finish(&arena, stop);
}

/* Writes a row of `results` for each of the `points`, (count, terms), which lie at `times`. */
static int edm_project(const ts_edm *model, const double *points, const i64 *times, i64 count,
                       double *results, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const projector work = projector_take(model, count, &arena);
    const i64 batch = work.finder.batch;
    const i64 terms = work.finder.library->terms;
    for (i64 q = 0; q < count && !arena.failed && !stop_requested(stop); q += batch)
        project_batch(&work, points + q * terms, times + q, min_i64(batch, count - q),
                      results + q * work.width, stop);
    return edm_finish(&arena, stop);
}

/* Step i predicts from the terms series[start + i + lags[j]], and sets series[known + i]. */
static int edm_generate(const ts_edm *model, double *series, i64 known, const i64 *lags, i64 start,
                        i64 count, double *results, const ts_stop *stop) {
    ts_arena arena = {NULL, 0};
    const projector work = projector_take(model, 1, &arena);
    const i64 terms = work.finder.library->terms;
    double *point = TAKE(&arena, double, terms);
    for (i64 i = 0; i < count && !arena.failed && !stop_requested(stop); i++) {
        const i64 time = start + i;
        for (i64 j = 0; j < terms; j++) point[j] = series[time + lags[j]];
        project_batch(&work, point, &time, 1, results + i * work.width, stop);
        series[known + i] = results[i * work.width];
    }
    return edm_finish(&arena, stop);
}
