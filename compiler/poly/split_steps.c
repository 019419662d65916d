#include "compiler/poly/split_steps.h"

#include "compiler/poly/copies.h"
#include "plans/saturating.h"
#include "plans/traffic.h"

static uint64_t bytes_between(const SplitTraffic *traffic, uint32_t first, uint32_t end) {
    const Plan *plan = traffic->plan;
    uint64_t bytes = 0;
    for (uint32_t at = first; at < end; at++)
        for (uint32_t rank = 0; rank < plan->split.devices; rank++)
            bytes = saturating_add(
                bytes, split_sent_bytes(traffic, &plan->devices->compute.instructions[at], rank));
    return bytes;
}

/* A bootstrap's own traffic is neither attention's nor a feed-forward layer's, wherever it is. */
static Collective collective_of(const Catalog *catalog, const StepStart *step, uint64_t bytes) {
    const HeOp *op = &catalog->he->ops[step->value];
    uint32_t devices = catalog->program->plan.split.devices;
    return (Collective){.kind = COLLECTIVE_WITHIN_LIFTS,
                        .purpose =
                            op->kind == HE_BOOTSTRAP ? PURPOSE_OTHER : purpose_of(catalog->he, op),
                        .value = step->value,
                        .layer = step->layer,
                        .members = UINT64_MAX >> (PLAN_MAX_DEVICES - devices),
                        .bytes = bytes};
}

void finish_split_program(Catalog *catalog, const StepStart *steps, uint32_t count) {
    Pass *pass = catalog->pass;
    PolyProgram *program = catalog->program;
    Plan *plan = &program->plan;
    SplitTraffic traffic;
    Status status = split_traffic_create(pass_arena(pass), plan, &traffic);
    if (!status)
        status = plan_share_program(pass_arena(pass), plan);
    if (status)
        pass_fail(pass, status);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t end = i + 1 < count ? steps[i + 1].position : plan->devices->compute.count;
        uint64_t bytes = bytes_between(&traffic, steps[i].position, end);
        if (bytes)
            PASS_PUSH(pass, program->collectives, program->collective_count,
                      collective_of(catalog, &steps[i], bytes));
    }
}
