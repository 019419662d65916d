#include "plans/simulate.h"

#include "plans/presets.h"
#include "plans/statistics.h"
#include "runtime/cli/run/modes.h"

Status simulate_run(Arena *arena, const Plan *plan, const char *target_name, const char *trace_path,
                    RunStats *stats) {
    if (!target_name) {
        bool built_in = preset_find(target_presets, plan->target_name) != NULL;
        target_name = built_in ? plan->target_name : "cpu";
        if (!built_in)
            fprintf(stderr,
                    "note: the plan was made for the target '%s', which is not built in; "
                    "simulating cpu instead. Give its file with --target\n",
                    plan->target_name);
    }
    Target target;
    TRY(target_load(arena, target_name, &target));
    PlanStatistics statistics;
    TRY(plan_statistics(arena, plan, &statistics));
    Simulation simulation;
    TRY(plan_simulate(arena, plan, &target, trace_path, &simulation));
    simulation_print(plan, &target, &simulation, stdout);

    *stats = (RunStats){.seconds = simulation.seconds,
                        .backend = "simulated",
                        .kernels = target.name,
                        .device_count = plan->device_count};
    for (uint32_t i = 0; i < plan->device_count; i++) {
        const DeviceStatistics *device = &statistics.devices[i];
        stats->devices[i] = (DeviceStats){.busy_seconds = simulation.devices[i].busy_seconds,
                                          .wait_seconds = simulation.devices[i].wait_seconds,
                                          .peak_bytes = device->arena_bytes + device->key_bytes +
                                                        device->resident_bytes,
                                          .sent_bytes = device->total.sent_bytes};
    }
    return STATUS_OK;
}
