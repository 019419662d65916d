/* What both programs check before they start work. */
#ifndef AEGIS_RUNTIME_CLI_CHECKS_H
#define AEGIS_RUNTIME_CLI_CHECKS_H

#include "plans/ring.h"

/* Writes to standard error if the ring, from the file at `path`, is below 128-bit security. */
void warn_if_insecure(const char *path, const Ring *ring);

#endif
