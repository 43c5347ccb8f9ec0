#ifndef TS_TURNS_H
#define TS_TURNS_H

#include "common.h"

#define TS_TURNS_KERNELS(KERNEL)

#endif
