/* The machine that a plan is meant for: its memory, its links and the price of each kind of work.
 * docs/targets.md describes the YAML form. */
#ifndef AEGIS_PLANS_TARGET_H
#define AEGIS_PLANS_TARGET_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "base/arena.h"

enum {
    TARGET_MAX_NAME_LENGTH = 64,
    TARGET_SMALL_LOG_N = 12,
    TARGET_LARGE_LOG_N = 16
};

/* What plans/cost.h counts. */
typedef enum {
    WORK_INSTRUCTION,
    WORK_BUTTERFLY, /* of a forward NTT */
    WORK_INVERSE_BUTTERFLY,
    WORK_WIDE_BUTTERFLY,     /* on top of either, modulo a wide prime */
    WORK_CONVERSION_PRODUCT, /* in a change of base */
    WORK_POINTWISE_PRODUCT,
    WORK_MATRIX_PRODUCT,
    WORK_BLOCKED_PRODUCT,   /* instead: a small prime, long runs, and at least 4 by 8 plaintexts */
    WORK_SHORT_RUN_PRODUCT, /* on top of a matrix product whose plaintext word serves few words */
    WORK_WIDE_PRODUCT,      /* on top of any product of two wide residues */
    WORK_READ_WORD,
    WORK_WRITTEN_WORD,
    WORK_KEY_WORD,
    WORK_MATRIX_WORD, /* of a matrix product's sources after the first 8 */
    WORK_WEIGHT_WORD, /* of a matrix product's plaintexts */
    WORK_ENCODED_ROW, /* one limb of one */
    WORK_ENCODED_SLOT,
    WORK_ENCODED_WORD,
    WORK_SHORT_ROW_WORD, /* on top of an encoded word whose row is too short for vectors */
    WORK_COUNT
} WorkKind;

/* Seconds for one unit, at the small and the large ring degree: caches serve the small one. */
typedef struct {
    double small, large;
} Price;

typedef enum {
    LINK_PAIR, /* between devices 2k and 2k + 1 of a node */
    LINK_NODE,
    LINK_NETWORK,
    LINK_COUNT
} LinkKind;

/* A device sends at this rate to all its peers together, and receives at it meanwhile. */
typedef struct {
    double bytes_per_second; /* 0 for a LINK_PAIR that the target lacks */
    double latency;          /* seconds */
} Link;

typedef struct {
    const char *name;
    uint64_t memory_bytes; /* of one device */
    uint32_t devices_per_node;
    Link links[LINK_COUNT];
    Price prices[WORK_COUNT];
    double lending_gain; /* the share of its speed that an idle device adds to a busy one */
} Target;

/* `name_or_path` is a built-in target or a YAML file. */
MUST_USE Status target_load(Arena *arena, const char *name_or_path, Target *out);

/* As YAML that target_load reads. */
void target_print(const Target *target, FILE *out);

/* Whether that many devices are threads of one process, which lend each other idle cores. */
static inline bool target_shares_cores(const Target *target, uint32_t devices) {
    return target->lending_gain > 0 && devices > 1 && devices <= target->devices_per_node;
}

/* Devices fill the nodes in order. */
LinkKind target_link(const Target *target, uint32_t from, uint32_t to);

/* Over an idle link, with its latency; 0 from a device to itself. */
double target_transfer_seconds(const Target *target, uint32_t from, uint32_t to, uint64_t bytes);

/* Of one unit of work: linear in log_n between the two degrees, and level beyond them. */
double target_work_seconds(const Target *target, WorkKind kind, uint32_t log_n);

/* One limb's forward transform modulo a narrow prime. Positive. */
double target_ntt_seconds(const Target *target, uint32_t log_n);

#endif
