/* Keeps the values of the bases that were last asked for. A fit reads each of its bases many times,
 * and series on one calendar share most of theirs. A basis has the same bits whether or not it was
 * kept. */
#pragma once
#include "regression.h"

#include "bases.c"

/* The pool stays below the size at which the arena asks for huge pages, which are slow to clear. It
 * holds all the bases that one block of terms can read. */
enum { BASIS_POOL = 250 * ROWS_A_CHUNK, KEPT_BASES = 512 };

/* All that a basis' values depend on. `source` is the days or the columns that it reads, if any. */
typedef struct {
    double basis[TS_BASIS], training_rows[2];
    i64 first_row;
    uint64_t source;
} basis_key;

/* A basis' functions at some rows, (size, pitch). */
typedef struct {
    const double *values;
    i64 pitch;
} basis_values;

/* `emptied` counts the times that the pool was full, each of which spoils all earlier values. */
typedef struct {
    struct {
        basis_key key;
        basis_values values;
    } entries[KEPT_BASES];
    uint8_t is_kept[KEPT_BASES];
    double *pool;
    i64 used, emptied;
    label_cache labels;
} basis_cache;

static basis_cache *take_basis_cache(ts_arena *arena) {
    basis_cache *cache = TAKE(arena, basis_cache, 1);
    if (!cache) return NULL;
    memset(cache->is_kept, 0, sizeof cache->is_kept);
    cache->pool = TAKE(arena, double, BASIS_POOL);
    cache->used = 0;
    cache->emptied = 0;
    forget_labels(&cache->labels);
    return cache;
}

/* The key of a basis from row `first` on. Series share an entry only where they share its
 * values. */
static basis_key key_of_basis(const regression_series *series, const double *basis, i64 first) {
    const int kind = (int)basis[TS_BASIS_KIND];
    basis_key key = {.first_row = kind == TS_ONE ? 0 : series->first_row + first};
    copy_values(key.basis, basis, TS_BASIS);
    if (kind == TS_RAMPS || kind == TS_TREND) {
        key.training_rows[0] = series->fit[TS_FIT_START];
        key.training_rows[1] = series->fit[TS_FIT_LAST];
    } else if (kind >= TS_LINE) {
        key.source = (uintptr_t)series->columns;
    } else if (kind >= TS_WEEKDAYS) {
        key.source = (uintptr_t)series->days;
        key.training_rows[0] = (double)series->first_row;
        key.training_rows[1] = series->settings[TS_SET_IS_DAILY_OR_FINER];
    }
    return key;
}

/* The one entry in which a key can be kept, by a multiplicative hash. */
TS_INLINE i64 place_of_key(const basis_key *key) {
    uint64_t words[sizeof *key / sizeof(uint64_t)];
    uint64_t hash = 0;
    memcpy(words, key, sizeof words);
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        hash = ((hash >> 32 | hash << 32) ^ words[i]) * UINT64_C(0x9e3779b97f4a7c15);
    return (i64)((hash >> 55) % KEPT_BASES);
}

/* Returns a basis at the rows [first, first + count), where `count` is at most ROWS_A_CHUNK. */
static basis_values basis_at(basis_cache *cache, const regression_series *series,
                             const double *basis, i64 first, i64 count) {
    const basis_key key = key_of_basis(series, basis, first);
    const i64 place = place_of_key(&key);
    if (cache->is_kept[place] && cache->entries[place].values.pitch >= count &&
        !memcmp(&cache->entries[place].key, &key, sizeof key))
        return cache->entries[place].values;
    const i64 size = round_up((i64)basis[TS_BASIS_SIZE] * count, 8);
    if (cache->used + size > BASIS_POOL) {
        memset(cache->is_kept, 0, sizeof cache->is_kept);
        cache->used = 0;
        cache->emptied++;
    }
    double *values = cache->pool + cache->used;
    cache->used += size;
    write_basis(series, basis, first, count, &cache->labels, values);
    cache->is_kept[place] = 1;
    cache->entries[place].key = key;
    cache->entries[place].values = (basis_values){values, count};
    return cache->entries[place].values;
}

typedef struct {
    basis_values left, right;
} group_bases;

/* Returns both bases of a group, as `basis_at` does one. */
static group_bases bases_of_group(basis_cache *cache, const regression_series *series,
                                  const double *group, i64 first, i64 count) {
    group_bases bases;
    i64 emptied;
    do {
        emptied = cache->emptied;
        bases.left = basis_at(cache, series, group + TS_GROUP_LEFT, first, count);
        bases.right = basis_at(cache, series, group + TS_GROUP_RIGHT, first, count);
    } while (cache->emptied != emptied);
    return bases;
}
