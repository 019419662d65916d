/* The compiler's passes, in order. */
#ifndef AEGIS_COMPILER_PIPELINE_H
#define AEGIS_COMPILER_PIPELINE_H

#include <stdio.h>

#include "compiler/graph/model.h"
#include "compiler/he/he.h"
#include "compiler/options.h"
#include "compiler/poly/poly.h"
#include "plans/client_file.h"
#include "plans/params.h"

/* --emit he prints he_dump(&he), --emit poly poly_dump(&poly), and --emit schedule
 * plan_disassemble(&poly.plan), each after its stage. */
typedef enum {
    STAGE_HE,   /* `he` is set; enough for compiler/he/evaluate.h */
    STAGE_POLY, /* and `poly`, with buffers that have no offsets yet */
    STAGE_PLAN  /* poly.plan is a verified plan, and `client` is sealed */
} Stage;

typedef struct {
    Arena arena;
    Params params;
    HeProgram he;
    PolyProgram poly;
    ClientFile client;
} Compilation;

/* `model` has its ranges and outlives the result. Only STAGE_PLAN refuses insecure parameters.
 * Release `out` whatever the status. */
MUST_USE Status compile(const Model *model, const CompileOptions *options, Stage last,
                        Compilation *out);

void compilation_release(Compilation *compilation);

#endif
