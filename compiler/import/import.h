/* Writes a model file for a Hugging Face folder. */
#ifndef AEGIS_COMPILER_IMPORT_IMPORT_H
#define AEGIS_COMPILER_IMPORT_IMPORT_H

#include <stdint.h>
#include <stdio.h>

#include "base/status.h"

/* `tokens` may be 0 for the default. The file appears only if it loads. `notes`, unless NULL, is
 * told what was found and what to do next. */
MUST_USE Status import_folder(const char *folder, const char *path, uint32_t tokens, FILE *notes);

#endif
