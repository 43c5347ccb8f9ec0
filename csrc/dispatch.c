/* Finds the instruction sets that both the processor and the operating system support. */
#include "kernels.h"

extern const ts_kernels ts_kernels_baseline, ts_kernels_avx2, ts_kernels_avx512, ts_kernels_neon;

const ts_kernels *ts_active = &ts_kernels_baseline;

#if defined(__x86_64__) || defined(_M_X64)
#if !defined(_MSC_VER)
#include <cpuid.h>
#endif

enum { EBX = 1, ECX = 2 };

static unsigned cpu_word(unsigned leaf, int which) {
#if defined(_MSC_VER)
    int words[4];
    __cpuid(words, 0);
    if ((unsigned)words[0] < leaf) return 0;
    __cpuidex(words, (int)leaf, 0);
#else
    unsigned words[4];
    if (!__get_cpuid_count(leaf, 0, words, words + 1, words + 2, words + 3)) return 0;
#endif
    return (unsigned)words[which];
}

/* The registers that the operating system saves when it switches threads. */
static unsigned saved_registers(void) {
#if defined(_MSC_VER)
    return (unsigned)_xgetbv(0);
#else
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
#endif
}

static int has_all(unsigned word, unsigned bits) { return (word & bits) == bits; }

static int runs_avx2(void) {
    const unsigned fma_popcnt_osxsave_avx = 1u << 12 | 1u << 23 | 1u << 27 | 1u << 28;
    const unsigned bmi1_avx2_bmi2 = 1u << 3 | 1u << 5 | 1u << 8;
    return has_all(cpu_word(1, ECX), fma_popcnt_osxsave_avx) && has_all(saved_registers(), 0x6) &&
           has_all(cpu_word(7, EBX), bmi1_avx2_bmi2);
}

static int runs_avx512(void) {
    const unsigned f_dq_cd_bw_vl = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
    return runs_avx2() && has_all(saved_registers(), 0xe6) &&
           has_all(cpu_word(7, EBX), f_dq_cd_bw_vl);
}
#endif

const ts_kernels *ts_available(int i) {
    if (i == 0) return &ts_kernels_baseline;
#if defined(__x86_64__) || defined(_M_X64)
    if (i == 1 && runs_avx2()) return &ts_kernels_avx2;
    if (i == 2 && runs_avx512()) return &ts_kernels_avx512;
#elif defined(__aarch64__) || defined(_M_ARM64)
    if (i == 1) return &ts_kernels_neon;
#endif
    return NULL;
}
