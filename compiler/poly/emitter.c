#include "compiler/poly/emitter.h"

#include "base/integers.h"

Emitter emitter_begin(Catalog *catalog, uint32_t line) {
    return (Emitter){.catalog = catalog,
                     .line = line,
                     .period = layout_period(&catalog->he->packing.layout),
                     .top_work_level = ceiling_level(catalog->params)};
}

Emitter emitter_within(const Emitter *caller) {
    return (Emitter){.catalog = caller->catalog,
                     .period = caller->period,
                     .top_work_level = caller->top_work_level};
}

uint32_t emitter_finish(Emitter *emitter, const char *name) {
    Pass *pass = emitter->catalog->pass;
    PolyProgram *program = emitter->catalog->program;
    uint32_t count = program->plan.routine_count;
    PASS_PUSH(pass, program->routine_buffers, count, emitter->buffers);
    PASS_PUSH(pass, program->plan.routines, program->plan.routine_count,
              (Routine){name, emitter->parameters, emitter->parameter_count, 0, emitter->code});
    return count - 1;
}

Ref new_buffer(Emitter *emitter, uint64_t words) {
    PASS_PUSH_BY(arena_regrow, emitter->catalog->pass, emitter->buffers.items,
                 emitter->buffers.count, (PolyBuffer){.words = words});
    return (Ref){.space = REF_BUFFER, .index = emitter->buffers.count - 1};
}

Ref new_parameter(Emitter *emitter, uint64_t words, bool written) {
    if (emitter->parameter_count == PLAN_MAX_PARAMETERS)
        pass_fail(emitter->catalog->pass,
                  status_error("line %u reads more than %d ciphertexts in one step; use a larger "
                               "ring or s_tok, or a smaller batch",
                               emitter->line, PLAN_MAX_PARAMETERS));
    PASS_PUSH(emitter->catalog->pass, emitter->parameters, emitter->parameter_count,
              (Parameter){words, written});
    return (Ref){.space = REF_ARGUMENT, .index = emitter->parameter_count - 1};
}

void emit(Emitter *emitter, Instruction instruction) {
    instruction.line = emitter->line;
    PASS_PUSH_BY(arena_regrow, emitter->catalog->pass, emitter->code.instructions,
                 emitter->code.count, instruction);
}

void emit_call(Emitter *emitter, uint32_t routine, uint32_t block, uint32_t repeat,
               const CallArgument *arguments) {
    uint32_t count = emitter->catalog->program->plan.routines[routine].parameter_count;
    CallArgument *copies = PASS_COPY(emitter->catalog->pass, arguments, count);
    for (uint32_t i = 0; i < count; i++)
        copies[i].ref.polys = 0;
    emit(emitter, (Instruction){.opcode = OP_CALL,
                                .index = routine,
                                .dst = new_buffer(emitter, 0),
                                .repeat = repeat,
                                .block = block,
                                .arguments = copies,
                                .argument_count = count});
}

Basis level_basis(const Emitter *emitter, uint32_t level) {
    const Params *params = emitter->catalog->params;
    Basis basis = basis_prefix(params->level_end[min_u32(level, emitter->top_work_level)]);
    for (uint32_t i = params->level_end[ceiling_level(params)]; i < params->level_end[level]; i++)
        basis.primes[basis.count++] = (uint8_t)i;
    return basis;
}

uint32_t basis_id(Emitter *emitter, uint32_t level, bool extended) {
    Catalog *catalog = emitter->catalog;
    uint32_t *known =
        &catalog
             ->level_bases[(min_u32(level, emitter->top_work_level) * RING_MAX_PRIMES + level) * 2 +
                           extended];
    if (!*known) {
        Basis basis = level_basis(emitter, level);
        if (extended) {
            uint32_t gadget = catalog_gadget(catalog, level);
            basis = basis_extended(&basis, &catalog->program->plan.ring.gadgets[gadget]);
        }
        *known = catalog_basis(catalog, &basis) + 1;
    }
    return *known - 1;
}

uint32_t level_limbs(Emitter *emitter, uint32_t level, bool extended) {
    uint32_t basis = basis_id(emitter, level, extended);
    return emitter->catalog->program->plan.ring.bases[basis].count;
}

uint64_t cipher_words(Emitter *emitter, uint32_t level, bool extended, uint32_t polys) {
    uint32_t basis = basis_id(emitter, level, extended);
    const Plan *plan = &emitter->catalog->program->plan;
    return split_words(plan->split, &plan->ring, &plan->ring.bases[basis], polys);
}
