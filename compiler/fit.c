#include "compiler/fit.h"

#include "base/units.h"
#include "compiler/search.h"

/* Without a search, which could only add plans that fit. */
static bool would_fit(const Model *model, CompileOptions options) {
    Compilation trial;
    Status status = compile_within_memory(model, &options, &trial);
    bool fitting = !status && fits_target(&trial);
    status_free(status);
    compilation_release(&trial);
    return fitting;
}

static const char *find_remedy(Arena *arena, const Model *model, CompileOptions options,
                               uint32_t devices) {
    CompileOptions other = options;
    other.hoisting = HOIST_OFF;
    if (options.hoisting == HOIST_ON && would_fit(model, other))
        return "it would fit with --hoist off";
    for (other = options, other.devices = 2 * devices; other.devices <= PLAN_MAX_DEVICES;
         other.devices *= 2)
        if (would_fit(model, other))
            return arena_format(arena, "it would fit with --devices %u", other.devices);
    for (Model shorter = *model; (shorter.graph.tokens /= 2);)
        if (would_fit(&shorter, options))
            return arena_format(arena, "it would fit with --tokens %u", shorter.graph.tokens);
    return "neither more devices nor fewer tokens would fit: use smaller parameters or a larger "
           "--target";
}

Status compile_to_fit(const Model *model, const CompileOptions *options, Compilation *out) {
    TRY(compile_best(model, options, out));
    if (options->allow_oversize || fits_target(out))
        return STATUS_OK;
    const char *remedy = find_remedy(&out->arena, model, *options, out->poly.plan.device_count);
    if (!remedy)
        return status_out_of_memory();
    return status_error("the plan needs %s on a device, but target '%s' has %s; %s. "
                        "--allow-oversize writes it anyway, for reports and simulation",
                        human_bytes(needed_bytes(out)).text, out->target.name,
                        human_bytes(out->target.memory_bytes).text, remedy);
}
