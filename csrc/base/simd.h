/* The vector operations that kernels are written in: `vd` holds VD doubles, `vf` holds VF floats.
 *
 * Loads and stores need no alignment. A comparison gives one bit a lane, and 0 for NaN.
 * min(a, b) and max(a, b) return b where a is NaN. Only `fma` and `fnma` may fuse.
 * vd_count_less(n, a, b) adds 1 where a < b to the 64-bit integers whose bits n holds.
 * vd_if_less(a, b, yes, no) is `yes` where a < b, and `no` elsewhere and for NaN.
 * vd_pow2 moves the low 11 bits of each lane into the exponent. vd_exponent_bits moves a positive
 * number's exponent into the low bits of 2^52.
 */
#ifndef TS_SIMD_H
#define TS_SIMD_H

#include "common.h"

#if defined(TS_ISA_avx512) || defined(TS_ISA_avx2)
#include <immintrin.h>

#if defined(TS_ISA_avx512)
enum { VD = 8, VF = 16, REGISTERS = 32 };
typedef __m512d vd;
typedef __m512 vf;
#define X86(name) _mm512_##name
#define vd_le(a, b) ((unsigned)_mm512_cmp_pd_mask(a, b, _CMP_LE_OQ))
#define vf_le(a, b) ((unsigned)_mm512_cmp_ps_mask(a, b, _CMP_LE_OQ))
#define vd_pow2(a) _mm512_castsi512_pd(_mm512_slli_epi64(_mm512_castpd_si512(a), 52))
TS_INLINE vd vd_count_less(vd n, vd a, vd b) {
    const __m512i counts = _mm512_castpd_si512(n);
    const __mmask8 less = _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
    return _mm512_castsi512_pd(_mm512_mask_add_epi64(counts, less, counts, _mm512_set1_epi64(1)));
}
#define vd_if_less(a, b, yes, no) \
    _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), no, yes)
#define vd_exponent_bits(a) \
    _mm512_or_pd(_mm512_castsi512_pd(_mm512_srli_epi64(_mm512_castpd_si512(a), 52)), vd_set(0x1p52))
#define vd_lowest _mm512_reduce_min_pd
#define vd_highest _mm512_reduce_max_pd
#else
enum { VD = 4, VF = 8, REGISTERS = 16 };
typedef __m256d vd;
typedef __m256 vf;
#define X86(name) _mm256_##name
#define vd_le(a, b) ((unsigned)_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LE_OQ)))
#define vf_le(a, b) ((unsigned)_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LE_OQ)))
#define vd_pow2(a) _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(a), 52))
TS_INLINE vd vd_count_less(vd n, vd a, vd b) {
    const __m256i less = _mm256_castpd_si256(_mm256_cmp_pd(a, b, _CMP_LT_OQ));
    return _mm256_castsi256_pd(_mm256_sub_epi64(_mm256_castpd_si256(n), less));
}
#define vd_if_less(a, b, yes, no) _mm256_blendv_pd(no, yes, _mm256_cmp_pd(a, b, _CMP_LT_OQ))
#define vd_exponent_bits(a) \
    _mm256_or_pd(_mm256_castsi256_pd(_mm256_srli_epi64(_mm256_castpd_si256(a), 52)), vd_set(0x1p52))
TS_INLINE double vd_lowest(vd a) {
    const __m128d half = _mm_min_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
    return _mm_cvtsd_f64(_mm_min_sd(half, _mm_unpackhi_pd(half, half)));
}
TS_INLINE double vd_highest(vd a) {
    const __m128d half = _mm_max_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
    return _mm_cvtsd_f64(_mm_max_sd(half, _mm_unpackhi_pd(half, half)));
}
#endif

#define vd_load X86(loadu_pd)
#define vd_store X86(storeu_pd)
#define vd_set X86(set1_pd)
#define vd_add X86(add_pd)
#define vd_sub X86(sub_pd)
#define vd_mul X86(mul_pd)
#define vd_div X86(div_pd)
#define vd_sqrt X86(sqrt_pd)
#define vd_min X86(min_pd)
#define vd_max X86(max_pd)
#define vd_fma X86(fmadd_pd)
#define vd_abs(a) X86(andnot_pd)(vd_set(-0.0), a)
#define vf_load X86(loadu_ps)
#define vf_store X86(storeu_ps)
#define vf_set X86(set1_ps)
#define vf_add X86(add_ps)
#define vf_sub X86(sub_ps)
#define vf_mul X86(mul_ps)
#define vf_min X86(min_ps)
#define vf_max X86(max_ps)
#define vf_fma X86(fmadd_ps)
#define vf_fnma X86(fnmadd_ps)
#define vf_abs(a) X86(andnot_ps)(vf_set(-0.0f), a)
#define scalar_fma fma

#elif defined(TS_ISA_neon)
#include <arm_neon.h>

enum { VD = 2, VF = 4, REGISTERS = 32 };
typedef float64x2_t vd;
typedef float32x4_t vf;
#define vd_load vld1q_f64
#define vd_store vst1q_f64
#define vd_set vdupq_n_f64
#define vd_add vaddq_f64
#define vd_sub vsubq_f64
#define vd_mul vmulq_f64
#define vd_div vdivq_f64
#define vd_sqrt vsqrtq_f64
#define vd_min vminnmq_f64
#define vd_max vmaxnmq_f64
#define vd_fma(a, b, c) vfmaq_f64(c, a, b)
#define vd_abs vabsq_f64
#define vd_pow2(a) vreinterpretq_f64_u64(vshlq_n_u64(vreinterpretq_u64_f64(a), 52))
#define vd_count_less(n, a, b) \
    vreinterpretq_f64_u64(vsubq_u64(vreinterpretq_u64_f64(n), vcltq_f64(a, b)))
#define vd_if_less(a, b, yes, no) vbslq_f64(vcltq_f64(a, b), yes, no)
#define vd_exponent_bits(a)                                                     \
    vreinterpretq_f64_u64(vorrq_u64(vshrq_n_u64(vreinterpretq_u64_f64(a), 52), \
                                    vreinterpretq_u64_f64(vd_set(0x1p52))))
#define vd_lowest vminvq_f64
#define vd_highest vmaxvq_f64
#define vf_load vld1q_f32
#define vf_store vst1q_f32
#define vf_set vdupq_n_f32
#define vf_add vaddq_f32
#define vf_sub vsubq_f32
#define vf_mul vmulq_f32
#define vf_min vminnmq_f32
#define vf_max vmaxnmq_f32
#define vf_fma(a, b, c) vfmaq_f32(c, a, b)
#define vf_fnma(a, b, c) vfmsq_f32(c, a, b)
#define vf_abs vabsq_f32
#define scalar_fma fma
TS_INLINE unsigned vd_le(vd a, vd b) {
    const uint64_t bits[2] = {1, 2};
    return (unsigned)vaddvq_u64(vandq_u64(vcleq_f64(a, b), vld1q_u64(bits)));
}
TS_INLINE unsigned vf_le(vf a, vf b) {
    const uint32_t bits[4] = {1, 2, 4, 8};
    return vaddvq_u32(vandq_u32(vcleq_f32(a, b), vld1q_u32(bits)));
}

#else /* Plain C, which the compiler maps to whatever the platform guarantees. */

enum { VD = 2, VF = 4, REGISTERS = 16 };
typedef struct {
    double lane[VD];
} vd;
typedef struct {
    float lane[VF];
} vf;

#define LANEWISE(type, width, name, parameters, expression)     \
    TS_INLINE type type##_##name parameters {                   \
        type r;                                                 \
        for (int i = 0; i < width; i++) r.lane[i] = expression; \
        return r;                                               \
    }
#define SHARED_OPERATIONS(v, scalar, width, absolute)                                    \
    LANEWISE(v, width, load, (const scalar *p), p[i])                                    \
    LANEWISE(v, width, set, (scalar x), x)                                               \
    LANEWISE(v, width, add, (v a, v b), a.lane[i] + b.lane[i])                           \
    LANEWISE(v, width, sub, (v a, v b), a.lane[i] - b.lane[i])                           \
    LANEWISE(v, width, mul, (v a, v b), a.lane[i] * b.lane[i])                           \
    LANEWISE(v, width, min, (v a, v b), a.lane[i] < b.lane[i] ? a.lane[i] : b.lane[i])   \
    LANEWISE(v, width, fma, (v a, v b, v c), a.lane[i] * b.lane[i] + c.lane[i])          \
    LANEWISE(v, width, abs, (v a), absolute(a.lane[i]))                                  \
    TS_INLINE void v##_store(scalar *p, v a) {                                           \
        for (int i = 0; i < width; i++) p[i] = a.lane[i];                                \
    }                                                                                    \
    TS_INLINE unsigned v##_le(v a, v b) {                                                \
        unsigned mask = 0;                                                               \
        for (int i = 0; i < width; i++) mask |= (unsigned)(a.lane[i] <= b.lane[i]) << i; \
        return mask;                                                                     \
    }
SHARED_OPERATIONS(vd, double, VD, fabs)
SHARED_OPERATIONS(vf, float, VF, fabsf)
LANEWISE(vd, VD, div, (vd a, vd b), a.lane[i] / b.lane[i])
LANEWISE(vd, VD, sqrt, (vd a), sqrt(a.lane[i]))
LANEWISE(vd, VD, max, (vd a, vd b), max_f64(a.lane[i], b.lane[i]))
LANEWISE(vf, VF, max, (vf a, vf b), a.lane[i] > b.lane[i] ? a.lane[i] : b.lane[i])
LANEWISE(vf, VF, fnma, (vf a, vf b, vf c), c.lane[i] - a.lane[i] * b.lane[i])
LANEWISE(vd, VD, if_less, (vd a, vd b, vd yes, vd no),
         a.lane[i] < b.lane[i] ? yes.lane[i] : no.lane[i])
TS_INLINE vd vd_exponent_bits(vd a) {
    uint64_t bits[VD];
    memcpy(bits, &a, sizeof a);
    for (int i = 0; i < VD; i++) bits[i] = bits[i] >> 52 | UINT64_C(0x4330000000000000);
    memcpy(&a, bits, sizeof a);
    return a;
}
TS_INLINE vd vd_pow2(vd a) {
    uint64_t bits[VD];
    memcpy(bits, &a, sizeof a);
    for (int i = 0; i < VD; i++) bits[i] <<= 52;
    memcpy(&a, bits, sizeof a);
    return a;
}
TS_INLINE vd vd_count_less(vd n, vd a, vd b) {
    i64 counts[VD];
    memcpy(counts, &n, sizeof n);
    for (int i = 0; i < VD; i++) counts[i] += a.lane[i] < b.lane[i];
    memcpy(&n, counts, sizeof n);
    return n;
}
TS_INLINE double vd_lowest(vd a) { return min_f64(a.lane[0], a.lane[1]); }
TS_INLINE double vd_highest(vd a) { return max_f64(a.lane[0], a.lane[1]); }
#define scalar_fma(a, b, c) ((a) * (b) + (c))

#endif

#if defined(TS_ISA_avx2)
/* Moves the 64-bit lanes of the mask to the front. A byte of the table names each half. */
TS_INLINE __m256i compressed(__m256i block, unsigned mask) {
    static const uint64_t halves[16] = {
        0, 0x0100, 0x0302, 0x03020100, 0x0504, 0x05040100, 0x05040302, 0x050403020100,
        0x0706, 0x07060100, 0x07060302, 0x070603020100, 0x07060504, 0x070605040100,
        0x070605040302, 0x0706050403020100};
    const __m128i bytes = _mm_loadl_epi64((const __m128i *)(halves + mask));
    return _mm256_permutevar8x32_epi32(block, _mm256_cvtepu8_epi32(bytes));
}
#endif

/* Copies the indices i with keys[i] < limit to `below` and the rest to `above`, both in order, and
 * returns how many were below. `below` may trail `indices` in the same array. */
TS_INLINE i64 partition_below(const double *keys, double limit, const i64 *indices, i64 count,
                           i64 *below, i64 *above) {
    i64 taken = 0;
    i64 i = 0;
#if defined(TS_ISA_avx512)
    for (; i + VD <= count; i += VD) {
        const __m512i block = _mm512_loadu_si512(indices + i);
        /* Plain loads, since security fixes have made the gather instruction slow. */
        const i64 *at = indices + i;
        const vd values = _mm512_setr_pd(keys[at[0]], keys[at[1]], keys[at[2]], keys[at[3]],
                                        keys[at[4]], keys[at[5]], keys[at[6]], keys[at[7]]);
        const __mmask8 low = _mm512_cmp_pd_mask(values, vd_set(limit), _CMP_LT_OQ);
        _mm512_storeu_si512(above + i - taken, _mm512_maskz_compress_epi64((__mmask8)~low, block));
        _mm512_storeu_si512(below + taken, _mm512_maskz_compress_epi64(low, block));
        taken += count_bits(low);
    }
#elif defined(TS_ISA_avx2)
    for (; i + VD <= count; i += VD) {
        const i64 *at = indices + i;
        const __m256i block = _mm256_loadu_si256((const __m256i *)at);
        const vd values = _mm256_setr_pd(keys[at[0]], keys[at[1]], keys[at[2]], keys[at[3]]);
        const unsigned high = vd_le(vd_set(limit), values);
        _mm256_storeu_si256((__m256i *)(above + i - taken), compressed(block, high));
        _mm256_storeu_si256((__m256i *)(below + taken), compressed(block, high ^ 15));
        taken += VD - count_bits(high);
    }
#endif
    for (; i < count; i++) {
        const i64 index = indices[i];
        const int low = keys[index] < limit;
        above[i - taken] = index;
        below[taken] = index;
        taken += low;
    }
    return taken;
}

/* Writes lefts[j][i] rights[j][i] to out[i pitch + j], for four columns j of `count` rows i. */
TS_INLINE void interleave_products(const double *const *lefts, const double *const *rights,
                                   i64 count, double *out, i64 pitch) {
    i64 i = 0;
#if defined(TS_ISA_avx512) || defined(TS_ISA_avx2)
    for (; i + 4 <= count; i += 4) {
        __m256d columns[4];
        TS_UNROLLED_FOR (int j = 0; j < 4; j++)
            columns[j] =
                _mm256_mul_pd(_mm256_loadu_pd(lefts[j] + i), _mm256_loadu_pd(rights[j] + i));
        const __m256d even_left = _mm256_unpacklo_pd(columns[0], columns[1]);
        const __m256d odd_left = _mm256_unpackhi_pd(columns[0], columns[1]);
        const __m256d even_right = _mm256_unpacklo_pd(columns[2], columns[3]);
        const __m256d odd_right = _mm256_unpackhi_pd(columns[2], columns[3]);
        double *rows = out + i * pitch;
        _mm256_storeu_pd(rows, _mm256_permute2f128_pd(even_left, even_right, 0x20));
        _mm256_storeu_pd(rows + pitch, _mm256_permute2f128_pd(odd_left, odd_right, 0x20));
        _mm256_storeu_pd(rows + 2 * pitch, _mm256_permute2f128_pd(even_left, even_right, 0x31));
        _mm256_storeu_pd(rows + 3 * pitch, _mm256_permute2f128_pd(odd_left, odd_right, 0x31));
    }
#endif
    for (; i < count; i++)
        TS_UNROLLED_FOR (int j = 0; j < 4; j++) out[i * pitch + j] = lefts[j][i] * rights[j][i];
}

/* The place of the lowest bit that is set, of which there is one. */
TS_INLINE int lowest_of_64(uint64_t bits) {
#if defined(_MSC_VER)
    return (uint32_t)bits ? lowest_bit((uint32_t)bits) : 32 + lowest_bit((uint32_t)(bits >> 32));
#else
    return __builtin_ctzll(bits);
#endif
}

/* The sum of the lanes, from the first to the last. */
TS_INLINE double vd_total(vd a) {
    double lanes[VD];
    double total = 0;
    vd_store(lanes, a);
    for (int i = 0; i < VD; i++) total += lanes[i];
    return total;
}

#endif
