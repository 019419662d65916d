/* What the devices of a split plan send each other within its instructions. */
#ifndef AEGIS_PLANS_TRAFFIC_H
#define AEGIS_PLANS_TRAFFIC_H

#include "base/arena.h"
#include "plans/plan.h"

enum {
    SPLIT_MAX_EXCHANGES = 3
};

typedef enum {
    SPLIT_GATHER,     /* a lift's source limbs, to each device that holds a target */
    SPLIT_TO_COLUMNS, /* a lift's sources, from rows to columns */
    SPLIT_TO_ROWS,    /* its targets, back */
    SPLIT_MOVE,       /* the rows that an automorphism takes to another device */
    SPLIT_SCATTER     /* OP_SCATTER */
} SplitExchangeKind;

/* All its transfers go at once, and a device goes on when its own have ended. */
typedef struct {
    SplitExchangeKind kind;
    PlanSplit split;
    /* One device sends another gives[from] * takes[to] words; in a move, that for each row. */
    uint64_t gives[PLAN_MAX_DEVICES], takes[PLAN_MAX_DEVICES];
    uint8_t images[SPLIT_ROWS];
} SplitExchange;

/* The collective that it is, such as "all_gather". */
const char *split_exchange_name(SplitExchangeKind kind);

/* Lists those of a verified instruction in order, none for a call, and returns their number. */
uint32_t split_exchanges(const Plan *plan, const Instruction *op,
                         SplitExchange out[SPLIT_MAX_EXCHANGES]);

uint64_t split_exchange_words(const SplitExchange *exchange, uint32_t from, uint32_t to);

/* To all its peers. */
uint64_t split_exchange_sent(const SplitExchange *exchange, uint32_t from);

/* Row r of a limb becomes row images[r] under the key's automorphism. */
void split_row_images(const Ring *ring, const KeySpec *key, uint8_t images[SPLIT_ROWS]);

typedef struct {
    const Plan *plan;
    uint64_t *routine_bytes; /* [routine_count][split.devices]: of one repetition */
} SplitTraffic;

/* Counts each routine once. The plan must outlive the result. */
MUST_USE Status split_traffic_create(Arena *arena, const Plan *plan, SplitTraffic *out);

/* Through calls; saturates at UINT64_MAX. 0 unless the plan is split. */
uint64_t split_sent_bytes(const SplitTraffic *traffic, const Instruction *op, uint32_t rank);

#endif
