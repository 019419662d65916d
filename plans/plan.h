/* The plan: everything that a server does, decided ahead of time. Sizes are in 64-bit words. */
#ifndef AEGIS_PLANS_PLAN_H
#define AEGIS_PLANS_PLAN_H

#include <stdbool.h>
#include <stdint.h>

#include "base/arena.h"
#include "plans/packing.h"
#include "plans/ring.h"
#include "plans/split.h"
#include "plans/table.h"

enum {
    PLAN_ID_BYTES = 32,
    PLAN_MAX_DEVICES = 64,
    PLAN_MAX_CALL_DEPTH = 8,
    PLAN_MAX_PARAMETERS = 1024
};

typedef enum {
    REF_NONE = 0,
    REF_FRAME = 1,    /* the running routine's own memory; for a stream, the device's arena */
    REF_ARGUMENT = 2, /* argument `index` of the running routine */
    REF_BUFFER = 3    /* buffer `index`, not yet given an offset: in the compiler only */
} RefSpace;

typedef struct {
    RefSpace space;
    uint32_t index;
    uint64_t offset; /* a multiple of 8 */
    uint32_t polys;  /* 1 to 3 for a ciphertext; 0 for other data */
} Ref;

/* Rows of a table as plaintexts. Plaintext i is round(scale * rot(row first_row + i, shift +
 * (i / shift_every) * shift_step)); rows outside the table are zero. A vector of period p is a
 * polynomial in X^(N/2p), whose NTT is constant on runs of N/2p words, so it is stored as 2p words
 * a limb: [limb][rows][2p]. Every coefficient is below 2^62 in magnitude. */
typedef struct {
    uint32_t table;
    uint32_t block;
    bool per_call; /* the running routine's block number is added to `block` */
    bool resident; /* encoded once before the run and shared; never per_call */
    int32_t first_row;
    uint32_t rows;
    int32_t shift, shift_step;
    uint32_t shift_every; /* at least 1 */
    uint32_t basis;       /* a superset of the basis of each use */
    double scale;
} Encoding;

/* A coefficient is a mean of slots turned by roots of unity, so the largest slot bounds it. */
static inline bool encoding_fits(const Encoding *encoding, double largest_entry) {
    double most = encoding->scale * largest_entry;
    return most > -0x1p62 && most < 0x1p62;
}

/* Each term is multiplied by its scalar, a whole number of any size that a double holds. */
typedef enum {
    TERM_CIPHER = 0,        /* a */
    TERM_PRODUCT = 1,       /* a * b, two polys each, giving three */
    TERM_PLAIN_PRODUCT = 2, /* a * plaintext */
    TERM_PLAIN = 3,         /* plaintext, into poly 0 */
    TERM_CONSTANT = 4       /* 1, into poly 0 */
} TermKind;

typedef struct {
    TermKind kind;
    double scalar;
    Ref a, b;               /* b also locates a plaintext's encoding, unless that is resident */
    uint32_t encoding, row; /* the plaintext */
} Term;

typedef struct {
    Ref ref;
    uint64_t stride; /* added to the offset at each repetition */
} CallArgument;

/* "Extended" is `basis` followed by a gadget's special primes. Results are exact functions of the
 * operands, in [0, q), so every back end gives the same bytes. `dst` overlaps no other operand,
 * except that it may coincide with `addend`, or with the `a` of a TERM_CIPHER of as many polys.
 *
 * lift(x), from primes q_i with product Q to another prime, is sum(y_i Q/q_i) - v Q, where
 * y_i = x (Q/q_i)^-1 mod q_i, and v = floor(0.5 + y_0 * (1.0 / q_0) + y_1 * (1.0 / q_1) + ...) in
 * doubles, left to right, unfused: the centred representative of x. */
typedef enum {
    OP_LOAD = 0,    /* dst = request ciphertext `index`, over basis */
    OP_STORE = 1,   /* response ciphertext `index` = src, over basis */
    OP_ENCODE = 2,  /* dst = encoding `index` */
    OP_COMBINE = 3, /* dst = the sum of the terms, over basis; a term may have fewer polys */
    /* dst[r] (+)= sum over c of src[c] * plaintext (r * columns + c) of encoding `index`, found at
     * `aux` unless resident. dst and src are packed arrays of two-poly ciphertexts over basis. */
    OP_MATMUL = 4,
    /* dst = each digit of src's last poly under gadget `index`, lifted to the extended basis:
     * digits * extended limbs * N words, in the back end's own order. */
    OP_DECOMPOSE = 5,
    /* dst = g(sum of digit * key + P * src's other polys) + addend, all extended, with key `index`
     * and its automorphism g, if any. `aux`, if present, is src's OP_DECOMPOSE. With a
     * KEY_ROTATE_DEALT, a device sums only over its own limbs of src, and has no aux; dst and
     * addend have every limb, in the order that OP_SCATTER takes. */
    OP_KEY_SWITCH = 6,
    OP_EXTEND = 7, /* dst = P * src, extended, for gadget `index` */
    /* dst = (src - lift(src mod D)) / D + addend. src is over basis; dst and addend are over basis
     * `index`, a proper prefix of it; D is the product of the rest. */
    OP_DIVIDE = 8,
    OP_RAISE = 9, /* dst = lift(src), from basis to basis `index`, of which it is a proper prefix */
    /* Runs routine `index`, an earlier one, `repeat` times with its frame at dst. Its block number
     * is the caller's (0 in a stream) plus `block`. */
    OP_CALL = 10,
    OP_SEND = 11,    /* `words` from src to device `index`; transfers to a peer match in order */
    OP_RECEIVE = 12, /* `words` from device `index` to dst */
    OP_RECORD = 13,  /* signals this device's event `index`, which happens once in a run */
    OP_WAIT = 14,    /* waits for this device's event `index` */
    OP_LAYER = 15,   /* this device has finished layer `index` */
    /* The next `index` instructions, all OP_SEND or OP_RECEIVE, start and advance together; the
     * stream goes on when all have ended. None touches the memory of a receive among them. */
    OP_GROUP = 16,
    /* In a plan split by limb. src has every limb of basis: this device's, then the next device's,
     * and so on round. Each device is sent its own, and dst is the devices - 1 shares that arrive.
     */
    OP_SCATTER = 17,
    OP_COUNT
} Opcode;

/* Fields that an opcode does not mention are zero. */
typedef struct {
    Opcode opcode;
    uint32_t line; /* in the model's source; 0 for none */
    uint32_t basis;
    uint32_t index;
    Ref dst, src, aux, addend;
    uint32_t rows, columns; /* OP_MATMUL */
    bool accumulate;        /* OP_MATMUL */
    uint32_t repeat, block; /* OP_CALL */
    uint64_t words;         /* OP_SEND, OP_RECEIVE */
    Term *terms;
    uint32_t term_count;
    CallArgument *arguments;
    uint32_t argument_count;
} Instruction;

typedef struct {
    Instruction *instructions;
    uint32_t count;
} Code;

typedef struct {
    uint64_t words;
    bool written; /* a written argument overlaps neither another argument nor the frame */
} Parameter;

/* Holds OP_ENCODE to OP_CALL and OP_SCATTER only. Devices share routines. */
typedef struct {
    const char *name;
    Parameter *parameters;
    uint32_t parameter_count;
    uint64_t frame_words;
    Code code;
} Routine;

typedef struct {
    uint64_t arena_words;
    uint32_t event_count;
    Code compute;       /* everything but OP_SEND, OP_RECEIVE and OP_GROUP */
    Code communication; /* those three, OP_RECORD and OP_WAIT; a send ends when it is received */
} DeviceProgram;

typedef struct {
    const char *name;
    double work; /* in any unit that all layers share, for estimates of the time left */
} PlanLayer;

typedef struct {
    uint8_t client_id[PLAN_ID_BYTES]; /* of the client file that was compiled with this plan */
    const char *source_name;
    const char *target_name; /* that it was planned for; NULL is stored as "cpu" */
    bool shape_only;         /* has no weights: can be verified and listed, but not run */
    Ring ring;
    Packing packing;
    Table *tables;
    uint32_t table_count;
    Encoding *encodings;
    uint32_t encoding_count;
    Routine *routines;
    uint32_t routine_count;
    DeviceProgram *devices;
    uint32_t device_count;
    PlanSplit split; /* unless it is SPLIT_NONE, all devices have one program, with no events */
    PlanLayer *layers;
    uint32_t layer_count;
} Plan;

static inline const char *plan_target_name(const Plan *plan) {
    return plan->target_name ? plan->target_name : "cpu";
}

/* Gives every device of a split plan the first one's program. */
MUST_USE Status plan_share_program(Arena *arena, Plan *plan);

/* The first this many devices have all the programs that there are. */
static inline uint32_t plan_program_count(const Plan *plan) {
    return plan->split.kind == SPLIT_NONE ? plan->device_count : 1;
}

/* The room for an encoding's plaintexts on a device. */
static inline uint64_t encoding_words(const Plan *plan, const Encoding *encoding) {
    const Ring *ring = &plan->ring;
    uint32_t shift = split_plaintext_shift(plan->split, ring, plan->tables[encoding->table].period);
    return split_words(plan->split, ring, &ring->bases[encoding->basis], encoding->rows) >> shift;
}

/* The rotation of plaintext `row`, in [0, period). */
static inline uint32_t encoding_shift(const Plan *plan, const Encoding *encoding, uint32_t row) {
    uint32_t steps = row / encoding->shift_every;
    return ((uint32_t)encoding->shift + steps * (uint32_t)encoding->shift_step) &
           (plan->tables[encoding->table].period - 1);
}

#endif
