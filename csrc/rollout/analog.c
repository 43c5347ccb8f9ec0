/* One step of forecasting by analogues: find similar windows, and average or fit what followed. */
#pragma once
#include "rollout.h"

#include "../base/linalg.c"
#include "../search/neighbors.c"
#include "windows.c"

enum { MOST_KEPT = 1024, ROWS_AT_ONCE = 128 };

/* Room for forecasting by analogues. `wanted` neighbours are sought for each of `batch`
 * questions.
 *
 * sums, places: (batch, wanted). weights: (wanted).
 * centre, row, moments: for a local fit, each with rows of `pitch`. */
typedef struct {
    const ts_windows *windows;
    const ts_analog *settings;
    searcher search;
    ts_library direct; /* the library with the explanatory series moved on to a later target */
    i64 *offsets, wanted, batch, pitch;
    double *sums, *weights, *centre, *row, *moments;
    i64 *places;
    double *kept_sums; /* by slot: the neighbours of a direct forecast's last step */
    i64 *kept_places, *kept_counts;
} analog_work;

static analog_work analog_take(const ts_windows *windows, const ts_analog *settings, i64 batch,
                               int direct, ts_arena *arena) {
    const ts_library *library = &settings->index->library;
    const i64 terms = library->terms;
    analog_work work;
    work.windows = windows;
    work.settings = settings;
    work.wanted =
        max_i64(1, min_i64(settings->k * settings->upsample, library->end - library->first));
    work.batch = settings->index->method == TS_SCAN ? min_i64(batch, SCAN_BATCH) : 1;
    work.search = searcher_take(settings->index, work.batch, arena);
    work.offsets = TAKE(arena, i64, terms);
    work.direct = *library;
    work.sums = TAKE(arena, double, work.batch * work.wanted);
    work.places = TAKE(arena, i64, work.batch * work.wanted);
    work.weights = TAKE(arena, double, work.wanted);
    work.pitch = round_up(terms + 1, max_i64(VD, 4));
    work.centre = TAKE(arena, double, work.pitch);
    work.row = TAKE_ZEROS(arena, double, min_i64(work.wanted, ROWS_AT_ONCE) * work.pitch);
    work.moments =
        TAKE(arena, double, settings->local >= TS_LINEAR ? round_up(terms, 4) * work.pitch : 0);
    const i64 slots =
        direct && settings->gapless && library->columns == 1 && work.wanted <= MOST_KEPT ? batch
                                                                                         : 0;
    work.kept_sums = TAKE(arena, double, slots * work.wanted);
    work.kept_places = TAKE(arena, i64, slots * work.wanted);
    work.kept_counts = slots ? TAKE_ZEROS(arena, i64, slots) : NULL;
    return work;
}

/* Keeps a question's neighbours, for the later steps of a direct forecast. */
static void keep_neighbours(const analog_work *work, const nearest *best, i64 slot) {
    work->kept_counts[slot] = best->filled;
    copy_values(work->kept_sums + slot * work->wanted, best->sums, best->filled);
    memcpy(work->kept_places + slot * work->wanted, best->indices,
           (size_t)best->filled * sizeof(i64));
}

/* Fills the list with the kept neighbours, and returns whether it could. A direct forecast asks
 * about one point again and again, of a library that only loses its latest points. While none of
 * the neighbours is among those, they are still the nearest. */
static int recall_neighbours(const analog_work *work, nearest *best, const question *asked) {
    if (!work->kept_counts || asked->lead == 1) return 0;
    const i64 count = work->kept_counts[asked->slot];
    const i64 *places = work->kept_places + asked->slot * work->wanted;
    for (i64 i = 0; i < count; i++)
        if (places[i] >= best->query.end) return 0;
    best->filled = count;
    copy_values(best->sums, work->kept_sums + asked->slot * work->wanted, count);
    memcpy(best->indices, places, (size_t)count * sizeof(i64));
    return 1;
}

/* Keeps up to k neighbours, and returns how many. Interpolated points of one pass of the orbit
 * say the same thing, so only its nearest is kept. */
static i64 one_for_each_pass(nearest *best, i64 k, i64 upsample) {
    i64 kept = 0;
    for (i64 i = 0; i < best->filled && kept < k; i++) {
        int repeated = 0;
        for (i64 j = 0; j < kept; j++)
            repeated |= llabs(best->indices[j] - best->indices[i]) < upsample;
        if (repeated) continue;
        best->sums[kept] = best->sums[i];
        best->indices[kept++] = best->indices[i];
    }
    return kept;
}

/* Writes weights that sum to one, (count), for ascending distances. */
static void neighbour_weights(const ts_analog *settings, const double *distances, i64 count,
                              double *weights) {
    double mean = 0;
    double total = 0;
    for (i64 i = 0; i < count; i++) mean += distances[i] / (double)count;
    for (i64 i = 0; i < count; i++) {
        const double beyond = distances[i] - distances[0];
        if (settings->local == TS_MEAN || beyond == 0) weights[i] = 1;
        else if (settings->local == TS_SIMPLEX) weights[i] = exp(-beyond / distances[0]);
        else weights[i] = exp(-settings->theta * beyond / mean);
        total += weights[i];
    }
    for (i64 i = 0; i < count; i++) weights[i] /= total;
}

/* Writes neighbour i's offsets from the point, and then the change that followed it, (terms +
 * 1). */
TS_INLINE void read_neighbour(const analog_work *work, const nearest *best, i64 i, i64 ahead,
                              double *row) {
    const ts_library *library = best->library;
    const i64 s = best->indices[i];
    for (i64 j = 0; j < library->terms; j++)
        row[j] = library->values[s + library->offsets[j]] - best->query.point[j];
    row[library->terms] = work->windows->levels[s + ahead] - work->windows->levels[s];
}

/* Adds the rows' weighted products to a tile of the moments: four rows from j, and `vectors`
 * vectors from `column`. */
TS_INLINE void add_moment_tile(const analog_work *work, const double *weights, i64 rows, i64 j,
                               i64 column, const int vectors) {
    double *out = work->moments + j * work->pitch + column;
    vd sums[4][2];
    TS_UNROLLED_FOR (int t = 0; t < 4 * vectors; t++)
        sums[t % 4][t / 4] = vd_load(out + t % 4 * work->pitch + t / 4 * VD);
    for (i64 i = 0; i < rows; i++) {
        const double *row = work->row + i * work->pitch;
        TS_UNROLLED_FOR (int t = 0; t < 4 * vectors; t++)
            sums[t % 4][t / 4] =
                vd_add(sums[t % 4][t / 4], vd_mul(vd_set(weights[i] * row[j + t % 4]),
                                                  vd_load(row + column + t / 4 * VD)));
    }
    TS_UNROLLED_FOR (int t = 0; t < 4 * vectors; t++)
        vd_store(out + t % 4 * work->pitch + t / 4 * VD, sums[t % 4][t / 4]);
}

/* Adds the rows' weighted products to the upper triangle of the moments, in tiles that stay in
 * registers. Nothing is fused. */
static void add_moments(const analog_work *work, const double *weights, i64 rows, i64 terms) {
    for (i64 j = 0; j < terms; j += 4) {
        i64 column = j / VD * VD;
        for (; column + 2 * VD <= work->pitch; column += 2 * VD)
            add_moment_tile(work, weights, rows, j, column, 2);
        if (column < work->pitch) add_moment_tile(work, weights, rows, j, column, 1);
    }
}

/* The change from the point's own level, by weighted least squares. The ridge follows the
 * neighbours' spread, so directions that they do not explore fall back to their mean change. */
static double fit_change(const analog_work *work, const nearest *best, i64 count, i64 ahead) {
    const ts_library *library = best->library;
    const i64 terms = library->terms;
    const i64 pitch = work->pitch;
    double *centre = work->centre;
    double *row = work->row;
    double *moments = work->moments;
    double lowest = INFINITY;
    double highest = -INFINITY;
    memset(centre, 0, (size_t)pitch * sizeof *centre);
    memset(moments, 0, (size_t)(round_up(terms, 4) * pitch) * sizeof *moments);
    for (i64 i = 0; i < count; i++) {
        double *neighbour = row + i % ROWS_AT_ONCE * pitch;
        read_neighbour(work, best, i, ahead, neighbour);
        lowest = min_f64(neighbour[terms], lowest);
        highest = max_f64(neighbour[terms], highest);
        add_scaled(centre, work->weights[i], neighbour, pitch);
    }
    for (i64 first = 0; first < count; first += ROWS_AT_ONCE) {
        const i64 rows = min_i64(ROWS_AT_ONCE, count - first);
        for (i64 i = 0; i < rows; i++) {
            if (count > ROWS_AT_ONCE) read_neighbour(work, best, first + i, ahead, row + i * pitch);
            add_scaled(row + i * pitch, -1, centre, pitch);
        }
        add_moments(work, work->weights + first, rows, terms);
    }
    double spread = 0;
    for (i64 j = 0; j < terms; j++)
        spread += moments[j * pitch + j] + 1e-12 * centre[j] * centre[j];
    for (i64 j = 0; j < terms; j++)
        moments[j * pitch + j] += work->settings->ridge * spread / (double)terms;
    factor_symmetric(moments, terms, pitch, row);
    for (i64 j = 0; j < terms; j++) row[j] = moments[j * pitch + terms];
    solve_factored(moments, terms, pitch, row);
    double change = centre[terms];
    for (i64 j = 0; j < terms; j++) change -= row[j] * centre[j];
    /* Far outside what the neighbours did, the fit is not to be believed. */
    const double allowance = max_f64(highest, -lowest);
    return clamp(change, lowest - allowance, highest + allowance);
}

/* The forecast from a question's neighbours, or its last level if it has none. */
static double analog_answer(const analog_work *work, nearest *best, const question *asked, i64 h) {
    const ts_analog *settings = work->settings;
    const i64 count = settings->upsample > 1
                          ? one_for_each_pass(best, settings->k, settings->upsample)
                          : best->filled;
    if (!count) return asked->last;
    if (!best->library->manhattan)
        for (i64 i = 0; i < count; i++) best->sums[i] = sqrt(best->sums[i]);
    neighbour_weights(settings, best->sums, count, work->weights);
    if (settings->sources && asked->step >= 0) {
        const i64 at = (asked->row * h + asked->step) * settings->k;
        memcpy(settings->sources + at, best->indices, (size_t)count * sizeof(i64));
        memcpy(settings->source_weights + at, work->weights, (size_t)count * sizeof(double));
    }
    const i64 ahead = asked->lead * settings->upsample;
    if (settings->local >= TS_LINEAR) return asked->last + fit_change(work, best, count, ahead);
    const double *levels = work->windows->levels;
    double mean = 0;
    for (i64 i = 0; i < count; i++) {
        const i64 s = best->indices[i];
        mean +=
            work->weights[i] * (levels[s + ahead] - (work->windows->difference ? levels[s] : 0));
    }
    return work->windows->difference ? asked->last + mean : mean;
}

/* Finds the neighbours at a later lead by a scan, since the index holds explanatory series at
 * lead 1 only. */
static void search_unindexed(analog_work *work, nearest *best, i64 lead) {
    ts_library moved = *best->library;
    lead_offsets(work->windows, moved.columns, work->settings->upsample, lead, work->offsets);
    moved.offsets = work->offsets;
    moved.usable = NULL;
    moved.end = best->query.end;
    work->direct = moved;
    best->library = &work->direct;
    search_exact(best);
    nearest_finish(best);
}

/* Writes the answer to each of `count` questions. Their searches go in batches. */
static void analog_step(analog_work *work, const question *asked, i64 count, i64 h, double *answers,
                        const ts_stop *stop) {
    const ts_analog *settings = work->settings;
    const ts_library *library = &settings->index->library;
    nearest best[SCAN_BATCH];
    i64 waiting[SCAN_BATCH];
    i64 size = 0;
    for (i64 q = 0; q < count && !stop_requested(stop); q++) {
        const ts_query query =
            examples_query(work->windows, asked + q, settings->upsample, settings->reach);
        best[size] = nearest_start(library, &query, work->wanted, work->sums + size * work->wanted,
                                   work->places + size * work->wanted);
        const int indexed = library->columns == 1 || asked[q].lead == 1;
        if (!indexed) search_unindexed(work, best + size, asked[q].lead);
        if (!indexed || recall_neighbours(work, best + size, asked + q))
            answers[q] = analog_answer(work, best + size, asked + q, h);
        else waiting[size++] = q;
        if (size < work->batch && q + 1 < count) continue;
        if (size) search_batch(&work->search, best, size);
        for (i64 i = 0; i < size; i++) {
            if (work->kept_counts) keep_neighbours(work, best + i, asked[waiting[i]].slot);
            answers[waiting[i]] = analog_answer(work, best + i, asked + waiting[i], h);
        }
        size = 0;
    }
}
