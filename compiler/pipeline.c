#include "compiler/pipeline.h"

#include <string.h>

#include "compiler/effort.h"
#include "compiler/he/noise.h"
#include "compiler/he/passes.h"
#include "compiler/planner/splitting.h"
#include "compiler/poly/lower.h"
#include "plans/security.h"
#include "plans/verify.h"

static CompileOptions with_defaults(CompileOptions options, const ModelDefaults *defaults) {
    if (!options.params)
        options.params = defaults->params ? defaults->params : "default";
    if (!options.target)
        options.target = "cpu";
    if (!options.devices)
        options.devices = defaults->devices ? defaults->devices : 1;
    if (!options.batch)
        options.batch = defaults->batch ? defaults->batch : 1;
    return options;
}

static Status check_security(const Ring *ring, bool insecure) {
    Security security = security_assess(ring);
    if (security.secure || insecure)
        return STATUS_OK;
    return status_error("%s. Pass --insecure to use these parameters anyway", security.description);
}

static Status make_client(const Model *model, Compilation *out) {
    Plan *plan = &out->poly.plan;
    out->client = (ClientFile){.ring = plan->ring,
                               .packing = plan->packing,
                               .embedding = model->embedding.width ? &model->embedding : NULL,
                               .labels = model->labels,
                               .label_count = model->label_count,
                               .noisy_bits = noisy_output_bits(&out->he)};
    TRY(client_file_seal(&out->client));
    memcpy(plan->client_id, out->client.id, sizeof plan->client_id);
    return STATUS_OK;
}

static Status run_passes(const Model *model, const CompileOptions *requested, Stage last,
                         Compilation *out) {
    Arena *arena = &out->arena;
    CompileOptions options = out->options = with_defaults(*requested, &model->defaults);
    if (options.devices > PLAN_MAX_DEVICES)
        return status_error("a plan has at most %d devices, not %u", PLAN_MAX_DEVICES,
                            options.devices);
    TRY(effort_begin(arena, &model->graph));
    TRY(params_load(arena, options.params, &out->params));

    out->graph = model->graph;
    out->graph.s_tok = model->graph.s_tok ? model->graph.s_tok : options.chosen.s_tok;
    TRY(he_lower(arena, &out->graph, &out->params, options.batch, &out->he));
    TRY(effort_check_program(&out->he));
    TRY(he_place_bootstraps(arena, &out->he));
    he_assign_levels(&out->he);
    TRY(he_verify(&out->he));
    if (last == STAGE_HE)
        return STATUS_OK;

    TRY(target_load(arena, options.target, &out->target));
    TRY(splitting_check(&options, &out->params.ring));
    uint32_t places = splitting_of(&options).split.kind == SPLIT_NONE ? options.devices : 1;
    TRY(place_cells(arena, &out->he, &out->target, options.strategy, places, &out->placement));
    if (last == STAGE_PLACEMENT)
        return STATUS_OK;

    TRY(poly_lower(arena, &out->placement, &out->options, &out->poly));
    out->poly.plan.target_name = out->target.name;
    out->poly.plan.source_name = model->source_name;
    TRY(poly_verify(&out->poly));
    if (last == STAGE_POLY)
        return STATUS_OK;

    TRY(check_security(&out->poly.plan.ring, options.insecure));
    TRY(poly_allocate(&out->poly));
    TRY(status_context(plan_verify(&out->poly.plan), "invalid plan"));
    TRY(plan_statistics(arena, &out->poly.plan, &out->statistics));
    return make_client(model, out);
}

Status compile(const Model *model, const CompileOptions *options, Stage last, Compilation *out) {
    *out = (Compilation){0};
    return effort_end(&out->arena, run_passes(model, options, last, out));
}

void compilation_release(Compilation *compilation) {
    arena_release(&compilation->arena);
}

uint64_t needed_bytes(const Compilation *compilation) {
    uint64_t largest = 0;
    for (uint32_t i = 0; i < compilation->poly.plan.device_count; i++) {
        uint64_t peak = device_peak_bytes(&compilation->statistics.devices[i]);
        largest = peak > largest ? peak : largest;
    }
    return largest + compilation->statistics.table_bytes;
}
