/* What each cell of the HE IR depends on, from shapes and operands alone.
 *
 * The limbs of a ciphertext meet in every key switch, so a ciphertext is the smallest group that a
 * device can work on alone. The ciphertexts of a tile are a token group: they meet in every sum
 * over features. */
#ifndef AEGIS_COMPILER_PLANNER_DEPENDENCIES_H
#define AEGIS_COMPILER_PLANNER_DEPENDENCIES_H

#include "compiler/he/he.h"
#include "compiler/pass.h"

/* Beyond its own place, an op's cell reads other groups of its tile, or other tiles. */
typedef struct {
    bool features, tokens;
} Reach;

Reach reach_of(const HeProgram *he, const HeOp *op);

/* A cell of the op is a sum of this many parts, each from one cell of `a`, that can be computed
 * apart. 1 if it is no such sum. */
uint32_t summand_count(const HeProgram *he, const HeOp *op);

/* One of `count` shares of a polynomial: some leaves of its evaluation tree, each times the powers
 * on its way to the root. The shares add up to the polynomial. */
typedef struct {
    uint32_t rank, count;
} Branch;

#define WHOLE_TREE ((Branch){0, 1})

/* A block of an operand's cells. */
typedef struct {
    HeValue value;
    HeSpan tiles, groups;
    uint32_t groups_a_tile;
} Sources;

/* What operand number `index` gives to some of a cell's summands. */
Sources sources_of(const HeProgram *he, const HeOp *op, uint32_t index, uint32_t cell,
                   HeSpan summands);

static inline uint32_t source_count(Sources sources) {
    return sources.tiles.count * sources.groups.count;
}

static inline uint32_t source_cell(Sources sources, uint32_t n) {
    return (sources.tiles.first + n / sources.groups.count) * sources.groups_a_tile +
           sources.groups.first + n % sources.groups.count;
}

/* Ops [first, end) that run unit by unit, so that their wide values never exist all at once. A unit
 * is a cell of the first op, with all that follows from it. Most runs are of one op. */
typedef struct {
    HeValue first, end;
} OpRun;

typedef struct {
    OpRun *runs;
    uint32_t count;
} OpRuns;

OpRuns find_runs(Pass *pass, const HeProgram *he);

/* Each unit of `run` has this many neighbouring cells of `op`. */
uint32_t cells_a_unit(const HeProgram *he, OpRun run, const HeOp *op);

#endif
