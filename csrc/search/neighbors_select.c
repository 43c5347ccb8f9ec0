/* From a row of float32 lower bounds, one for each group of candidates, to the exact answer.
 *
 * The k-th smallest bound suggests a radius. Only groups whose bound allows a point within that
 * radius are measured exactly. If k points turn up inside it they are the answer, whatever the
 * rounding did; if not, the radius grows. So a poor guess costs time and never correctness.
 */
#pragma once
#include "neighbors_exact.c"

enum { WIDEST_VECTOR = 16, BUCKET = 8 };

/* For each point s of the group that begins at origin + GROUP * g:
 *     bounds[g] + shift <= gain * (the float64 sum of s).
 * With `lane_groups`, so many consecutive groups lie in each lane, one in every vector. */
typedef struct {
    float *bounds;
    const float *tilts; /* if given, the bound of a group's first half less that of its second */
    i64 origin, lane_groups;
    double shift, gain;
    double slack; /* how far below the truth a bound usually lies */
} bound_row;

typedef struct {
    i64 *groups;
    float *kept, *buckets;
} select_scratch;

/* Takes scratch for a row of so many groups. */
static select_scratch select_scratch_take(ts_arena *arena, i64 groups) {
    select_scratch scratch;
    scratch.groups = TAKE(arena, i64, groups + BUCKET * VF);
    scratch.kept = TAKE(arena, float, groups + 2 * VF);
    scratch.buckets = TAKE(arena, float, groups + 2 * VF);
    return scratch;
}

/* How many of the values are at most `limit`. `count` is a multiple of VF. */
TS_INLINE i64 count_up_to(const float *values, i64 count, float limit) {
    i64 total = 0;
    for (i64 i = 0; i < count; i += VF)
        total += count_bits(vf_le(vf_load(values + i), vf_set(limit)));
    return total;
}

/* A limit that at least `rank` values keep to, and not many more; inf if too few are finite. */
static float limit_for_rank(const float *values, i64 count, i64 rank) {
    vf lowest = vf_set(INFINITY);
    vf negated = lowest;
    for (i64 i = 0; i < count; i += VF) {
        const vf value = vf_load(values + i);
        lowest = vf_min(value, lowest);
        /* 0 * inf is NaN, which min ignores: that leaves the highest finite value. */
        negated = vf_min(vf_sub(vf_mul(vf_set(0), value), value), negated);
    }
    float lows[VF];
    float highs[VF];
    float low = INFINITY;
    float high = -INFINITY;
    vf_store(lows, lowest);
    vf_store(highs, negated);
    for (int i = 0; i < VF; i++) {
        low = lows[i] < low ? lows[i] : low;
        high = -highs[i] > high ? -highs[i] : high;
    }
    if (count_up_to(values, count, high) < rank) return INFINITY;
    for (int round = 0; round < 24; round++) {
        const float middle = low + 0.5f * (high - low);
        const i64 below = count_up_to(values, count, middle);
        low = below < rank ? middle : low;
        high = below < rank ? high : middle;
        if ((uint64_t)(below - rank) <= (uint64_t)rank / 16 || !(low < high)) break;
    }
    return high;
}

/* Writes the minima of `width` buckets, which stand in for the whole row. The bounds of one lie
 * `width` apart. */
static void fill_buckets(const float *bounds, i64 count, i64 width, float *buckets) {
    for (i64 b = 0; b < width; b += VF) {
        vf lowest = vf_load(bounds + b);
        for (i64 i = b + width; i < count; i += width) lowest = vf_min(vf_load(bounds + i), lowest);
        vf_store(buckets + b, lowest);
    }
}

/* A limit for `rank`, from the minima of a few times as many columns of the buckets. */
static float guess_limit(const float *buckets, i64 count, i64 rank, float *columns) {
    const i64 width = min_i64(round_up(4 * rank, VF), count);
    fill_buckets(buckets, count, width, columns);
    return limit_for_rank(columns, width, rank);
}

/* Lists the groups whose bound is at most `limit`, and returns their number. They are rare and
 * scattered, so they are gathered without a branch wherever that can be. */
static i64 groups_up_to(const float *bounds, i64 count, const float *buckets, i64 width,
                        float limit, i64 *groups) {
    i64 chosen = 0;
    for (i64 block = 0; block < width; block += 64) {
        uint64_t hits = 0;
        for (i64 b = 0; b < min_i64(64, width - block); b += VF)
            hits |= (uint64_t)vf_le(vf_load(buckets + block + b), vf_set(limit)) << b;
        for (; hits; hits &= hits - 1)
            for (i64 i = block + lowest_of_64(hits); i < count; i += width) {
                groups[chosen] = i;
                chosen += bounds[i] <= limit;
            }
    }
    return chosen;
}

/* The sum that a point usually has whose bound is `limit`. */
TS_INLINE double radius_for(const bound_row *row, float limit) {
    return max_f64(limit + row->shift + row->slack, 0) / row->gain;
}

/* The bound above which no group holds a point within `radius`. The constants cover the rounding of
 * this line, of the float64 sums, and underflow. */
TS_INLINE float limit_for(const bound_row *row, double radius) {
    const double limit = radius * row->gain * (1 + 1e-9) - row->shift;
    return (float)(limit + 2e-7 * fabs(limit) + 1e-30);
}

/* Tightens `radius`, keeps the groups that it still allows, and returns their number. Periodic data
 * can put all its good groups into a few buckets, and the first guess is then too wide. */
static i64 narrow_groups(const bound_row *row, const float *bounds, i64 chosen, i64 rank,
                         double *radius, const select_scratch *scratch) {
    for (i64 i = 0; i < chosen; i++) scratch->kept[i] = bounds[scratch->groups[i]];
    for (i64 i = chosen; i < round_up(chosen, VF); i++) scratch->kept[i] = INFINITY;
    *radius = min_f64(radius_for(row, limit_for_rank(scratch->kept, round_up(chosen, VF), rank)),
                      *radius);
    const float limit = limit_for(row, *radius);
    i64 left = 0;
    for (i64 i = 0; i < chosen; i++) {
        scratch->groups[left] = scratch->groups[i];
        left += scratch->kept[i] <= limit;
    }
    return left;
}

/* Rules out the groups [from, to). */
static void hide_groups(const bound_row *row, i64 from, i64 to) {
    const i64 per_lane = row->lane_groups;
    if (!per_lane)
        for (i64 g = from; g < to; g++) row->bounds[g] = INFINITY;
    else if (from < to)
        for (i64 lane = from / per_lane; lane * per_lane < to; lane++)
            for (i64 g = max_i64(from - lane * per_lane, 0);
                 g < min_i64(to - lane * per_lane, per_lane); g++)
                row->bounds[g * VF + lane] = INFINITY;
}

/* Measures and offers `count` groups, given by their places in the row from `skipped` on. */
static void offer_groups(nearest *best, const bound_row *row, i64 skipped, const i64 *places,
                         i64 count, int form) {
    const double limit = limit_for(row, best->bound);
    shortlist list;
    i64 starts[VECTORS_AT_ONCE + GROUP_VECTORS] = {0};
    i64 taken = 0;
    list.count = 0;
    for (i64 i = 0; i < count || taken;) {
        for (; i < count && taken < VECTORS_AT_ONCE; i++) {
            const uint64_t at = (uint64_t)(skipped + places[i]);
            const uint64_t g =
                row->lane_groups ? at % VF * (uint64_t)row->lane_groups + at / VF : at;
            const i64 s = row->origin + GROUP * (i64)g;
            const double tilt = row->tilts ? row->tilts[at] * (1 - 1e-6) : 0;
            const double room = limit - row->bounds[at];
            for (int v = 0; v < GROUP_VECTORS && !nearest_settled(best, s); v++) {
                starts[taken] = s + v * VD;
                taken += (2 * v < GROUP_VECTORS ? tilt : -tilt) <= room;
            }
        }
        if (!taken) break;
        list_vectors(best, &list, starts, min_i64(taken, VECTORS_AT_ONCE), form);
        taken = max_i64(taken - VECTORS_AT_ONCE, 0);
        memcpy(starts, starts + VECTORS_AT_ONCE, GROUP_VECTORS * sizeof *starts);
        if (list.count > SHORTLIST - LISTED_AT_ONCE) shortlist_offer(&list, best);
    }
    shortlist_offer(&list, best);
}

/* Fills the list from a row of bounds, which must have room for one vector past the query's last
 * group. */
static void search_bounded(nearest *best, const bound_row *row, const select_scratch *scratch) {
    const ts_query *query = &best->query;
    if (query->first >= query->end) return;
    const i64 first = (query->first - row->origin) / GROUP;
    const i64 skipped = row->lane_groups ? 0 : first;
    const i64 end = (query->end - row->origin + GROUP - 1) / GROUP;
    const i64 count = row->lane_groups ? row->lane_groups * VF : round_up(end - first, VF);
    const float *bounds = row->bounds + skipped;
    hide_groups(row, skipped, first);
    hide_groups(row, end, skipped + count);

    /* Groups that the query may use in part can owe their bound to a point that it may not. */
    i64 rank = best->k + 1;
    if (query->skip_first < query->end && query->skip_end > query->first) {
        const i64 from =
            (max_i64(query->skip_first, query->first) - row->origin + GROUP - 1) / GROUP;
        hide_groups(row, from, min_i64((query->skip_end - row->origin) / GROUP, end));
        rank += 2;
    }
    const int form = form_of(best->library);
    for (int attempt = 0; attempt < 3 && rank < end - first - 1; attempt++, rank *= 4) {
        const i64 width = min_i64(round_up(max_i64(count / BUCKET, 4 * rank), VF) | VF, count);
        fill_buckets(bounds, count, width, scratch->buckets);
        double radius = radius_for(row, guess_limit(scratch->buckets, width, rank, scratch->kept));
        if (isinf(radius)) break;
        i64 chosen = groups_up_to(bounds, count, scratch->buckets, width, limit_for(row, radius),
                                  scratch->groups);
        if (chosen > 2 * rank && radius * row->gain > 4 * row->slack)
            chosen = narrow_groups(row, bounds, chosen, rank, &radius, scratch);
        nearest_restart(best, radius);
        offer_groups(best, row, skipped, scratch->groups, chosen, form);
        if (best->filled == best->k) return;
    }
    nearest_restart(best, INFINITY);
    search_exact(best);
}
