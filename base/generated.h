/* Text files that a command writes and that a person may then edit. Their last line is a comment
 * with a checksum, which tells the next run whether replacing the file would lose anything. */
#ifndef AEGIS_BASE_GENERATED_H
#define AEGIS_BASE_GENERATED_H

#include <stdio.h>

#include "base/status.h"

/* `text` ends with a line break. An edited file at `path` is first copied to PATH.old, or to
 * PATH.old.2 and so on; `notes`, unless NULL, is told. */
MUST_USE Status generated_write(const char *path, const char *text, FILE *notes);

#endif
