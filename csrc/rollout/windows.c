/* What the analog and the net share: a question put to them, and where its examples may lie. */
#pragma once
#include "rollout.h"

/* Forecast the value `lead` steps after `point`, knowing the first `origin` observations. */
typedef struct {
    const double *point;
    double last; /* the level at the point's own time */
    i64 origin, lead;
    i64 slot; /* the origin's place in its batch */
    i64 step; /* 0 is the first step ahead; negative within a gap before the origin */
    i64 row;  /* the origin's row in the results */
} question;

/* Writes the offset of each term, (columns, dim), for a lead. Explanatory series enter up to the
 * target's time, which for them is known. */
static void lead_offsets(const ts_windows *windows, i64 columns, i64 upsample, i64 lead,
                         i64 *offsets) {
    for (i64 c = 0; c < columns; c++)
        for (i64 j = 0; j < windows->dim; j++)
            *offsets++ = c * windows->length + ((c ? lead : 0) - j * windows->delay) * upsample;
}

/* The search for a question's examples. They lie wholly inside the window and before the origin,
 * and have a target. */
static ts_query examples_query(const ts_windows *windows, const question *asked, i64 upsample,
                               i64 reach) {
    const i64 oldest = max_i64(asked->origin - windows->window, 0) + reach + windows->difference;
    const i64 first = (oldest + (windows->dim - 1) * windows->delay) * upsample;
    const i64 end = (asked->origin - 1 - reach - asked->lead) * upsample + 1;
    const ts_query query = {asked->point,
                            first,
                            max_i64(end, first),
                            0,
                            0,
                            first < end ? windows->levels + asked->lead * upsample : NULL};
    return query;
}
