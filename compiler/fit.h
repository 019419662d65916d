/* Whether a plan fits its target's memory, and if not, what would. */
#ifndef AEGIS_COMPILER_FIT_H
#define AEGIS_COMPILER_FIT_H

#include "compiler/pipeline.h"

/* As compile_best, but a plan that does not fit is refused, unless the options allow it. */
MUST_USE Status compile_to_fit(const Model *model, const CompileOptions *options, Compilation *out);

#endif
