#ifndef TS_GENERATORS_H
#define TS_GENERATORS_H

enum { TS_LORENZ, TS_CHUA };

#endif
