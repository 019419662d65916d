/* The --stats file. */
#ifndef AEGIS_RUNTIME_CLI_RUN_STATS_H
#define AEGIS_RUNTIME_CLI_RUN_STATS_H

#include "runtime/run_options.h"

MUST_USE Status stats_write(const RunStats *stats, const char *path);

#endif
