#include "plans/plan.h"

Status plan_share_program(Arena *arena, Plan *plan) {
    DeviceProgram program = plan->devices[0];
    ARENA_NEW(arena, plan->devices, plan->split.devices);
    plan->device_count = plan->split.devices;
    for (uint32_t rank = 0; rank < plan->device_count; rank++)
        plan->devices[rank] = program;
    return STATUS_OK;
}
