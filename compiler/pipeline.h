/* The compiler's passes, in order. */
#ifndef AEGIS_COMPILER_PIPELINE_H
#define AEGIS_COMPILER_PIPELINE_H

#include <stdio.h>

#include "compiler/graph/model.h"
#include "compiler/he/he.h"
#include "compiler/options.h"
#include "compiler/planner/placement.h"
#include "compiler/poly/poly.h"
#include "plans/client_file.h"
#include "plans/params.h"
#include "plans/statistics.h"

typedef enum {
    STAGE_HE,        /* `he` is set; enough for compiler/he/evaluate.h */
    STAGE_PLACEMENT, /* and `placement` */
    STAGE_POLY,      /* and `poly`, with buffers that have no offsets yet */
    STAGE_PLAN       /* poly.plan is a verified plan, and the rest is set */
} Stage;

typedef struct {
    Arena arena;
    CompileOptions options; /* with the defaults filled in */
    Params params;
    Target target;
    Graph graph; /* the model's, with the layout that was chosen */
    HeProgram he;
    Placement placement;
    PolyProgram poly;
    PlanStatistics statistics;
    ClientFile client;
} Compilation;

/* `model` has its ranges and outlives the result. Only STAGE_PLAN refuses insecure parameters.
 * Release `out` whatever the status. */
MUST_USE Status compile(const Model *model, const CompileOptions *options, Stage last,
                        Compilation *out);

void compilation_release(Compilation *compilation);

/* The fullest device's peak, and the weights. Needs STAGE_PLAN. */
uint64_t needed_bytes(const Compilation *compilation);

static inline bool fits_target(const Compilation *compilation) {
    return needed_bytes(compilation) <= compilation->target.memory_bytes;
}

#endif
