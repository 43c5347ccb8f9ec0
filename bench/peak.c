/* Nothing but independent multiply-adds on the widest vectors: the processor's arithmetic peak. */
#if defined(__AVX512F__)
#define BYTES 64
#elif defined(__AVX__)
#define BYTES 32
#else
#define BYTES 16
#endif

typedef double vector __attribute__((vector_size(BYTES)));
enum { CHAINS = 12 };

/* Returns the number of float64 operations. */
double multiply_add(long rounds, double factor, double *sink) {
    vector sums[CHAINS], zero = {0};
    for (int c = 0; c < CHAINS; c++) sums[c] = zero + (double)c;
    for (long round = 0; round < rounds; round++)
#pragma GCC unroll 12
        for (int c = 0; c < CHAINS; c++) sums[c] = sums[c] * factor + factor;
    for (int c = 0; c < CHAINS; c++) *sink += sums[c][0] + sums[c][BYTES / 8 - 1];
    return 2.0 * (double)rounds * CHAINS * BYTES / 8;
}
