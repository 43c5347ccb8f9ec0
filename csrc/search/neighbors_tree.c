/* A k-d tree with eight children to a node, for data of low intrinsic dimension.
 *
 * A child's box gives a lower bound by the very operations of the exact sum. Rounding is
 * monotone, so no margin is needed. Splits compare (value, time), which keeps the tree balanced
 * among duplicates, and each child knows its first and last time, which serves causal queries
 * and ties. The tree is complete: the children of node i are nodes 8 i to 8 i + 7 of the next
 * level.
 */

enum { FAN = 8, LEAF_POINTS = 64, TREE_MAX_TERMS = 64, TREE_MAX_LEVELS = 16, SPLIT_SAMPLE = 31 };

/* A leaf is measured in runs of points, of which the last is filled up with infinity. */
enum { LEAF_RUN = VD == 2 ? 16 : 32, LEAF_VECTORS = LEAF_RUN / VD, GUESS_LANES = 16 };

/* Above this, leaves are gathered from the series at each visit, to keep memory linear in it. */
#define LEAF_COPY_BYTES (40 << 20)

typedef struct {
    i64 term;
    double pivot;
} plane;

typedef struct {
    i64 parts;  /* children of the root: 2, 4 or 8; each can be grown by another thread */
    int levels; /* of nodes; the children of the last level are leaves */
    int form;
    i64 leaves;
    i64 *order, *spare; /* the points, leaf by leaf and in time order within one */
    i64 *leaf_start;
    plane *planes; /* by the first leaf on the upper side; only for finding a home leaf */
    double *boxes[TREE_MAX_LEVELS]; /* for each node and term: FAN lows, then FAN highs */
    i64 *times[TREE_MAX_LEVELS];    /* for each node: FAN first times, then FAN last */
    double *copies;                 /* for each leaf, run and term: its points' values */
} tree;

static double select_rank(double *values, int count, int rank) {
    /* Counting has no branch to mispredict, which wins at these sizes. */
    for (int i = count; i < round_up(count, VD); i++) values[i] = INFINITY;
    static const double late[2] = {0, -INFINITY};
    double chosen = -INFINITY;
    for (int i = 0; i < count; i += VD) {
        vd below = vd_set(0);
        for (int j = 0; j < count; j++)
            below = vd_count_less(below, vd_set(values[j]), vd_load(values + i));
        i64 ranks[VD];
        memcpy(ranks, &below, sizeof below);
        for (int lane = 0; lane < VD; lane++)
            chosen = max_f64(values[i + lane] + late[ranks[lane] > rank], chosen);
    }
    return chosen;
}

/* Splits order[first, end) near the median of its widest term. Both sides stay in time order. */
static i64 tree_split(const tree *forest, const ts_library *library, i64 first, i64 end,
                      plane *cut) {
    i64 *order = forest->order + first, *spare = forest->spare + first;
    const i64 count = end - first;
    cut->term = 0;
    cut->pivot = INFINITY;
    if (count < 2) return end;
    const int samples = (int)min_i64(count, count > 256 ? SPLIT_SAMPLE : 7);
    i64 picks[SPLIT_SAMPLE], picked[SPLIT_SAMPLE];
    for (int i = 0; i < samples; i++) {
        picks[i] = (i64)((i + 0.5) / samples * (double)count);
        picked[i] = order[picks[i]];
    }
    i64 chosen = 0;
    double widest = -1;
    for (i64 j = 0; j < library->terms; j++) {
        const double *term = library->values + library->offsets[j];
        double low = INFINITY, high = -INFINITY;
        for (int i = 0; i < samples; i++) {
            low = min_f64(term[picked[i]], low);
            high = max_f64(term[picked[i]], high);
        }
        const double width =
            library->weights[j] * (high - low) * (library->manhattan ? 1 : high - low);
        chosen = width > widest ? j : chosen;
        widest = max_f64(width, widest);
    }
    const double *axis = library->values + library->offsets[chosen];
    double sample[SPLIT_SAMPLE + VD];
    for (int i = 0; i < samples; i++) sample[i] = axis[picked[i]];
    const double pivot = select_rank(sample, samples, samples / 2);
    cut->term = chosen;
    cut->pivot = pivot;
    int ties_left = samples / 2;
    for (int i = 0; i < samples; i++) ties_left -= sample[i] < pivot;
    i64 tie_end = 0;
    for (int i = 0; i < samples; i++) {
        const int tie = sample[i] == pivot;
        tie_end = tie && ties_left == 0 ? picks[i] : tie_end;
        ties_left -= tie;
    }

    /* Values equal to the pivot go left before tie_end, and right from there on. */
    i64 left = partition_below(axis, nextafter(pivot, INFINITY), order, tie_end, order, spare);
    left += partition_below(axis, pivot, order + tie_end, count - tie_end, order + left,
                            spare + tie_end - left);
    memcpy(order + left, spare, (size_t)(count - left) * sizeof *order);
    return first + left;
}

/* Fills leaf_start inside [leaf, leaf + leaves), down to stretches of `grain` leaves. */
static void tree_divide(const tree *forest, const ts_library *library, i64 leaf, i64 leaves,
                        i64 grain) {
    if (leaves <= grain) return;
    i64 *start = forest->leaf_start + leaf;
    start[leaves / 2] =
        tree_split(forest, library, start[0], start[leaves], forest->planes + leaf + leaves / 2);
    tree_divide(forest, library, leaf, leaves / 2, grain);
    tree_divide(forest, library, leaf + leaves / 2, leaves / 2, grain);
}

static void tree_plant(tree *forest, const ts_library *library, i64 points, ts_arena *arena) {
    int depth = 1;
    while (points > (i64)LEAF_POINTS << depth) depth++;
    forest->form = form_of(library);
    forest->levels = (depth + 2) / 3;
    forest->leaves = (i64)1 << depth;
    forest->parts = forest->leaves >> 3 * (forest->levels - 1);
    forest->order = TAKE(arena, i64, points + 1);
    forest->spare = TAKE(arena, i64, points);
    forest->leaf_start = TAKE(arena, i64, forest->leaves + 1);
    forest->planes = TAKE(arena, plane, forest->leaves);
    for (i64 level = 0, nodes = 1; level < forest->levels; nodes *= level++ ? FAN : forest->parts) {
        forest->boxes[level] = TAKE(arena, double, nodes * library->terms * 2 * FAN);
        forest->times[level] = TAKE(arena, i64, nodes * 2 * FAN);
    }
    const i64 values = (points + forest->leaves * LEAF_RUN) * library->terms;
    forest->copies = values < LEAF_COPY_BYTES / 8 ? TAKE(arena, double, values) : NULL;
    if (arena->failed) return;

    for (i64 s = library->first, at = 0; s < library->end; s++) {
        forest->order[at] = s;
        at += library->usable[s] != 0;
    }
    forest->leaf_start[0] = 0;
    forest->leaf_start[forest->leaves] = points;
    tree_divide(forest, library, 0, forest->leaves, forest->leaves / forest->parts);
    /* The root may have fewer than FAN children. The rest lie infinitely far off. */
    for (i64 i = 0; i < library->terms * 2 * FAN; i++)
        forest->boxes[0][i] = i / FAN % 2 ? -INFINITY : INFINITY;
}

/* Each leaf may waste one run, so its place does not depend on the leaves of other parts. */
TS_INLINE double *leaf_copy(const tree *forest, i64 terms, i64 leaf) {
    return forest->copies + ((uint64_t)forest->leaf_start[leaf] / LEAF_RUN + (uint64_t)leaf) *
                                LEAF_RUN * (uint64_t)terms;
}

/* Works out the box and the times of one child of a node on `level`, and of all below it. */
static void tree_enclose(const tree *forest, const ts_library *library, int level, i64 child) {
    const i64 terms = library->terms;
    double *box = forest->boxes[level] + child / FAN * terms * 2 * FAN + child % FAN;
    i64 *times = forest->times[level] + child / FAN * 2 * FAN + child % FAN;
    times[0] = INT64_MAX;
    times[FAN] = -1;
    if (level + 1 < forest->levels) {
        for (int c = 0; c < FAN; c++) {
            tree_enclose(forest, library, level + 1, child * FAN + c);
            times[0] = min_i64(times[0], forest->times[level + 1][child * 2 * FAN + c]);
            times[FAN] = max_i64(times[FAN], forest->times[level + 1][child * 2 * FAN + FAN + c]);
        }
        const double *inner = forest->boxes[level + 1] + child * terms * 2 * FAN;
        for (i64 j = 0; j < terms; j++, inner += 2 * FAN, box += 2 * FAN) {
            box[0] = INFINITY;
            box[FAN] = -INFINITY;
            for (int c = 0; c < FAN; c++) {
                box[0] = min_f64(inner[c], box[0]);
                box[FAN] = max_f64(inner[FAN + c], box[FAN]);
            }
        }
        return;
    }
    const i64 first = forest->leaf_start[child], count = forest->leaf_start[child + 1] - first;
    const i64 *points = forest->order + first;
    if (count) {
        times[0] = points[0];
        times[FAN] = points[count - 1];
    }
    for (i64 j = 0; j < terms; j++, box += 2 * FAN) {
        const double *term = library->values + library->offsets[j];
        vd low = vd_set(INFINITY), high = vd_set(-INFINITY);
        for (i64 i = 0; i < count; i += LEAF_RUN) {
            double spare[LEAF_RUN];
            double *run =
                forest->copies ? leaf_copy(forest, terms, child) + i * terms + j * LEAF_RUN : spare;
            TS_UNROLLED_FOR (int v = 0; v < LEAF_VECTORS; v++) {
                double lanes[VD];
                for (int lane = 0; lane < VD; lane++)
                    lanes[lane] = term[points[min_i64(i + v * VD + lane, count - 1)]];
                const vd value = vd_load(lanes);
                low = vd_min(low, value), high = vd_max(high, value);
                vd_store(run + v * VD, value);
            }
            for (i64 lane = count - i; lane < LEAF_RUN && !j; lane++) run[lane] = INFINITY;
        }
        box[0] = vd_lowest(low);
        box[FAN] = vd_highest(high);
    }
}

static void tree_grow(const tree *forest, const ts_library *library, i64 part) {
    const i64 leaves = forest->leaves / forest->parts;
    tree_divide(forest, library, part * leaves, leaves, 1);
    tree_enclose(forest, library, 0, part);
}

TS_INLINE void prefetch_leaf(const tree *forest, i64 terms, i64 leaf) {
    const i64 first = forest->leaf_start[leaf], end = forest->leaf_start[leaf + 1];
    prefetch_range(forest->order + first, forest->order + end);
    if (forest->copies)
        prefetch_range(leaf_copy(forest, terms, leaf),
                       leaf_copy(forest, terms, leaf) + round_up(end - first, LEAF_RUN) * terms);
}

TS_INLINE i64 home_leaf(const tree *forest, const double *point) {
    i64 leaf = 0;
    for (i64 half = forest->leaves / 2; half; half /= 2) {
        const plane *cut = forest->planes + leaf + half;
        leaf += half & -(i64)(point[cut->term] >= cut->pivot);
    }
    return leaf;
}

/* A large tree is out of cache, so a query's own leaf is fetched while earlier queries run. */
static void tree_prefetch(const tree *forest, i64 terms, i64 leaf) {
    const double *box = forest->boxes[forest->levels - 1] + leaf / FAN * terms * 2 * FAN;
    prefetch_range(box, box + terms * 2 * FAN);
    prefetch_leaf(forest, terms, leaf);
}

static void gather_run(const tree *forest, const ts_library *library, i64 leaf, i64 i,
                       double *values) {
    const i64 *points = forest->order + forest->leaf_start[leaf] + i;
    const i64 count = forest->leaf_start[leaf + 1] - forest->leaf_start[leaf] - i;
    for (i64 j = 0; j < library->terms; j++)
        for (int lane = 0; lane < LEAF_RUN; lane++)
            *values++ =
                lane < count ? library->values[points[lane] + library->offsets[j]] : INFINITY;
}

/* The sums of a leaf's run that begins with its i-th point. */
TS_INLINE void
leaf_sums(const tree *forest, const nearest *best, i64 leaf, i64 i, vd *sum, const int form) {
    const ts_library *library = best->library;
    const i64 terms = library->terms;
    double gathered[TREE_MAX_TERMS * LEAF_RUN];
    const double *values = gathered;
    if (forest->copies) values = leaf_copy(forest, terms, leaf) + i * terms;
    else gather_run(forest, library, leaf, i, gathered);
    TS_UNROLLED_FOR (int v = 0; v < LEAF_VECTORS; v++) sum[v] = vd_set(0);
    for (i64 j = 0; j < terms; j++, values += LEAF_RUN) {
        const vd wanted = vd_set(best->query.point[j]), weight = vd_set(library->weights[j]);
        TS_UNROLLED_FOR (int v = 0; v < LEAF_VECTORS; v++)
            sum[v] = add_term(sum[v], vd_sub(wanted, vd_load(values + v * VD)), weight, form);
    }
}

/* Lists the points within the bound. Returns the work done, in vectors of FAN terms. */
TS_INLINE i64
visit_leaf(const tree *forest, nearest *best, shortlist *list, i64 leaf, const int form) {
    const i64 first = forest->leaf_start[leaf], count = forest->leaf_start[leaf + 1] - first;
    for (i64 i = 0; i < count; i += LEAF_RUN) {
        vd sum[LEAF_VECTORS];
        double sums[LEAF_RUN];
        unsigned close = 0;
        leaf_sums(forest, best, leaf, i, sum, form);
        TS_UNROLLED_FOR (int v = 0; v < LEAF_VECTORS; v++) {
            close |= vd_le(sum[v], vd_set(best->bound)) << (v * VD);
            vd_store(sums + v * VD, sum[v]);
        }
        for (close &= ~0u >> (32 - min_i64(LEAF_RUN, count - i)); close; close &= close - 1)
            shortlist_add(list, best, sums[lowest_bit(close)],
                          forest->order[first + i + lowest_bit(close)]);
        if (list->count > min_i64(2 * best->k + 8, SHORTLIST - LISTED_AT_ONCE))
            shortlist_offer(list, best);
    }
    /* Offers pay once they can bring the bound in by enough. */
    if (best->bound == INFINITY ? best->filled + list->count >= best->k
                                : best->filled && 4 * list->count >= best->k)
        shortlist_offer(list, best);
    return (count / FAN + 1) * (forest->copies ? 1 : 4) * best->library->terms;
}

/* A radius that holds `rank` points of a leaf: that of so many of the minima of its lanes. */
TS_INLINE double leaf_radius(const tree *forest, const nearest *best, i64 leaf, int rank,
                          const int form) {
    const i64 count = forest->leaf_start[leaf + 1] - forest->leaf_start[leaf];
    if (count < 2 * rank || rank > GUESS_LANES) return INFINITY;
    double lowest[GUESS_LANES];
    for (int lane = 0; lane < GUESS_LANES; lane++) lowest[lane] = INFINITY;
    for (i64 i = 0; i < count; i += LEAF_RUN) {
        vd sum[LEAF_VECTORS];
        leaf_sums(forest, best, leaf, i, sum, form);
        TS_UNROLLED_FOR (int v = 0; v < LEAF_VECTORS; v++)
            vd_store(lowest + v * VD % GUESS_LANES,
                     vd_min(sum[v], vd_load(lowest + v * VD % GUESS_LANES)));
    }
    return select_rank(lowest, GUESS_LANES, rank - 1);
}

TS_INLINE unsigned children_within(const double *gaps, double bound) {
    unsigned mask = 0;
    TS_UNROLLED_FOR (int v = 0; v < FAN; v += VD)
        mask |= vd_le(vd_load(gaps + v), vd_set(bound)) << v;
    return mask;
}

/* Without a branch, since which child is nearest cannot be predicted. */
TS_INLINE double
nearest_gap(const double *gaps, unsigned open) {
    static const double closed[2] = {INFINITY, 0};
    double least[2] = {INFINITY, INFINITY};
    TS_UNROLLED_FOR (int c = 0; c < FAN; c++)
        least[c % 2] = min_f64(gaps[c] + closed[open >> c & 1], least[c % 2]);
    return min_f64(least[0], least[1]);
}

/* Depth first. Returns a rough count of cycles, and gives up past `budget`. */
TS_INLINE i64
tree_walk(const tree *forest, nearest *best, i64 budget, const int form) {
    const ts_library *library = best->library;
    double gaps[TREE_MAX_LEVELS][FAN];
    unsigned waiting[TREE_MAX_LEVELS];
    i64 node = 0, cycles = 0;
    const int limited = best->query.first > library->first || best->query.end < library->end;
    shortlist list;
    list.count = 0;
    for (int level = 0; cycles < budget; level++) {
        const double *box = forest->boxes[level] + node * library->terms * 2 * FAN;
        vd sum[FAN / VD];
        TS_UNROLLED_FOR (int v = 0; v < FAN / VD; v++) sum[v] = vd_set(0);
        for (i64 j = 0; j < library->terms; j++, box += 2 * FAN) {
            const vd wanted = vd_set(best->query.point[j]), weight = vd_set(library->weights[j]);
            TS_UNROLLED_FOR (int v = 0; v < FAN / VD; v++) {
                const vd closest =
                    vd_min(vd_max(wanted, vd_load(box + v * VD)), vd_load(box + FAN + v * VD));
                sum[v] = add_term(sum[v], vd_sub(closest, wanted), weight, form);
            }
        }
        TS_UNROLLED_FOR (int v = 0; v < FAN / VD; v++) vd_store(gaps[level] + v * VD, sum[v]);
        waiting[level] = (1u << (level ? FAN : forest->parts)) - 1;
        cycles += 40 + 4 * library->terms * GROUP_VECTORS;
        for (;;) {
            const unsigned open = waiting[level] & children_within(gaps[level], best->bound);
            if (!open) {
                if (level-- == 0) return shortlist_offer(&list, best), cycles;
                node /= FAN;
                continue;
            }
            /* The nearest child goes first, unless there is hardly a choice. */
            const int c = lowest_bit(
                count_bits(open) <= 2 && best->bound < INFINITY
                    ? open
                    : open & children_within(gaps[level], nearest_gap(gaps[level], open)));
            waiting[level] = open & ~(1u << c);
            const i64 *times = forest->times[level] + node * 2 * FAN + c;
            if (limited && (times[0] >= best->query.end || times[FAN] < best->query.first))
                continue;
            if (gaps[level][c] == best->bound && times[0] > best->bound_index) continue;
            if (level + 1 < forest->levels) {
                node = node * FAN + c;
                break;
            }
            cycles +=
                80 + 3 * GROUP_VECTORS * visit_leaf(forest, best, &list, node * FAN + c, form);
        }
    }
    return cycles;
}

/* Without a bound, the query's own leaf gives one, if all of its points but the query itself count.
 * `home` is that leaf, or -1 if it is not known. */
TS_INLINE i64 tree_search(const tree *forest, nearest *best, i64 home, i64 budget, const int form) {
    const ts_query *query = &best->query;
    const int guesses = best->bound == INFINITY && query->first <= best->library->first &&
                        query->end >= best->library->end &&
                        query->skip_end - query->skip_first <= 1 && !query->needed;
    if (guesses) {
        const int own = query->skip_first >= query->first && query->skip_first < query->end &&
                        query->skip_end > query->skip_first;
        nearest_restart(best,
                        leaf_radius(forest, best, home < 0 ? home_leaf(forest, query->point) : home,
                                    (int)min_i64(best->k + own, 99), form));
    }
    return tree_walk(forest, best, budget, form);
}

static i64 search_tree(const tree *forest, nearest *best, i64 home, i64 budget) {
    switch (forest->form) {
    case SQUARES: return tree_search(forest, best, home, budget, SQUARES);
    case PLAIN_SQUARES: return tree_search(forest, best, home, budget, PLAIN_SQUARES);
    default: return tree_search(forest, best, home, budget, ABSOLUTE_VALUES);
    }
}
