/* Small plans built by hand, over an insecure ring of degree 1024. Errors fail the test. */
#ifndef AEGIS_TESTS_RUNTIME_TOY_PLAN_H
#define AEGIS_TESTS_RUNTIME_TOY_PLAN_H

#include "plans/client_file.h"
#include "runtime/trial.h"

/* A tile of TOY_TILE_TOKENS tokens fills one ciphertext, so a text's values are its slots. */
enum {
    TOY_SLOTS = 512,
    TOY_WIDTH = 64,
    TOY_TILE_TOKENS = TOY_SLOTS / TOY_WIDTH,
    TOY_CELL_WORDS = 6 * 4 * 1024 /* holds any ciphertext, or its digits */
};

enum {
    BASIS_FRESH,    /* four primes, in two digits */
    BASIS_RESCALED, /* the first three */
    BASIS_EXTENDED  /* the four, and two special primes */
};

#define TOY_SCALE 0x1p40

/* One layer, no instructions, and an output at the input's basis and scale. */
Plan *toy_plan(uint32_t device_count, uint32_t tiles);

/* The prime that a rescale divides by. */
double toy_last_prime(const Plan *plan);

/* Cell `number` of the running frame. */
static inline Ref cell(uint32_t number, uint32_t polys) {
    return (Ref){.space = REF_FRAME, .offset = (uint64_t)number * TOY_CELL_WORDS, .polys = polys};
}

#define EMIT(code, ...) toy_emit((code), (Instruction){__VA_ARGS__})
void toy_emit(Code *code, Instruction instruction);
void toy_combine(Code *code, Ref dst, const Term *terms, uint32_t term_count);

/* These return the index of what they add. */
uint32_t toy_key(Plan *plan, KeyKind kind, uint32_t step);
uint32_t toy_table(Plan *plan, Table table);
uint32_t toy_encoding(Plan *plan, Encoding encoding);
uint32_t toy_routine(Plan *plan, Routine routine);

/* dst = src after key `key`, back over BASIS_FRESH. `digits` may be empty. */
void toy_switch(Code *code, Ref dst, Ref src, uint32_t key, Ref digits, Ref scratch);

/* Ends each device's layer, seals a client file for the plan, and verifies the plan. */
ClientFile toy_finish(Plan *plan);

/* Values in [-1, 1]. */
double *toy_values(size_t count, uint64_t seed);
Sequence toy_text(uint32_t tokens, uint64_t seed);

/* Finishes the plan and runs it on `text` with poisoned arenas. */
const double *toy_run(Plan *plan, const Sequence *text);

#endif
