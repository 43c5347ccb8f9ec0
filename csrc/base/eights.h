/* Vectors of exactly eight floats, for a kernel that solves eight problems side by side.
 *
 * `v8_fma` rounds once on every instruction set, so that a search takes the same path on all.
 * v8_max(a, b) returns b where a is NaN. */
#ifndef TS_EIGHTS_H
#define TS_EIGHTS_H

#include "simd.h"

#if defined(TS_ISA_avx512) || defined(TS_ISA_avx2)

typedef __m256 v8;
#define v8_load _mm256_loadu_ps
#define v8_store _mm256_storeu_ps
#define v8_set _mm256_set1_ps
#define v8_add _mm256_add_ps
#define v8_sub _mm256_sub_ps
#define v8_mul _mm256_mul_ps
#define v8_div _mm256_div_ps
#define v8_max _mm256_max_ps
#define v8_fma _mm256_fmadd_ps
#define v8_fnma _mm256_fnmadd_ps

#else /* Two halves of four floats. */

typedef struct {
    vf low, high;
} v8;

#if defined(TS_ISA_neon)
#define half_div vdivq_f32
#define half_fma vf_fma
#define half_fnma vf_fnma
#else
TS_INLINE vf half_div(vf a, vf b) {
    for (int i = 0; i < VF; i++) a.lane[i] /= b.lane[i];
    return a;
}
/* A double holds the product exactly, and rounding the sum twice very seldom changes it. */
TS_INLINE vf half_fma(vf a, vf b, vf c) {
    for (int i = 0; i < VF; i++) c.lane[i] = (float)(c.lane[i] + (double)a.lane[i] * b.lane[i]);
    return c;
}
TS_INLINE vf half_fnma(vf a, vf b, vf c) {
    for (int i = 0; i < VF; i++) c.lane[i] = (float)(c.lane[i] - (double)a.lane[i] * b.lane[i]);
    return c;
}
#endif

TS_INLINE v8 v8_load(const float *p) { return (v8){vf_load(p), vf_load(p + VF)}; }
TS_INLINE v8 v8_set(float x) { return (v8){vf_set(x), vf_set(x)}; }
TS_INLINE void v8_store(float *p, v8 a) {
    vf_store(p, a.low);
    vf_store(p + VF, a.high);
}
TS_INLINE v8 v8_add(v8 a, v8 b) { return (v8){vf_add(a.low, b.low), vf_add(a.high, b.high)}; }
TS_INLINE v8 v8_sub(v8 a, v8 b) { return (v8){vf_sub(a.low, b.low), vf_sub(a.high, b.high)}; }
TS_INLINE v8 v8_mul(v8 a, v8 b) { return (v8){vf_mul(a.low, b.low), vf_mul(a.high, b.high)}; }
TS_INLINE v8 v8_div(v8 a, v8 b) { return (v8){half_div(a.low, b.low), half_div(a.high, b.high)}; }
TS_INLINE v8 v8_max(v8 a, v8 b) { return (v8){vf_max(a.low, b.low), vf_max(a.high, b.high)}; }
TS_INLINE v8 v8_fma(v8 a, v8 b, v8 c) {
    return (v8){half_fma(a.low, b.low, c.low), half_fma(a.high, b.high, c.high)};
}
TS_INLINE v8 v8_fnma(v8 a, v8 b, v8 c) {
    return (v8){half_fnma(a.low, b.low, c.low), half_fnma(a.high, b.high, c.high)};
}

#endif

#endif
