#include "plans/verify.h"

#include <math.h>

#include "base/parallel.h"
#include "plans/verify_parts.h"

static Status verify_encoding(const Plan *plan, const Encoding *encoding, const double *largest) {
    if (encoding->table >= plan->table_count)
        return status_error("table %u does not exist", encoding->table);
    if (encoding->basis >= plan->ring.basis_count)
        return status_error("basis %u does not exist", encoding->basis);
    if (encoding->block >= plan->tables[encoding->table].blocks)
        return status_error("block %u is outside table %u", encoding->block, encoding->table);
    if (encoding->resident && encoding->per_call)
        return status_error("a resident encoding cannot be per_call");
    if (encoding->rows < 1 || encoding->rows > INT32_MAX ||
        (int64_t)encoding->first_row + encoding->rows > INT32_MAX)
        return status_error("has no rows, or row numbers past 2^31");
    if (encoding->shift_every < 1)
        return status_error("shift_every must be at least 1");
    if (!isfinite(encoding->scale))
        return status_error("its scale is not finite");
    if (!encoding_fits(encoding, largest[encoding->table]))
        return status_error("scale %g times the largest entry of table %u, %g, reaches 2^62",
                            encoding->scale, encoding->table, largest[encoding->table]);
    return STATUS_OK;
}

static Status verify_constants(Arena *scratch, const Plan *plan) {
    double *largest;
    ARENA_NEW(scratch, largest, plan->table_count);
    for (uint32_t i = 0; i < plan->table_count; i++) {
        const Table *table = &plan->tables[i];
        TRY(status_context(table_verify(table, plan->ring.log_n, plan->shape_only), "table %u", i));
        largest[i] = table_largest(table);
    }
    uint64_t resident_words = 0;
    for (uint32_t i = 0; i < plan->encoding_count; i++) {
        const Encoding *encoding = &plan->encodings[i];
        TRY(status_context(verify_encoding(plan, encoding, largest), "encoding %u", i));
        resident_words += encoding->resident ? encoding_words(plan, encoding) : 0;
        if (resident_words > PLAN_MAX_WORDS)
            return status_error("the resident encodings take more than 2^48 words");
    }
    return STATUS_OK;
}

static Status verify_signature(const Routine *routine) {
    if (!routine->name)
        return status_error("has no name");
    if (routine->parameter_count > PLAN_MAX_PARAMETERS)
        return status_error("has %u parameters; the limit is %d", routine->parameter_count,
                            PLAN_MAX_PARAMETERS);
    if (routine->frame_words > PLAN_MAX_WORDS)
        return status_error("its frame takes more than 2^48 words");
    for (uint32_t i = 0; i < routine->parameter_count; i++)
        if (routine->parameters[i].words > PLAN_MAX_WORDS)
            return status_error("parameter %u takes more than 2^48 words", i);
    return STATUS_OK;
}

static Status verify_routine(const Plan *plan, uint32_t index, CodeSummary *summaries) {
    const Routine *routine = &plan->routines[index];
    TRY(status_context(verify_signature(routine), "routine %u", index));
    Scope scope = {.plan = plan,
                   .place = PLACE_ROUTINE,
                   .owner = index,
                   .frame_words = routine->frame_words,
                   .parameters = routine->parameters,
                   .parameter_count = routine->parameter_count,
                   .routines = summaries};
    TRY(verify_code(&scope, &routine->code));
    summaries[index] = scope.summary;
    return STATUS_OK;
}

/* Shorter streams are gone through sooner than a thread starts. */
enum {
    LONG_STREAM = 2000
};

uint32_t plan_pass_workers(const Plan *plan) {
    return plan->devices->compute.count < LONG_STREAM ? 1 : parallel_workers();
}

typedef struct {
    const Plan *plan;
    const CodeSummary *summaries;
} Checked;

static Status verify_device_in(Arena *scratch, const Checked *checked, uint32_t index) {
    const DeviceProgram *device = &checked->plan->devices[index];
    if (device->arena_words > PLAN_MAX_WORDS)
        return status_error("device %u: its arena takes more than 2^48 words", index);
    Scope scope = {.plan = checked->plan,
                   .place = PLACE_COMPUTE,
                   .owner = index,
                   .frame_words = device->arena_words,
                   .routines = checked->summaries};
    TRY(verify_code(&scope, &device->compute));
    scope.place = PLACE_COMMUNICATION;
    TRY(verify_code(&scope, &device->communication));
    return verify_groups(scratch, checked->plan, index);
}

static Status verify_device(void *checked, uint32_t worker, size_t index) {
    (void)worker;
    Arena scratch = {0};
    Status status = verify_device_in(&scratch, checked, (uint32_t)index);
    arena_release(&scratch);
    return status;
}

static Status verify_device_ordering(void *checked, uint32_t worker, size_t index) {
    (void)worker;
    Arena scratch = {0};
    Status status = verify_ordering(&scratch, ((Checked *)checked)->plan, (uint32_t)index);
    arena_release(&scratch);
    return status;
}

static bool same_program(const DeviceProgram *a, const DeviceProgram *b) {
    return a->arena_words == b->arena_words && a->compute.count == b->compute.count &&
           a->compute.instructions == b->compute.instructions;
}

/* Devices that run one program come to the same exchanges in the same order, and an exchange's
 * transfers follow from its instruction alone. So they match, and none waits for ever. */
static Status verify_split(const Plan *plan) {
    PlanSplit split = plan->split;
    if (split.kind == SPLIT_NONE && !split.devices)
        return STATUS_OK;
    if (split.kind != SPLIT_LIMBS && split.kind != SPLIT_COEFFICIENTS)
        return status_error("unknown kind %u", (uint32_t)split.kind);
    uint32_t most = split_most_devices(split.kind, &plan->ring);
    if (split.devices != plan->device_count || split.devices < 2 || split.devices > most)
        return status_error("it is among %u devices; expected all of the plan's, and 2 to %u",
                            split.devices, most);
    for (uint32_t i = 0; i < plan->device_count; i++) {
        const DeviceProgram *device = &plan->devices[i];
        if (device->event_count || device->communication.count)
            return status_error("device %u has events or a communication stream", i);
        if (!same_program(device, plan->devices))
            return status_error("device %u does not have device 0's program", i);
    }
    return STATUS_OK;
}

static Status verify_outline(const Plan *plan) {
    if (!plan->source_name || !plan->ring.name)
        return status_error("the plan's source or parameter set has no name");
    if (plan->device_count < 1 || plan->device_count > PLAN_MAX_DEVICES)
        return status_error("there are %u devices; expected 1 to %d", plan->device_count,
                            PLAN_MAX_DEVICES);
    for (uint32_t i = 0; i < plan->layer_count; i++) {
        const PlanLayer *layer = &plan->layers[i];
        if (!layer->name || !isfinite(layer->work) || layer->work < 0)
            return status_error("layer %u needs a name and a finite amount of work", i);
    }
    TRY(status_context(ring_verify(&plan->ring), "ring"));
    TRY(status_context(verify_split(plan), "split"));
    return status_context(packing_verify(&plan->packing, &plan->ring), "packing");
}

static Status verify_stages(Arena *scratch, const Plan *plan) {
    TRY(verify_outline(plan));
    TRY(verify_constants(scratch, plan));
    CodeSummary *summaries;
    ARENA_NEW(scratch, summaries, plan->routine_count);
    for (uint32_t i = 0; i < plan->routine_count; i++)
        TRY(verify_routine(plan, i, summaries));
    Checked checked = {plan, summaries};
    uint32_t workers = plan_pass_workers(plan);
    TRY(parallel_for(plan_program_count(plan), workers, verify_device, &checked));
    TRY(verify_streams(scratch, plan));
    return parallel_for(plan_program_count(plan), workers, verify_device_ordering, &checked);
}

Status plan_verify(const Plan *plan) {
    Arena scratch = {0};
    Status status = verify_stages(&scratch, plan);
    arena_release(&scratch);
    return status;
}
