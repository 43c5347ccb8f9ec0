#ifndef TS_EDM_H
#define TS_EDM_H

#include "common.h"

#define TS_EDM_KERNELS(KERNEL)

#endif
