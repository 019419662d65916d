/* The polynomial IR as text: the plan's listing, in which buffers show as %N. */
#include "compiler/poly/poly.h"

#include "plans/disassemble.h"

void poly_dump(const PolyProgram *program, FILE *out) {
    plan_disassemble(&program->plan, out);
}
