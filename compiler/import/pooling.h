/* What sentence-transformers' files say about a folder. */
#ifndef AEGIS_COMPILER_IMPORT_POOLING_H
#define AEGIS_COMPILER_IMPORT_POOLING_H

#include "compiler/import/settings.h"

typedef enum {
    POOLING_UNNAMED, /* the folder has no such files */
    POOLING_MEAN,
    POOLING_FIRST,
    POOLING_LAST
} PoolingMode;

typedef struct {
    PoolingMode mode;
    bool normalized; /* the folder then scales the vector to length 1 */
} Pooling;

/* `transformer` receives the folder that holds the model itself: `folder`, or one inside it. */
MUST_USE Status pooling_read(Arena *arena, const char *folder, Pooling *pooling,
                             const char **transformer);

const char *pooling_operation(PoolingMode mode); /* as the model language names it */

#endif
