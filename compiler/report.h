/* What a compiled plan will cost. Every figure is counted from the plan. */
#ifndef AEGIS_COMPILER_REPORT_H
#define AEGIS_COMPILER_REPORT_H

#include "compiler/pipeline.h"

/* Both need STAGE_PLAN. */
MUST_USE Status report_write_json(const Compilation *compilation, const char *path);

/* A few lines for a person, with a warning if the parameters are insecure. */
MUST_USE Status report_print_summary(const Compilation *compilation, FILE *out);

#endif
