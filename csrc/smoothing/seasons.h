/* Finds seasons of fixed phase in the values alone. */
#ifndef TS_SEASONS_H
#define TS_SEASONS_H

#include "../base/common.h"

enum { TS_MOST_SEASONS = 2 };

#define TS_SEASONS_KERNELS(KERNEL) \
    KERNEL(int, seasons_find, (const double *y, i64 length, i64 longest, i64 *seasons))

#endif
