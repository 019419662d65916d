/* Linked in place of this folder when there is no nvcc. */
#include "runtime/engine.h"

static Status check(const Plan *plan, const RunOptions *options) {
    (void)plan;
    (void)options;
    return status_error("this build has no CUDA back end, which needs nvcc when make runs");
}

const Engine cuda_engine = {.name = "cuda", .check = check};
