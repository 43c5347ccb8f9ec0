/* The exponential and the logarithm of whole arrays, to about two units in the last place. A value
 * gets the same bits wherever it lies in its array. NaN stays NaN. */
#ifndef TS_ELEMENTARY_H
#define TS_ELEMENTARY_H

#include "simd.h"

/* The logarithm of 2 in two parts. The first has so few bits that whole multiples are exact. */
#define LOG_2_HIGH 0x1.62e42fee00000p-1
#define LOG_2_LOW 0x1.a39ef35793c76p-33
/* A sum with this is rounded to a whole number, whose low bits are those of a biased exponent. */
#define EXPONENT_ROUNDER (0x1.8p52 + 1023)

/* e^x as 2^n e^r, with e^r by its series. x is first held within [-708, 709]. */
TS_INLINE vd vd_exp(vd x) {
    static const double series[] = {1.0 / 479001600,
                                    1.0 / 39916800,
                                    1.0 / 3628800,
                                    1.0 / 362880,
                                    1.0 / 40320,
                                    1.0 / 5040,
                                    1.0 / 720,
                                    1.0 / 120,
                                    1.0 / 24,
                                    1.0 / 6,
                                    0.5,
                                    1,
                                    1};
    x = vd_if_less(x, vd_set(-708), vd_set(-708), x);
    x = vd_if_less(vd_set(709), x, vd_set(709), x);
    const vd rounded = vd_fma(x, vd_set(1.4426950408889634), vd_set(EXPONENT_ROUNDER));
    const vd n = vd_sub(rounded, vd_set(EXPONENT_ROUNDER));
    const vd r = vd_fma(n, vd_set(-LOG_2_LOW), vd_fma(n, vd_set(-LOG_2_HIGH), x));
    vd sum = vd_set(series[0]);
    TS_UNROLLED_FOR (int i = 1; i < 13; i++) sum = vd_fma(sum, r, vd_set(series[i]));
    return vd_mul(sum, vd_pow2(rounded));
}

/* log x for x from 1e-305 to 1e305, as n log 2 + 2 atanh((m - 1) / (m + 1)) where x = 2^n m. */
TS_INLINE vd vd_log(vd x) {
    const vd biased = vd_exponent_bits(vd_mul(x, vd_set(1.4142135623730951)));
    const vd n = vd_sub(biased, vd_set(0x1p52 + 1023));
    const vd m = vd_mul(x, vd_pow2(vd_sub(vd_set(EXPONENT_ROUNDER), n)));
    const vd s = vd_div(vd_sub(m, vd_set(1)), vd_add(m, vd_set(1)));
    const vd square = vd_mul(s, s);
    vd sum = vd_set(2.0 / 19);
    TS_UNROLLED_FOR (int odd = 17; odd > 0; odd -= 2) sum = vd_fma(sum, square, vd_set(2.0 / odd));
    return vd_fma(n, vd_set(LOG_2_HIGH), vd_fma(s, sum, vd_mul(n, vd_set(LOG_2_LOW))));
}

/* Loads fewer than VD values, and fills the other lanes with 1. */
TS_INLINE vd vd_load_some(const double *values, i64 count) {
    double lanes[VD];
    TS_UNROLLED_FOR (int i = 0; i < VD; i++) lanes[i] = i < count ? values[i] : 1;
    return vd_load(lanes);
}

/* Stores the first `count` lanes. */
TS_INLINE void vd_store_some(double *values, i64 count, vd a) {
    double lanes[VD];
    vd_store(lanes, a);
    TS_UNROLLED_FOR (int i = 0; i < VD; i++)
        if (i < count) values[i] = lanes[i];
}

/* Replaces each value by its exponential. */
static void exp_values(double *values, i64 count) {
    i64 i = 0;
    for (; i + VD <= count; i += VD) vd_store(values + i, vd_exp(vd_load(values + i)));
    if (i < count)
        vd_store_some(values + i, count - i, vd_exp(vd_load_some(values + i, count - i)));
}

/* Replaces each value by its logarithm. */
static void log_values(double *values, i64 count) {
    i64 i = 0;
    for (; i + VD <= count; i += VD) vd_store(values + i, vd_log(vd_load(values + i)));
    if (i < count)
        vd_store_some(values + i, count - i, vd_log(vd_load_some(values + i, count - i)));
}

/* Holds each value within [low, high]. NaN stays NaN. */
TS_INLINE void clamp_values(double *values, i64 count, double low, double high) {
    for (i64 i = 0; i < count; i++) {
        const double raised = values[i] < low ? low : values[i];
        values[i] = raised > high ? high : raised;
    }
}

#endif
