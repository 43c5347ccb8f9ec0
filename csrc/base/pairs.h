/* Exact sums of products of 16-bit integers. A `vi` has VF lanes of 32 bits, each of which holds a
 * pair of such integers, or a sum.
 *
 * vi_add_products(sums, a, b) adds to each lane a[0] b[0] + a[1] b[1], for that lane's two pairs.
 */
#ifndef TS_PAIRS_H
#define TS_PAIRS_H

#include "simd.h"

TS_INLINE int32_t bits_of_pair(const int16_t *pair) {
    int32_t bits;
    memcpy(&bits, pair, sizeof bits);
    return bits;
}

#if defined(TS_ISA_avx512) || defined(TS_ISA_avx2)

#if defined(TS_ISA_avx512)
typedef __m512i vi;
#define vi_load_pairs(pairs) _mm512_loadu_si512(pairs)
#else
typedef __m256i vi;
#define vi_load_pairs(pairs) _mm256_loadu_si256((const __m256i *)(pairs))
#endif
#define vi_zero() X86(set1_epi32)(0)
#define vi_set_pair(pair) X86(set1_epi32)(bits_of_pair(pair))
#define vi_add_products(sums, a, b) X86(add_epi32)(sums, X86(madd_epi16)(a, b))
#define vi_to_floats X86(cvtepi32_ps)

#elif defined(TS_ISA_neon)

typedef int32x4_t vi;
#define vi_load_pairs(pairs) vreinterpretq_s32_s16(vld1q_s16(pairs))
#define vi_zero() vdupq_n_s32(0)
#define vi_set_pair(pair) vdupq_n_s32(bits_of_pair(pair))
#define vi_to_floats vcvtq_f32_s32
TS_INLINE vi vi_add_products(vi sums, vi a, vi b) {
    const int16x8_t left = vreinterpretq_s16_s32(a);
    const int16x8_t right = vreinterpretq_s16_s32(b);
    const int32x4_t low = vmull_s16(vget_low_s16(left), vget_low_s16(right));
    return vaddq_s32(sums, vpaddq_s32(low, vmull_high_s16(left, right)));
}

#elif defined(__SSE2__) || defined(_M_X64) /* which every such processor has */
#include <emmintrin.h>

typedef __m128i vi;
#define vi_load_pairs(pairs) _mm_loadu_si128((const __m128i *)(pairs))
#define vi_zero _mm_setzero_si128
#define vi_set_pair(pair) _mm_set1_epi32(bits_of_pair(pair))
#define vi_add_products(sums, a, b) _mm_add_epi32(sums, _mm_madd_epi16(a, b))
TS_INLINE vf vi_to_floats(vi sums) {
    vf floats;
    _mm_storeu_ps(floats.lane, _mm_cvtepi32_ps(sums));
    return floats;
}

#else

typedef union {
    int16_t pairs[2 * VF];
    uint32_t sums[VF]; /* unsigned, so that a broken net cannot overflow */
} vi;

TS_INLINE vi vi_load_pairs(const int16_t *pairs) {
    vi a;
    memcpy(a.pairs, pairs, sizeof a.pairs);
    return a;
}
TS_INLINE vi vi_zero(void) { return (vi){{0}}; }
TS_INLINE vi vi_set_pair(const int16_t *pair) {
    vi a;
    for (int i = 0; i < 2 * VF; i++) a.pairs[i] = pair[i % 2];
    return a;
}
TS_INLINE vi vi_add_products(vi sums, vi a, vi b) {
    for (int i = 0; i < 2 * VF; i++) sums.sums[i / 2] += (uint32_t)(a.pairs[i] * b.pairs[i]);
    return sums;
}
TS_INLINE vf vi_to_floats(vi sums) {
    vf floats;
    for (int i = 0; i < VF; i++) floats.lane[i] = (float)(int32_t)sums.sums[i];
    return floats;
}

#endif

#endif
