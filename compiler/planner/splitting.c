#include "compiler/planner/splitting.h"

Splitting splitting_of(const CompileOptions *options) {
    uint32_t devices = options->devices;
    if (devices < 2)
        return (Splitting){0};
    switch (options->strategy) {
    case STRATEGY_LIMB:
        return (Splitting){{SPLIT_LIMBS, devices}, false};
    case STRATEGY_CINNAMON:
        return (Splitting){{SPLIT_LIMBS, devices}, true};
    case STRATEGY_COEFF:
        return (Splitting){{SPLIT_COEFFICIENTS, devices}, false};
    default:
        return (Splitting){0};
    }
}

Status splitting_check(const CompileOptions *options, const Ring *ring) {
    PlanSplit split = splitting_of(options).split;
    uint32_t most = split_most_devices(split.kind, ring);
    if (split.devices <= most)
        return STATUS_OK;
    return status_error(
        "--strategy %s deals out %s %u %s, so it cannot use %u devices; use at most "
        "--devices %u, or another strategy",
        STRATEGY_NAMES[options->strategy], split.kind == SPLIT_LIMBS ? "the ring's" : "a limb's",
        most, split.kind == SPLIT_LIMBS ? "primes" : "rows", split.devices, most);
}
