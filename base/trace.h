/* A Chrome trace file, for Perfetto or chrome://tracing, written as the slices come. */
#ifndef AEGIS_BASE_TRACE_H
#define AEGIS_BASE_TRACE_H

#include <stdint.h>

#include "base/status.h"

typedef struct Trace Trace;

typedef struct {
    const char *name;
    uint64_t value;
} TraceArgument;

enum {
    TRACE_MAX_ARGUMENTS = 4
};

/* Slices of one track nest or are disjoint. */
typedef struct {
    uint32_t process, track;
    const char *name, *category;
    double start, end;                            /* seconds */
    TraceArgument arguments[TRACE_MAX_ARGUMENTS]; /* up to the first without a name */
} TraceSlice;

/* The file appears when trace_close succeeds. Any thread may write; errors show on closing. */
MUST_USE Status trace_open(const char *path, Trace **out);

/* Frees the trace, which may be NULL. If `status` is an error, discards the file and returns it. */
MUST_USE Status trace_close(Trace *trace, Status status);

void trace_name_process(Trace *trace, uint32_t process, const char *name);
void trace_name_track(Trace *trace, uint32_t process, uint32_t track, const char *name);
void trace_slice(Trace *trace, const TraceSlice *slice);

#endif
