/* When each instruction of the streams ran. It is kept in memory during a batch and written to the
 * trace afterwards, so that tracing does not slow what it measures. */
#ifndef AEGIS_RUNTIME_TIMELINE_H
#define AEGIS_RUNTIME_TIMELINE_H

#include "base/arena.h"
#include "runtime/cuts.h"

typedef struct {
    double start, end;
    double waited; /* for the exchanges within it */
} Interval;

typedef struct {
    Interval *streams[STREAM_COUNT]; /* by position; one array, the compute stream's first */
    size_t count;
} Timeline; /* of one device; {0} records nothing */

MUST_USE Status timeline_create(Arena *arena, const DeviceProgram *program, Timeline *out);
void timeline_shift(Timeline *timeline, double seconds);
void timeline_write(const Timeline *timeline, Trace *trace, const Plan *plan, uint32_t device,
                    const Span *span);

#endif
