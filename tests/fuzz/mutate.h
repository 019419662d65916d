/* Mutations that keep more of an input's structure than changes of bytes do. */
#ifndef AEGIS_TESTS_FUZZ_MUTATE_H
#define AEGIS_TESTS_FUZZ_MUTATE_H

#include "tests/fuzz/harness.h"
#include "tests/support/random.h"

typedef struct {
    uint8_t *bytes;
    size_t size, capacity;
    TestRandom random;
} Mutant;

/* Replaces a number or a word, or repeats or drops a line. False if nothing changed. */
bool mutate_text(Mutant *mutant);

/* For the content of a plan: changes a field or an instruction so that the plan still verifies. */
bool mutate_plan(const Variation *variation, Mutant *mutant);

#endif
