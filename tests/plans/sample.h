/* A valid plan for two devices with every term, table, kind of operand, and opcode but groups. */
#ifndef AEGIS_TESTS_PLANS_SAMPLE_H
#define AEGIS_TESTS_PLANS_SAMPLE_H

#include "plans/client_file.h"

#define N UINT64_C(1024)

/* The sample's bases, by their primes. */
enum {
    BASIS_0,
    BASIS_01,
    BASIS_012,
    BASIS_0123,
    BASIS_01245,
    BASIS_12
};

static inline Ref in_frame(uint64_t offset, uint32_t polys) {
    return (Ref){.space = REF_FRAME, .offset = offset, .polys = polys};
}

static inline Ref in_argument(uint32_t index, uint32_t polys) {
    return (Ref){.space = REF_ARGUMENT, .index = index, .polys = polys};
}

/* Fresh copies in the scratch arena. The files in data/ hold these two, so keep them as they are.
 */
Plan sample_plan(void);
ClientFile sample_client(void);

/* In the scratch arena. */
const char *plan_listing(const Plan *plan);

#endif
