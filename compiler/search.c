#include "compiler/search.h"

#include <math.h>

#include "base/integers.h"
#include "compiler/planner/splitting.h"
#include "plans/simulate.h"

enum {
    MOST_DOUBLINGS = 3, /* of the default s_tok */
    STRATEGY_COUNT = COUNT_OF(STRATEGY_NAMES) - 1
};

/* A plan that does this much more work than another may still be beaten by dividing that one. */
static const double EXTRA_WORK = 1.02;

/* The client makes and sends every key, so a small gain does not justify many more. Where they
 * outgrow this share of a device's memory, an alternative pays for their time on the network. */
static const double AMPLE_KEYS = 1.0 / 3;

typedef struct {
    CompileOptions options;
    double seconds; /* infinite if it does not compile, or is known not to fit */
    double work;    /* seconds of compute, over all devices */
    double key_seconds;
    bool whole_tokens;
} Candidate;

static bool is_acceptable(const Compilation *compilation) {
    return compilation->options.allow_oversize || fits_target(compilation);
}

static bool has_whole_tokens(const Compilation *compilation) {
    return compilation->options.strategy == STRATEGY_AUTO &&
           compilation->he.packing.layout.tiles % compilation->options.devices == 0;
}

/* Takes the status of the compile, since an alternative that fails is merely not chosen. */
static Candidate judge(Status status, Compilation *compilation) {
    Candidate candidate = {compilation->options, .seconds = INFINITY};
    Simulation simulation = {0};
    if (!status)
        status = plan_simulate(&compilation->arena, &compilation->poly.plan, &compilation->target,
                               NULL, &simulation);
    if (status) {
        status_free(status);
        return candidate;
    }
    candidate.whole_tokens = has_whole_tokens(compilation);
    for (uint32_t device = 0; device < candidate.options.devices; device++)
        candidate.work += simulation.devices[device].busy_seconds;
    candidate.seconds = simulation.shared_seconds;
    const Target *target = &compilation->target;
    double keys = (double)ring_key_bytes(&compilation->poly.plan.ring);
    if (keys > AMPLE_KEYS * (double)target->memory_bytes)
        candidate.key_seconds = keys / target->links[LINK_NETWORK].bytes_per_second;
    return candidate;
}

static Candidate judge_with_memory(Status status, Compilation *compilation) {
    Candidate candidate = judge(status, compilation);
    if (isfinite(candidate.seconds) && !is_acceptable(compilation))
        candidate.seconds = INFINITY;
    return candidate;
}

static Status compile_again(const Model *model, CompileOptions options, Compilation *out) {
    compilation_release(out);
    return compile(model, &options, STAGE_PLAN, out);
}

Status compile_within_memory(const Model *model, const CompileOptions *options, Compilation *out) {
    TRY(compile(model, options, STAGE_PLAN, out));
    if (is_acceptable(out) || options->hoisting != HOIST_AUTO)
        return STATUS_OK;
    CompileOptions frugal = *options;
    for (RotationKind kind = 0; kind < ROTATION_KINDS; kind++)
        frugal.chosen.unhoisted[kind] = true;
    TRY(compile_again(model, frugal, out));
    if (!fits_target(out))
        return STATUS_OK;
    Candidate best = judge(STATUS_OK, out);
    for (RotationKind kind = 0; kind < ROTATION_KINDS; kind++) {
        CompileOptions more = best.options;
        more.chosen.unhoisted[kind] = false;
        Candidate candidate = judge_with_memory(compile_again(model, more, out), out);
        best = candidate.seconds < best.seconds ? candidate : best;
    }
    return compile_again(model, best.options, out);
}

/* Time alone, which needs neither weights nor a memory layout. */
static Candidate time_alternative(const Model *model, CompileOptions options) {
    Model shapes = *model;
    shapes.graph.shape_only = true;
    Compilation trial;
    Candidate candidate = judge(compile(&shapes, &options, STAGE_POLY, &trial), &trial);
    compilation_release(&trial);
    return candidate;
}

static bool beats(const Candidate *candidate, const Candidate *other) {
    return candidate->seconds + candidate->key_seconds < other->seconds + other->key_seconds;
}

static Candidate *fastest(Candidate *candidates, uint32_t count) {
    Candidate *best = candidates;
    for (Candidate *candidate = candidates; candidate < candidates + count; candidate++)
        best = beats(candidate, best) ? candidate : best;
    return best;
}

/* More slots a token make more tiles, so that more devices can own whole tokens. The other
 * strategies divide tiles or ciphertexts, and can win only where that fails or does not fit. Shared
 * cores divide a ciphertext's work already, with no copies and no lockstep. */
static uint32_t list_alternatives(const Model *model, CompileOptions options,
                                  const Compilation *compiled, Candidate first,
                                  Candidate *candidates) {
    TokenLayout layout = compiled->he.packing.layout;
    uint32_t count = 0;
    bool layout_is_free = !model->graph.s_tok;
    for (uint32_t i = 1; layout_is_free && i <= MOST_DOUBLINGS && layout.tile_tokens >> i &&
                         layout.tiles << (i - 1) < 2 * first.options.devices;
         i++) {
        CompileOptions wider = options;
        wider.chosen.s_tok = layout.s_tok << i;
        candidates[count++] = time_alternative(model, wider);
        if (candidates[count - 1].work > 2 * first.work)
            break;
    }
    const Candidate *best = count ? fastest(candidates, count) : &first;
    if (isfinite(first.seconds) && best->whole_tokens && beats(best, &first) &&
        best->work <= EXTRA_WORK * first.work)
        return count;
    options.chosen.automatic = true;
    bool may_split =
        isinf(first.seconds) || !target_shares_cores(&compiled->target, first.options.devices);
    for (options.strategy = STRATEGY_AEGIS; options.strategy < (Strategy)STRATEGY_COUNT;
         options.strategy++)
        if (may_split || splitting_of(&options).split.kind == SPLIT_NONE)
            candidates[count++] = time_alternative(model, options);
    return count;
}

/* Memory can only slow a candidate, so they are compiled in full in the order of their times. */
static Status take_fastest(const Model *model, Candidate best, Candidate *candidates,
                           uint32_t count, Compilation *out) {
    bool holds_best = true;
    for (Candidate *next; beats(next = fastest(candidates, count), &best);
         next->seconds = INFINITY) {
        compilation_release(out);
        Candidate full = judge_with_memory(compile_within_memory(model, &next->options, out), out);
        holds_best = beats(&full, &best);
        best = holds_best ? full : best;
    }
    return holds_best ? STATUS_OK : compile_again(model, best.options, out);
}

Status compile_best(const Model *model, const CompileOptions *options, Compilation *out) {
    TRY(compile_within_memory(model, options, out));
    if (options->strategy != STRATEGY_AUTO || out->options.devices == 1 ||
        (has_whole_tokens(out) && is_acceptable(out)))
        return STATUS_OK;
    Candidate first = judge_with_memory(STATUS_OK, out);
    Candidate candidates[MOST_DOUBLINGS + STRATEGY_COUNT];
    uint32_t count = list_alternatives(model, *options, out, first, candidates);
    return take_fastest(model, first, candidates, count, out);
}

CompileOptions settled_options(const Model *model, CompileOptions options) {
    uint32_t devices = options.devices ? options.devices : model->defaults.devices;
    if (options.strategy != STRATEGY_AUTO || devices <= 1)
        return options;
    CompileOptions unwritten = options;
    unwritten.insecure = true;
    Compilation compilation;
    Status status = compile_best(model, &unwritten, &compilation);
    if (!status) {
        options.strategy = compilation.options.strategy;
        options.chosen = compilation.options.chosen;
    }
    status_free(status);
    compilation_release(&compilation);
    return options;
}
