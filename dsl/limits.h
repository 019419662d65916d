/* The language's limits. docs/language.md states them. */
#ifndef AEGIS_DSL_LIMITS_H
#define AEGIS_DSL_LIMITS_H

enum {
    DSL_MAX_SOURCE_BYTES = 1 << 20,
    DSL_MAX_NAME_BYTES = 128,
    DSL_MAX_STRING_BYTES = 4096,
    DSL_MAX_BRACKETS = 64,     /* open at once */
    DSL_MAX_TREE_HEIGHT = 256, /* a chain of n operators is n high */
    DSL_MAX_DEPTH = 512,       /* expressions, calls and repetitions inside one another */
    DSL_MAX_REPEAT = 4096,
    DSL_MAX_NODES = 1 << 16,
    DSL_MAX_STEPS = 1 << 21, /* statements and expressions, once expanded */
    DSL_MAX_TOKENS = 1 << 16,
    DSL_MAX_BATCH = 1 << 16,
    DSL_MAX_WIDTH = 1 << 20 /* and any other dimension of a weight */
};

#endif
