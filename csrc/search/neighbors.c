/* Exact nearest neighbours: picks a method by its cost, and runs queries through it.
 *
 *     exact        measures every candidate in float64; for small jobs and extreme magnitudes
 *     scan         float32 lower bounds, then the exact sum of the few groups that survive
 *     recurrence   the same, with bounds carried from one query to the next
 *     tree         prunes in float64; its cost depends on the data, so it is probed before use
 *
 * All four give the same bits. An index is built in three steps (create, grow each part, settle),
 * and is read-only afterwards, so that threads can share it.
 */
#pragma once
#include "neighbors_exact.c"
#include "neighbors_select.c"
#include "neighbors_sketch.c"
#include "neighbors_scan.c"
#include "neighbors_recurrence.c"
#include "neighbors_tree.c"
#include "local_line.c"

enum { PROBES = 12 };

struct ts_index {
    ts_library library;
    ts_workload workload;
    int method, fallback;
    double cycles; /* a query's, roughly */
    ts_arena memory;
    sketch copy;
    scan_filter scan;
    recurrence_filter recurrence;
    tree forest;
};

/* Sets the cheapest method that needs no tree, and its cycles a query. */
static void index_price(ts_index *index, i64 points) {
    const ts_library *library = &index->library;
    const ts_workload *job = &index->workload;
    const double span = (double)(library->end - library->first);
    const double terms = (double)library->terms;
    const double queries = (double)max_i64(job->queries, 1);
    const double k = (double)job->k;
    const double group = 2.0 * GROUP_VECTORS * terms + 10;
    const double filtered =
        600 + (k + 3) * (group + 80) + span / VF / 2 +
        (20000 + 8.0 * (double)library->length) * (double)library->columns / queries;
    const double scan =
        filtered + span / VF * (terms * (library->manhattan ? 1.1 : 0.6) * (1 + 4 / queries) + 1);
    const double exact = span / GROUP * group + 40 * k * log(2 + span / k);
    index->fallback = scan < exact && 2 * GROUP * k < span ? TS_SCAN : TS_EXACT;
    index->cycles = index->fallback == TS_SCAN ? scan : exact;

    const i64 delay = job->consecutive ? recurrence_delay(library) : 0;
    if (delay && index->fallback == TS_SCAN && (double)points > 0.9 * span) {
        const double steps = min_f64((double)chain_length(library, delay), queries / (double)delay);
        const double chained =
            filtered + 1.4 * (span + steps * (double)delay) / VF * (1 + terms / steps);
        if (chained < index->cycles) {
            index->fallback = TS_RECURRENCE;
            index->cycles = chained;
        }
    }
    if (job->method == TS_RECURRENCE) index->fallback = delay ? TS_RECURRENCE : TS_SCAN;
    else if (job->method == TS_SCAN || job->method == TS_EXACT) index->fallback = job->method;
}

/* Frees an index, which may be NULL. */
static void index_free(ts_index *index) {
    if (index) arena_release(&index->memory, TS_OK);
    free(index);
}

/* Begins an index, or returns NULL if memory ran out. `parts` gets the number of parts to grow
 * before it is settled. */
static ts_index *index_create(const ts_library *library, const ts_workload *workload, i64 *parts) {
    ts_index *index = calloc(1, sizeof *index);
    if (!index) return NULL;
    index->library = *library;
    index->workload = *workload;
    i64 points = 0;
    for (i64 s = library->first; s < library->end; s++) points += library->usable[s] != 0;
    index_price(index, points);
    if (!points || !library->terms) index->fallback = TS_EXACT;
    index->method = index->fallback;

    /* The more terms, the less likely a tree is to win, and the less is staked on trying one. */
    const double terms = (double)library->terms;
    const double building =
        (double)points * (5 * log2(2 + (double)points / LEAF_POINTS) + 10 * terms);
    const int promising =
        building * (1 + terms * terms / 40) < index->cycles * (double)workload->queries;
    if (points && library->terms && library->terms <= TREE_MAX_TERMS &&
        (workload->method == TS_TREE || (workload->method == TS_AUTO && promising))) {
        index->method = TS_TREE;
        tree_plant(&index->forest, library, points, &index->memory);
    }
    *parts = index->forest.parts;
    if (!index->memory.failed) return index;
    index_free(index);
    return NULL;
}

/* Grows one part of the index's tree. Threads may grow different parts at once. */
static void index_grow(ts_index *index, i64 part) {
    tree_grow(&index->forest, &index->library, part);
}

/* The tree's cycles a query, measured on some of its own points. */
static double probe_tree(ts_index *index) {
    const ts_library *library = &index->library;
    const i64 k = index->workload.k;
    const i64 apart = max_i64(index->workload.exclude, 8);
    double point[TREE_MAX_TERMS];
    double *sums = TAKE(&index->memory, double, k);
    i64 *indices = TAKE(&index->memory, i64, k);
    i64 cycles = 0;
    const i64 budget = (i64)(index->cycles * PROBES);
    const i64 points = index->forest.leaf_start[index->forest.leaves];
    for (i64 probe = 0; probe < PROBES && cycles < budget && !index->memory.failed; probe++) {
        const i64 s = index->forest.order[(2 * probe + 1) * points / (2 * PROBES)];
        read_point(library, s, point);
        const ts_query query = {point,     library->first, library->end,
                                s - apart, s + apart + 1,  NULL};
        nearest best = nearest_start(library, &query, k, sums, indices);
        cycles += 100 * k + search_tree(&index->forest, &best, -1, budget - cycles);
    }
    return (double)cycles / PROBES;
}

/* Keeps the tree only if it is the quickest, and builds any filter. Writes the method and its
 * cycles a query. */
static int index_settle(ts_index *index, int *method, double *cycles) {
    const ts_library *library = &index->library;
    if (index->method == TS_TREE && index->workload.method == TS_AUTO) {
        const double probed = probe_tree(index);
        if (probed + 1 < index->cycles) {
            index->cycles = probed;
        } else {
            index->method = index->fallback;
            arena_release(&index->memory, TS_OK);
        }
    }
    if (index->method == TS_SCAN || index->method == TS_RECURRENCE) {
        if (!sketch_scale(&index->copy, library, &index->memory)) index->method = TS_EXACT;
        else if (index->method == TS_SCAN)
            scan_build(&index->scan, &index->copy, library, &index->memory);
        else
            recurrence_build(&index->recurrence, &index->copy, library, index->workload.k,
                             &index->memory);
    }
    *method = index->method;
    *cycles = index->cycles;
    return index->memory.failed ? TS_NO_MEMORY : TS_OK;
}

/* One thread's working memory for an index. */
typedef struct {
    const ts_index *index;
    float *factors, *bounds;
    select_scratch scratch;
} searcher;

/* Takes the memory for searches of up to `batch` queries at a time. */
static searcher searcher_take(const ts_index *index, i64 batch, ts_arena *arena) {
    searcher work = {index, NULL, NULL, {NULL, NULL, NULL}};
    if (index->method == TS_SCAN || index->method == TS_RECURRENCE) {
        const i64 pitch = index->method == TS_SCAN ? index->scan.pitch : index->recurrence.pitch;
        const i64 rows = round_up(min_i64(batch, max_i64(SCAN_BATCH, CHAIN_BLOCK)), SCAN_QUERIES);
        work.factors = TAKE_ZEROS(arena, float, rows * index->library.terms);
        work.bounds = TAKE(arena, float, rows *pitch);
        work.scratch = select_scratch_take(arena, pitch);
    }
    return work;
}

/* Bounds a query's search by the successors of the last query's neighbours, which are often its
 * own. */
static void seed_from_successors(nearest *best, const i64 *previous, int form) {
    shortlist list;
    double radius = 0;
    for (i64 first = 0; first < best->k; first += SHORTLIST) {
        list.count = min_i64(SHORTLIST, best->k - first);
        for (i64 i = 0; i < list.count; i++) {
            const i64 s = previous[first + i] + 1;
            if (!s || !in_reach(&best->query, s) || !best->library->usable[s]) return;
            list.indices[i] = s;
        }
        if (form == ABSOLUTE_VALUES) measure_listed(&list, best, ABSOLUTE_VALUES);
        else measure_listed(&list, best, SQUARES);
        for (i64 i = 0; i < list.count; i++) radius = max_f64(list.sums[i], radius);
    }
    nearest_restart(best, radius);
}

/* Whether the tree's leaves are too many to stay in the cache. */
TS_INLINE int is_out_of_cache(const ts_index *index) {
    return index->forest.leaves * LEAF_POINTS * index->library.terms >= 1 << 18;
}

/* Fills and sorts up to SCAN_BATCH lists. */
static void search_batch(const searcher *work, nearest *best, i64 count) {
    const ts_index *index = work->index;
    if (index->method == TS_SCAN)
        search_scan(&index->scan, &index->copy, best, count, work->factors, work->bounds,
                    &work->scratch);
    const i64 terms = index->library.terms;
    for (i64 q = 0; q < count; q++) {
        if (index->method == TS_TREE) {
            if (q + 1 < count && is_out_of_cache(index))
                tree_prefetch(&index->forest, terms,
                              home_leaf(&index->forest, best[q + 1].query.point));
            if (q && index->workload.consecutive)
                seed_from_successors(best + q, best[q - 1].indices, index->forest.form);
            search_tree(&index->forest, best + q, -1, INT64_MAX);
        } else if (index->method != TS_SCAN) {
            search_exact(best + q);
        }
        nearest_finish(best + q);
    }
}

/* The list for query q of a job, whose point is copied to `point` if it is named by its place. */
TS_INLINE nearest job_query(const ts_library *library, const ts_search *job, i64 q, double *point) {
    ts_query query = {point, library->first, library->end, 0, 0, NULL};
    if (job->places) {
        const i64 t = job->places[q];
        read_point(library, t, point);
        if (job->causal) query.end = t + 1;
        if (job->exclude >= 0) {
            query.skip_first = t - job->exclude;
            query.skip_end = t + job->exclude + 1;
        }
    } else {
        query.point = job->points + q * library->terms;
    }
    for (i64 j = 0; j < library->terms; j++)
        if (isnan(query.point[j])) query.end = query.first;
    return nearest_start(library, &query, job->k, job->distances + q * job->k,
                         job->indices + q * job->k);
}

/* Answers consecutive queries by the recurrence: those a delay apart, in chains. `point` is scratch
 * of shape (terms). */
static void search_chains(const searcher *work, const ts_search *job, double *point,
                          ts_arena *arena, const ts_stop *stop) {
    const ts_index *index = work->index;
    const i64 delay = index->recurrence.delay;
    chain run = chain_take(&index->recurrence, &index->copy, &index->library, work->bounds, arena);
    if (arena->failed) return;
    for (i64 phase = 0; phase < min_i64(delay, job->count); phase++) {
        const i64 total = (job->count - phase + delay - 1) / delay;
        const i64 chains = (total + index->recurrence.longest - 1) / index->recurrence.longest;
        for (i64 c = 0; c < chains; c++) {
            const i64 first = phase + c * total / chains * delay;
            const i64 count = (c + 1) * total / chains - c * total / chains;
            chain_start(&run, job->places[first], count,
                        job->causal ? job->places[first] + 1 : INT64_MAX);
            for (i64 step = 0; step < count; step++) {
                if (stop_requested(stop)) return;
                if (step % CHAIN_BLOCK == 0)
                    chain_advance(&run, step, min_i64(CHAIN_BLOCK, count - step));
                nearest best = job_query(&index->library, job, first + step * delay, point);
                const bound_row row = chain_row(&run, step);
                search_bounded(&best, &row, &work->scratch);
                nearest_finish(&best);
            }
        }
    }
}

/* Whether the queries are so many, and the tree so large, that they are best answered leaf by leaf.
 */
static int worth_sorting(const ts_index *index, const ts_search *job) {
    return index->method == TS_TREE && is_out_of_cache(index) && job->count > index->forest.leaves;
}

/* Answers the queries in the order of their home leaves. `point` is scratch of shape (terms). */
static void search_by_leaf(const ts_index *index, const ts_search *job, double *point,
                           ts_arena *arena, const ts_stop *stop) {
    const tree *forest = &index->forest;
    const ts_library *library = &index->library;
    i64 *homes = TAKE(arena, i64, job->count);
    i64 *order = TAKE(arena, i64, job->count);
    i64 *ends = TAKE_ZEROS(arena, i64, forest->leaves + 1);
    if (arena->failed) return;
    /* Level by level, so that no query waits for its own last load. */
    memset(homes, 0, (size_t)job->count * sizeof *homes);
    for (i64 half = forest->leaves / 2; half; half /= 2)
        for (i64 q = 0; q < job->count; q++) {
            const plane *cut = forest->planes + homes[q] + half;
            const double value = job->places
                                     ? library->values[job->places[q] + library->offsets[cut->term]]
                                     : job->points[q * library->terms + cut->term];
            homes[q] += half & -(i64)(value >= cut->pivot);
        }
    for (i64 q = 0; q < job->count; q++) ends[1 + homes[q]]++;
    for (i64 leaf = 0; leaf < forest->leaves; leaf++) ends[leaf + 1] += ends[leaf];
    for (i64 q = 0; q < job->count; q++) order[ends[homes[q]]++] = q;
    for (i64 i = 0; i < job->count && !stop_requested(stop); i++) {
        if (i + 4 < job->count) {
            const i64 soon = order[i + 4];
            const i64 k = job->k;
            if (homes[soon] != homes[order[i + 3]])
                tree_prefetch(forest, library->terms, homes[soon]);
            prefetch_range(job->distances + soon * k, job->distances + soon * k + k);
            prefetch_range(job->indices + soon * k, job->indices + soon * k + k);
        }
        nearest best = job_query(library, job, order[i], point);
        search_tree(forest, &best, homes[order[i]], INT64_MAX);
        nearest_finish(&best);
    }
}

/* Writes the distances and indices, both (count, k), of the neighbours of each query, nearest
 * first. */
static int neighbors_search(const ts_index *index, const ts_search *job, const ts_stop *stop) {
    const ts_library *library = &index->library;
    ts_arena arena = {NULL, 0};
    const searcher work = searcher_take(index, job->count, &arena);
    double *points = TAKE(&arena, double, SCAN_BATCH * library->terms);
    int chained = index->method == TS_RECURRENCE && job->places;
    for (i64 q = 1; chained && q < job->count; q++) chained = job->places[q] == job->places[0] + q;
    if (arena.failed) return arena_release(&arena, TS_NO_MEMORY);

    const int sorted = worth_sorting(index, job);
    if (chained) search_chains(&work, job, points, &arena, stop);
    if (sorted) search_by_leaf(index, job, points, &arena, stop);
    const i64 batch = index->method == TS_EXACT ? 1 : SCAN_BATCH;
    for (i64 first = 0; !chained && !sorted && first < job->count && !stop_requested(stop);
         first += batch) {
        nearest best[SCAN_BATCH];
        const i64 count = min_i64(batch, job->count - first);
        for (i64 q = 0; q < count; q++)
            best[q] = job_query(library, job, first + q, points + q * library->terms);
        search_batch(&work, best, count);
    }
    if (stop_requested(stop)) return arena_release(&arena, TS_STOPPED);
    if (!library->manhattan)
        for (i64 i = 0; i < job->count * job->k; i++) job->distances[i] = sqrt(job->distances[i]);
    return arena_release(&arena, TS_OK);
}
