/* What `auto` leaves to the compiler, settled by compiling the alternatives and simulating them. */
#ifndef AEGIS_COMPILER_SEARCH_H
#define AEGIS_COMPILER_SEARCH_H

#include "compiler/pipeline.h"

/* As compile, to STAGE_PLAN. Where memory is short, `--hoist auto` gives up hoisting for as few
 * kinds of work as it must. If nothing fits, the result is the plan without any. */
MUST_USE Status compile_within_memory(const Model *model, const CompileOptions *options,
                                      Compilation *out);

/* The same, and `--strategy auto` takes the layout and strategy that are predicted fastest. */
MUST_USE Status compile_best(const Model *model, const CompileOptions *options, Compilation *out);

/* With the layout and strategy that compile_best would take; as given, if that fails. */
CompileOptions settled_options(const Model *model, CompileOptions options);

#endif
