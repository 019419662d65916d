/* Keeps a slip on the command line from destroying a file. */
#ifndef AEGIS_BASE_OVERWRITE_H
#define AEGIS_BASE_OVERWRITE_H

#include <stddef.h>

#include "base/status.h"

/* Refuses an output path that cannot be written, holds a secret key, or names one of `others`: the
 * command's inputs and other outputs. Those may be NULL, and need not exist yet. */
MUST_USE Status overwrite_check(const char *output, const char *const *others, size_t count);

#endif
