/* The polynomial IR: a plan whose memory operands are still numbered buffers. */
#ifndef AEGIS_COMPILER_POLY_POLY_H
#define AEGIS_COMPILER_POLY_POLY_H

#include <stdio.h>

#include "base/arena.h"
#include "plans/plan.h"

/* A buffer lives from the first instruction that names it to the last. One that the communication
 * stream uses also lives over compute instructions [held_from, held_until), between its events. */
typedef struct {
    uint64_t words; /* 0 for a call's frame, which takes the size of its routine's */
    uint32_t held_from, held_until;
} PolyBuffer;

typedef struct {
    PolyBuffer *items;
    uint32_t count;
} PolyBuffers;

typedef enum {
    COLLECTIVE_ALARM,          /* each device's part of the alarm, to the one that stores it */
    COLLECTIVE_ALL_GATHER,     /* cells, to the devices that read them */
    COLLECTIVE_REDUCE_SCATTER, /* partial sums, to the cells' owners */
    COLLECTIVE_LIMB_GATHER,    /* limbs of a transform's sums, to the cells' owners */
    COLLECTIVE_WITHIN_LIFTS    /* all the exchanges of a step of a split plan */
} CollectiveKind;

typedef enum {
    PURPOSE_OTHER,
    PURPOSE_ATTENTION,
    PURPOSE_FFN,
    PURPOSE_COUNT
} Purpose;

/* One stretch of the communication streams, for dumps and reports. */
typedef struct {
    CollectiveKind kind;
    Purpose purpose;
    uint32_t value, layer; /* of the HE op */
    uint32_t rounds;
    uint64_t members; /* a bit for each device */
    uint64_t bytes;
} Collective;

typedef struct {
    Plan plan;
    Collective *collectives;
    uint32_t collective_count;
    PolyBuffers *routine_buffers; /* [plan.routine_count] */
    PolyBuffers *device_buffers;  /* [plan_program_count] */
} PolyProgram;

/* The collectives, then the plan's listing, in which a buffer without an offset shows as %N. */
void poly_dump(const PolyProgram *program, FILE *out);

/* Checks that every operand lies inside its buffer, which is written before it is read. The plan's
 * verifier checks the rest, once buffers have offsets. */
MUST_USE Status poly_verify(const PolyProgram *program);

/* Gives every buffer an offset in its routine's frame or its device's arena. */
MUST_USE Status poly_allocate(PolyProgram *program);

#endif
