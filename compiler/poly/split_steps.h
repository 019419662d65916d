/* A split plan has no communication streams, so its traffic is listed by the step that causes it.
 */
#ifndef AEGIS_COMPILER_POLY_SPLIT_STEPS_H
#define AEGIS_COMPILER_POLY_SPLIT_STEPS_H

#include "compiler/poly/catalog.h"

typedef struct {
    uint32_t position; /* in the compute stream */
    HeValue value;
    uint32_t layer;
} StepStart;

/* Adds a collective for each step that sends anything, and gives all devices the program. */
void finish_split_program(Catalog *catalog, const StepStart *steps, uint32_t count);

#endif
