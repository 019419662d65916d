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

/* Kinds of work that rotate by keys of their own, and so can be hoisted apart. */
typedef enum {
    ROTATIONS_ATTENTION, /* and sums along rows or over tokens */
    ROTATIONS_MATRICES,
    ROTATIONS_BOOTSTRAPS,
    ROTATION_KINDS
} RotationKind;

typedef enum {
    STRATEGY_AUTO,     /* whatever the cost model finds fastest */
    STRATEGY_AEGIS,    /* the paper's: devices take features */
    STRATEGY_HYDRA,    /* matrices by columns, with replicated activations */
    STRATEGY_MEGATRON, /* matrices by rows */
    STRATEGY_LIMB,     /* every ciphertext's limbs are dealt out */
    STRATEGY_COEFF,    /* every limb's words are */
    STRATEGY_CINNAMON  /* limbs, with fewer exchanges in linear layers */
} Strategy;

static const char *const STRATEGY_NAMES[] = {
    [STRATEGY_AUTO] = "auto",         [STRATEGY_AEGIS] = "aegis",
    [STRATEGY_HYDRA] = "hydra",       [STRATEGY_MEGATRON] = "megatron",
    [STRATEGY_LIMB] = "limb",         [STRATEGY_COEFF] = "coeff",
    [STRATEGY_CINNAMON] = "cinnamon", NULL};

/* What a search has settled, beyond the options themselves. */
typedef struct {
    bool automatic; /* `auto` was asked for, whatever the strategy is now */
    uint32_t s_tok; /* unless the model file sets it */
    bool unhoisted[ROTATION_KINDS];
} Choices;

/* Zero or NULL takes the model file's default, and failing that the compiler's. */
typedef struct {
    const char *params; /* a preset's name or a YAML file */
    const char *target; /* likewise */
    uint32_t devices;
    uint32_t batch;
    Strategy strategy;
    Hoisting hoisting;
    bool no_reorder;  /* every device waits for each collective */
    bool step_layers; /* the plan's layers are the steps of the model's operations */
    bool allow_oversize;
    bool insecure; /* accept parameters below 128-bit security */
    Choices chosen;
} CompileOptions;

#endif
