/* What a user can ask of the compiler. */
#ifndef AEGIS_COMPILER_OPTIONS_H
#define AEGIS_COMPILER_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Hoisted rotations share one decomposition, but each needs a key of its own. */
typedef enum {
    HOIST_AUTO, /* a few at a time */
    HOIST_ON,   /* all baby steps at once: fastest, with the most keys */
    HOIST_OFF   /* one by one, with the fewest keys */
} Hoisting;

typedef enum {
    STRATEGY_AUTO, /* devices take whole tokens */
    STRATEGY_AEGIS /* the paper's: devices take features */
} Strategy;

static const char *const STRATEGY_NAMES[] = {
    [STRATEGY_AUTO] = "auto", [STRATEGY_AEGIS] = "aegis", NULL};

/* Zero or NULL takes the model file's default, and failing that the compiler's. */
typedef struct {
    const char *params; /* a preset's name or a YAML file */
    const char *target; /* likewise */
    uint32_t devices;
    uint32_t batch;
    Strategy strategy;
    Hoisting hoisting;
    bool no_reorder; /* every device waits for each collective */
    bool allow_oversize;
    bool insecure; /* accept parameters below 128-bit security */
} CompileOptions;

#endif
