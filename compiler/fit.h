/* Whether a plan fits its target's memory, and if not, what would. */
#ifndef AEGIS_COMPILER_FIT_H
#define AEGIS_COMPILER_FIT_H

#include "compiler/pipeline.h"

/* As compile, to STAGE_PLAN. Where memory is short, `--hoist auto` takes rotations one by one. A
 * plan that still does not fit is refused, unless the options allow it. */
MUST_USE Status compile_to_fit(const Model *model, const CompileOptions *options, Compilation *out);

/* The fullest device's peak, and the weights. */
uint64_t needed_bytes(const Compilation *compilation);

#endif
