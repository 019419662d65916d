/* A plan as text. */
#ifndef AEGIS_PLANS_DISASSEMBLE_H
#define AEGIS_PLANS_DISASSEMBLE_H

#include <stdio.h>

#include "plans/plan.h"

/* The plan need not verify, as long as its ring does; REF_BUFFER prints as %N. */
void plan_disassemble(const Plan *plan, FILE *out);

/* One instruction, without indentation or a final newline. */
void instruction_print(const Plan *plan, const Instruction *instruction, FILE *out);

#endif
