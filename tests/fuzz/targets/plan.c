/* A plan: read, verified, listed, simulated and, where small, run. */
#include "base/json.h"
#include "plans/disassemble.h"
#include "plans/plan_file.h"
#include "plans/security.h"
#include "plans/simulate.h"
#include "runtime/checkpoint/live.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets/arena_edges.h"
#include "tests/fuzz/targets/targets.h"

static const Target *cpu_target(void) {
    static Arena arena;
    static Target target;
    if (!target.name)
        require_ok(target_load(&arena, "cpu", &target));
    return &target;
}

/* The plan's names go into the trace, which must stay JSON. */
static void simulate(Arena *arena, const Plan *plan) {
    static const char TRACE[] = "trace.json";
    Simulation simulation;
    require_ok(plan_simulate(arena, plan, cpu_target(), TRACE, &simulation));
    simulation_print(plan, cpu_target(), &simulation, sink());
    json_t *trace;
    require_ok(json_file_read(TRACE, &trace));
    json_decref(trace);
}

/* What a checkpoint would save lies inside the arenas. */
static void find_live_memory(Arena *arena, const Plan *plan) {
    Cut *cuts;
    uint32_t count;
    require_ok(cuts_after_layers(arena, plan, &cuts, &count));
    for (uint32_t rank = 0; count && rank < plan->device_count; rank++) {
        Extents live;
        require_ok(live_extents(arena, plan, &cuts[count / 2], rank, &live));
        const Extent *last = live.count ? &live.items[live.count - 1] : &(Extent){0};
        require(last->offset + last->words <= plan->devices[rank].arena_words,
                "live memory is in the arena");
    }
}

Status fuzz_plan(Arena *arena, const char *path) {
    Plan plan;
    TRY(plan_read(arena, path, &plan));
    plan_disassemble(&plan, sink());
    fputs(security_assess(&plan.ring).description, sink());
    simulate(arena, &plan);
    find_live_memory(arena, &plan);
    return plan.shape_only ? STATUS_OK : run_at_arena_edges(arena, &plan, cpu_target());
}
