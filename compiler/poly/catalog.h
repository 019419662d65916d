/* What routines share: bases, gadgets, keys, tables and encodings, each listed once. */
#ifndef AEGIS_COMPILER_POLY_CATALOG_H
#define AEGIS_COMPILER_POLY_CATALOG_H

#include "compiler/he/he.h"
#include "compiler/pass.h"
#include "compiler/poly/poly.h"

typedef enum {
    ROUTINE_STEPS,
    ROUTINE_DOT,
    ROUTINE_RAISE,
    ROUTINE_BOOTSTRAP,
    ROUTINE_OP,
    ROUTINE_ROW_SUM,
    ROUTINE_PRODUCTS,
    ROUTINE_GIANTS,
    ROUTINE_ADDITION
} RoutineKind;

/* Routines with equal keys are the same routine. */
typedef struct {
    RoutineKind kind;
    int64_t numbers[7];
} RoutineKey;

typedef struct {
    Pass *pass;
    const HeProgram *he;
    const Params *params;
    PolyProgram *program;
    const GraphNode *node; /* that this step comes from */
    uint32_t hoist_width;  /* the most rotations that share a decomposition, in this step */
    bool aggregates;       /* giant steps may go by output aggregation */
    Basis *key_bases;      /* by key: every prime that it has been used with */
    double *largest;       /* by table: its largest magnitude */
    struct KnownRoutine **routines; /* a hash table */

    /* Answers already given, plus 1. */
    uint32_t level_gadgets[RING_MAX_PRIMES];
    uint32_t *level_bases; /* [top work level][level][extended] */
} Catalog;

/* Starts the plan with the HE program's ring, packing and tables. */
Catalog catalog_begin(Pass *pass, const HeProgram *he, PolyProgram *program);

/* Cuts each key to the primes that use it. */
void catalog_finish(Catalog *catalog);

uint32_t catalog_basis(Catalog *catalog, const Basis *basis);

/* The gadget with the fewest special primes that makes level 0 a single digit. */
uint32_t catalog_base_gadget(Catalog *catalog);

/* Whether the top level's gadget serves only a ciphertext that has just been raised, as raise.h
 * describes. A first factor with too many diagonals for that takes giant steps. */
bool raise_is_one_digit(const Params *params);

/* The gadget for key switches at `level`. Low levels take fewer special primes. */
uint32_t catalog_gadget(Catalog *catalog, uint32_t level);

/* The same special primes, with digits for a KEY_ROTATE_DEALT: one way for each device. */
uint32_t catalog_dealt_gadget(Catalog *catalog, uint32_t level);

uint32_t catalog_key(Catalog *catalog, KeyKind kind, uint32_t step, uint32_t gadget,
                     const Basis *basis);

/* The table of the HE program's table `table`. */
static inline uint32_t catalog_he_table(HeTable table) {
    return table - 1;
}

uint32_t catalog_table(Catalog *catalog, Table table);

/* The same for values or roots, unless an equal table is listed already. */
uint32_t catalog_shared_table(Catalog *catalog, Table table);

/* Row i is 1 at the positions p of a token with first + i * step <= p / lanes < that + length. */
uint32_t catalog_mask_table(Catalog *catalog, uint32_t lanes, uint32_t rows, int32_t first,
                            int32_t step, uint32_t length);

/* Fails at the step's node if an entry is too large for the scale. */
uint32_t catalog_encoding(Catalog *catalog, Encoding encoding);

bool catalog_recall(const Catalog *catalog, const RoutineKey *key, uint32_t *routine);

/* Returns `routine`. */
uint32_t catalog_remember(Catalog *catalog, const RoutineKey *key, uint32_t routine);

#endif
