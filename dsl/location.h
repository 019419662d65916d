/* A place in a DSL file. Every IR carries one, so that any stage can point at the user's line. */
#ifndef AEGIS_DSL_LOCATION_H
#define AEGIS_DSL_LOCATION_H

#include <stdint.h>

#include "base/status.h"

typedef struct {
    const char *path;
    const char *text; /* UTF-8, with \n line ends */
} SourceFile;

typedef struct {
    const SourceFile *file; /* NULL where there is no source */
    uint32_t line, column;  /* from 1; columns count characters */
} SourceLocation;

/* "path:line:column: error: message", then the line, a caret and "remedy: ...". */
MUST_USE __attribute__((returns_nonnull)) Status
location_error(SourceLocation location, const char *remedy, const char *format, ...) PRINTF_LIKE(3);

#endif
