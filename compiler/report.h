/* What a compiled plan will cost. Times are predicted for its target; the rest is counted. */
#ifndef AEGIS_COMPILER_REPORT_H
#define AEGIS_COMPILER_REPORT_H

#include "compiler/pipeline.h"
#include "plans/simulate.h"

typedef struct {
    PlanCounts counts;
    uint64_t purpose_bytes[PURPOSE_COUNT];
    double seconds;
} ReportRow;

typedef struct {
    const Compilation *compilation;
    ReportRow total, *layers;
    const SimulatedDevice *devices;
    double shared_seconds;
} Report;

/* Needs STAGE_PLAN. */
MUST_USE Status report_create(Compilation *compilation, Report *out);

/* JSON, unless the path ends in .txt. */
MUST_USE Status report_write(const Report *report, const char *path);

/* A few lines for a person, with a warning if the parameters are insecure. */
void report_print_summary(const Report *report, FILE *out);

#endif
