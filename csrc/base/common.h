/* Types and small helpers that every kernel uses. */
#ifndef TS_COMMON_H
#define TS_COMMON_H

#if defined(__linux__)
#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE
#endif
#include <sys/mman.h>
#endif

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef int64_t i64;

enum { TS_OK = 0, TS_NO_MEMORY = 1, TS_STOPPED = 2 };

#if defined(_MSC_VER)
#include <intrin.h>
/* Before Visual Studio 2022, /fp:precise still fuses, which would change a distance's last bit. */
#pragma fp_contract(off)
#define TS_INLINE static __forceinline
#define TS_NOT_INLINE static __declspec(noinline)
#define TS_UNROLLED_FOR for
#define TS_LOOP_FOR for
#else
#define TS_INLINE static inline __attribute__((always_inline))
#define TS_NOT_INLINE static __attribute__((noinline))
#define TS_UNROLLED_FOR _Pragma("GCC unroll 16") for
/* For a short loop that the compiler would unroll before it saw that vectors can do it. */
#define TS_LOOP_FOR _Pragma("GCC unroll 1") for
#endif

/* Another thread raises this flag to end a long call early. */
typedef int32_t ts_stop;

TS_INLINE int stop_requested(const ts_stop *stop) {
#if defined(_MSC_VER)
    return *(const volatile ts_stop *)stop;
#else
    return __atomic_load_n(stop, __ATOMIC_RELAXED);
#endif
}

TS_INLINE void request_stop(ts_stop *stop) {
#if defined(_MSC_VER)
    *(volatile ts_stop *)stop = 1;
#else
    __atomic_store_n(stop, 1, __ATOMIC_RELAXED);
#endif
}

/* The place of the lowest bit that is set, of which there is one. */
TS_INLINE int lowest_bit(unsigned mask) {
#if defined(_MSC_VER)
    unsigned long position;
    _BitScanForward(&position, mask);
    return (int)position;
#else
    return __builtin_ctz(mask);
#endif
}

TS_INLINE int count_bits(unsigned mask) {
#if defined(_MSC_VER)
    int count = 0;
    for (; mask; mask &= mask - 1) count++;
    return count;
#else
    return __builtin_popcount(mask);
#endif
}

/* Asks for the memory [first, end) to be brought into the cache. */
TS_INLINE void prefetch_range(const void *first, const void *end) {
#if defined(_MSC_VER)
    (void)first;
    (void)end;
#else
    for (const char *line = (const char *)first; line < (const char *)end; line += 64)
        __builtin_prefetch(line);
#endif
}

TS_INLINE i64 min_i64(i64 a, i64 b) { return a < b ? a : b; }
TS_INLINE i64 max_i64(i64 a, i64 b) { return a > b ? a : b; }
TS_INLINE i64 round_up(i64 value, i64 unit) { return (value + unit - 1) / unit * unit; }

/* Both return `b` when `a` is NaN. */
TS_INLINE double min_f64(double a, double b) { return a < b ? a : b; }
TS_INLINE double max_f64(double a, double b) { return a > b ? a : b; }
TS_INLINE double clamp(double x, double low, double high) { return min_f64(max_f64(x, low), high); }

/* The order of two doubles, for qsort. */
static inline int compare_f64(const void *a, const void *b) {
    const double x = *(const double *)a;
    const double y = *(const double *)b;
    return (x > y) - (x < y);
}

/* Owns a call's allocations, so that one check and one release cover them all. */
typedef struct {
    void *last;
    int failed;
} ts_arena;

/* Memory aligned to a cache line and not cleared, or NULL with `failed` set. */
static inline void *arena_take(ts_arena *arena, i64 count, size_t size) {
    const int fits = count >= 0 && (uint64_t)count < SIZE_MAX / 4 / size;
    const size_t bytes = (size_t)count * size;
    const size_t huge_page = 2 << 20;
    const size_t alignment = bytes >= huge_page / 2 ? huge_page : 64;
    const size_t padded = (bytes + alignment - 1) / alignment * alignment;
    const size_t header = sizeof(void *) + alignment;
    char *block = fits ? (char *)malloc(header + padded) : NULL;
    if (!block) {
        arena->failed = 1;
        return NULL;
    }
    memcpy(block, &arena->last, sizeof(void *));
    arena->last = block;
    char *memory = block + header - ((uintptr_t)block + header) % alignment;
#if defined(MADV_HUGEPAGE)
    /* Page faults and TLB misses are otherwise a large share of a tree's time. */
    if (alignment == huge_page) madvise(memory, padded, MADV_HUGEPAGE);
#endif
    return memory;
}

/* Does what `arena_take` does, and clears the memory. */
static inline void *arena_take_zeros(ts_arena *arena, i64 count, size_t size) {
    void *memory = arena_take(arena, count, size);
    return memory ? memset(memory, 0, (size_t)count * size) : NULL;
}

/* Frees everything and passes `status` on, unless an allocation failed. */
static inline int arena_release(ts_arena *arena, int status) {
    while (arena->last) {
        void *block = arena->last;
        memcpy(&arena->last, block, sizeof(void *));
        free(block);
    }
    return arena->failed ? TS_NO_MEMORY : status;
}

#define TAKE(arena, type, count) ((type *)arena_take(arena, count, sizeof(type)))
#define TAKE_ZEROS(arena, type, count) ((type *)arena_take_zeros(arena, count, sizeof(type)))

#endif
