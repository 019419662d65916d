/* What both programs check before they start work. */
#ifndef AEGIS_RUNTIME_CLI_CHECKS_H
#define AEGIS_RUNTIME_CLI_CHECKS_H

#include <stddef.h>

#include "plans/ring.h"

/* Writes to standard error if the ring, from the file at `path`, is below 128-bit security. */
void warn_if_insecure(const char *path, const Ring *ring);

/* Refuses an output path that cannot be written, holds a secret key, or names one of `inputs`;
 * those may be NULL. */
MUST_USE Status check_output_path(const char *output, const char *const *inputs,
                                  size_t input_count);

#endif
