/* The stages of plan_verify. Each relies on those above it. */
#ifndef AEGIS_PLANS_VERIFY_PARTS_H
#define AEGIS_PLANS_VERIFY_PARTS_H

#include "base/arena.h"
#include "plans/opcodes.h"

/* No arena, frame, parameter or stride is larger, so sums of a few of them cannot overflow. */
#define PLAN_MAX_WORDS (UINT64_C(1) << 48)

/* What a caller needs to know of code that has been checked. */
typedef struct {
    uint32_t depth;      /* of the calls that it makes */
    uint32_t last_block; /* the highest block number that keeps it inside its tables */
} CodeSummary;

typedef struct {
    const Plan *plan;
    Place place;
    uint32_t owner; /* the routine or the device */
    uint64_t frame_words;
    const Parameter *parameters;
    uint32_t parameter_count;
    const CodeSummary *routines; /* those that it may call */
    CodeSummary summary;
} Scope;

/* Checks each instruction by itself, and sets the scope's summary. */
MUST_USE Status verify_code(Scope *scope, const Code *code);

/* For verify_code: the bounds and overlaps of an instruction that is otherwise sound. */
MUST_USE Status verify_memory(const Scope *scope, const Instruction *op);

/* That groups hold only transfers, which keep out of each other's way. */
MUST_USE Status verify_groups(Arena *scratch, const Plan *plan, uint32_t device);

/* Stores, events, the matching of transfers, and deadlock. */
MUST_USE Status verify_streams(Arena *scratch, const Plan *plan);

/* That events order each transfer against the computation that shares its memory. */
MUST_USE Status verify_ordering(Arena *scratch, const Plan *plan, uint32_t device);

/* Prefixes an error with where the instruction stands. */
MUST_USE Status verify_locate(Status status, const Plan *plan, Place place, uint32_t owner,
                              uint32_t position);

#endif
