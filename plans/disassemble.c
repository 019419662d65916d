#include "plans/disassemble.h"

#include <inttypes.h>

#include "base/units.h"
#include "plans/opcodes.h"
#include "plans/security.h"
#include "plans/traffic.h"

/* Runs of prime numbers, as in {0-11,34-41}. */
static void print_basis(const Ring *ring, uint32_t index, FILE *out) {
    if (index >= ring->basis_count) {
        fprintf(out, "{missing basis %u}", index);
        return;
    }
    const Basis *basis = &ring->bases[index];
    for (uint32_t first = 0, last = 0; first < basis->count; first = ++last) {
        while (last + 1 < basis->count && basis->primes[last + 1] == basis->primes[last] + 1)
            last++;
        fprintf(out, "%c%u", first ? ',' : '{', basis->primes[first]);
        if (last > first)
            fprintf(out, "-%u", basis->primes[last]);
    }
    fputc('}', out);
}

/* Whole limbs print as multiples of N. */
static void print_words(const Ring *ring, uint64_t words, FILE *out) {
    if (words && words % ring_degree(ring) == 0)
        fprintf(out, "%" PRIu64 "N", words >> ring->log_n);
    else
        fprintf(out, "%" PRIu64, words);
}

static void print_ref(const Ring *ring, const Ref *ref, FILE *out) {
    if (ref->space == REF_NONE) {
        fputs("none", out);
        return;
    }
    if (ref->space == REF_FRAME)
        fputc('@', out);
    else
        fprintf(out, "%s%u%s", ref->space == REF_BUFFER ? "%" : "arg", ref->index,
                ref->offset ? "+" : "");
    if (ref->offset || ref->space == REF_FRAME)
        print_words(ring, ref->offset, out);
    if (ref->polys)
        fprintf(out, ":%u", ref->polys);
}

static void print_term(const Ring *ring, const Term *term, FILE *out) {
    if (term->kind == TERM_CONSTANT || term->scalar != 1)
        fprintf(out, "%.17g%s", term->scalar, term->kind == TERM_CONSTANT ? "" : " * ");
    if (term->kind != TERM_CONSTANT && term->kind != TERM_PLAIN)
        print_ref(ring, &term->a, out);
    if (term->kind == TERM_PRODUCT || term->kind == TERM_PLAIN_PRODUCT)
        fputs(" * ", out);
    if (term_has_plaintext(term))
        fprintf(out, "e%u[%u]%s", term->encoding, term->row,
                term->b.space == REF_NONE ? "" : " at ");
    if (term->b.space != REF_NONE)
        print_ref(ring, &term->b, out);
}

static void print_terms(const Ring *ring, const Instruction *op, FILE *out) {
    for (uint32_t i = 0; i < op->term_count; i++) {
        if (i)
            fputs(" + ", out);
        print_term(ring, &op->terms[i], out);
    }
}

static void print_arguments(const Ring *ring, const Instruction *op, FILE *out) {
    for (uint32_t i = 0; i < op->argument_count; i++) {
        fputs(i ? ", " : "(", out);
        print_ref(ring, &op->arguments[i].ref, out);
        if (op->arguments[i].stride) {
            fputs(" step ", out);
            print_words(ring, op->arguments[i].stride, out);
        }
    }
    fputc(')', out);
}

static const char *name_or_blank(const char *name) {
    return name ? name : "";
}

static void print_index(const Plan *plan, IndexKind kind, uint32_t index, FILE *out) {
    const Ring *ring = &plan->ring;
    if (kind == INDEX_BASIS) {
        fputs("to ", out);
        print_basis(ring, index, out);
        return;
    }
    if (kind == INDEX_ENCODING)
        fprintf(out, "e%u", index);
    else if (kind == INDEX_TRANSFERS)
        fprintf(out, "of %u", index);
    else if (kind == INDEX_LAYER || kind == INDEX_ROUTINE)
        fprintf(out, "%u", index);
    else
        fprintf(out, "%s %u", index_kind_name(kind), index);
    if (kind == INDEX_KEY && index < ring->key_count)
        fprintf(out, " \"%s\"", key_name(ring, &ring->keys[index]).text);
    if (kind == INDEX_ROUTINE && index < plan->routine_count)
        fprintf(out, " \"%s\"", name_or_blank(plan->routines[index].name));
    if (kind == INDEX_LAYER && index < plan->layer_count)
        fprintf(out, " \"%s\"", name_or_blank(plan->layers[index].name));
}

static void print_field(const Ring *ring, const Instruction *op, Field field, FILE *out) {
    const FieldInfo *info = field_info(field);
    switch (info->type) {
    case FIELD_TYPE_U32:
        fprintf(out, "%s=%" PRIu64, info->name, instruction_number(op, field));
        break;
    case FIELD_TYPE_U64:
        fprintf(out, "%s=", info->name);
        print_words(ring, instruction_number(op, field), out);
        break;
    case FIELD_TYPE_FLAG:
        fputs(info->name, out);
        break;
    case FIELD_TYPE_REF:
        if (field != FIELD_SRC)
            fprintf(out, "%s=", field == FIELD_DST ? "frame" : info->name);
        print_ref(ring, instruction_ref(op, field), out);
        break;
    case FIELD_TYPE_TERMS:
        print_terms(ring, op, out);
        break;
    case FIELD_TYPE_ARGUMENTS:
        print_arguments(ring, op, out);
        break;
    }
}

void instruction_print(const Plan *plan, const Instruction *instruction, FILE *out) {
    const Ring *ring = &plan->ring;
    const OpcodeInfo *info = opcode_info(instruction->opcode);
    if (!info) {
        fprintf(out, "unknown opcode %u", (uint32_t)instruction->opcode);
        return;
    }
    uint32_t present = instruction_fields(instruction);
    bool assigns = mask_has(present, FIELD_DST) && instruction->opcode != OP_CALL;
    if (assigns) {
        print_ref(ring, &instruction->dst, out);
        fputs(" = ", out);
    }
    fputs(info->name, out);
    if (mask_has(opcode_fields(info), FIELD_BASIS)) {
        fputc(' ', out);
        print_basis(ring, instruction->basis, out);
    }
    if (info->index != INDEX_NOTHING) {
        fputc(' ', out);
        print_index(plan, info->index, instruction->index, out);
    }
    for (Field field = assigns ? FIELD_SRC : FIELD_DST; field < FIELD_COUNT; field++) {
        if (mask_has(present, field) && (field != FIELD_REPEAT || instruction->repeat > 1)) {
            fputc(' ', out);
            print_field(ring, instruction, field, out);
        }
    }
    if (instruction->line)
        fprintf(out, "  ; line %u", instruction->line);
}

/* With the words that all devices send. */
static void print_exchanges(const Plan *plan, const Instruction *op, FILE *out) {
    SplitExchange exchanges[SPLIT_MAX_EXCHANGES];
    for (uint32_t i = 0, count = split_exchanges(plan, op, exchanges); i < count; i++) {
        uint64_t words = 0;
        for (uint32_t rank = 0; rank < plan->split.devices; rank++)
            words += split_exchange_sent(&exchanges[i], rank);
        fprintf(out, "%s%s ", i || op->line ? ", " : "  ; ",
                split_exchange_name(exchanges[i].kind));
        print_words(&plan->ring, words, out);
    }
}

static void print_code(const Plan *plan, const Code *code, FILE *out) {
    uint64_t group_end = 0;
    for (uint32_t i = 0; i < code->count; i++) {
        fprintf(out, "%6u  %s", i, i < group_end ? "  " : "");
        if (code->instructions[i].opcode == OP_GROUP)
            group_end = (uint64_t)i + instruction_span(&code->instructions[i]);
        instruction_print(plan, &code->instructions[i], out);
        print_exchanges(plan, &code->instructions[i], out);
        fputc('\n', out);
    }
}

static void print_ring(const Ring *ring, FILE *out) {
    fprintf(out, "parameters \"%s\": %s\n", name_or_blank(ring->name),
            security_assess(ring).description);
    for (uint32_t i = 0; i < ring->prime_count; i++)
        fprintf(out, "prime %u: %" PRIu64 "\n", i, ring->primes[i]);
    for (uint32_t i = 0; i < ring->gadget_count; i++) {
        const Gadget *gadget = &ring->gadgets[i];
        fprintf(out, "gadget %u: digits", i);
        for (uint32_t digit = 0; digit < gadget->digit_count; digit++)
            fprintf(out, " {%d-%d}", digit ? gadget->digit_end[digit - 1] : 0,
                    gadget->digit_end[digit] - 1);
        fprintf(out, ", special {%u-%u}\n", gadget->special_first,
                gadget->special_first + gadget->special_count - 1);
    }
    for (uint32_t i = 0; i < ring->key_count; i++) {
        const KeySpec *key = &ring->keys[i];
        fprintf(out, "key %u: %s, gadget %u, %s\n", i, key_name(ring, key).text, key->gadget,
                human_bytes(key_words(ring, key) * sizeof(uint64_t)).text);
    }
}

static const char *input_kind_name(InputKind kind) {
    switch (kind) {
    case INPUT_FEATURES:
        return "features";
    case INPUT_KEY_MASK:
        return "key mask";
    case INPUT_FIRST_WEIGHTS:
        return "first-token weights";
    case INPUT_MEAN_WEIGHTS:
        return "mean weights";
    case INPUT_LOG_LENGTH:
        return "log of the length";
    case INPUT_LAST_WEIGHTS:
        return "last-token weights";
    case INPUT_CAUSAL_MASK:
        return "causal mask";
    case INPUT_LOG_PREFIX:
        return "log of each prefix's length";
    case INPUT_ROTATIONS:
        return "cosines and sines";
    case INPUT_TOKEN_MASK:
        return "token mask";
    case INPUT_KIND_COUNT:
        break;
    }
    return "unknown";
}

static void print_ciphertexts(const Ring *ring, uint32_t count, uint32_t basis, double scale,
                              FILE *out) {
    fprintf(out, ", %u ciphertext%s over ", count, count == 1 ? "" : "s");
    print_basis(ring, basis, out);
    fprintf(out, ", scale %.9g\n", scale);
}

static void print_packing(const Packing *packing, const Ring *ring, FILE *out) {
    const TokenLayout *layout = &packing->layout;
    const PackedOutput *output = &packing->output;
    fprintf(out, "layout: %u tokens in %u x %u, batch %u, s_tok %u\n", layout->tokens,
            layout->tiles, layout->tile_tokens, layout->batch, layout->s_tok);
    for (uint32_t i = 0; i < packing->input_count; i++) {
        const PackedInput *input = &packing->inputs[i];
        fprintf(out, "input %u: %s", i, input_kind_name(input->kind));
        print_ciphertexts(ring, input->count, input->basis, input->scale, out);
    }
    fprintf(out, "output: %swidth %u", output->pooled ? "pooled, " : "", output->features.width);
    print_ciphertexts(ring, packing_output_count(packing), output->basis, output->scale, out);
    if (output->limit != 0)
        fprintf(out, "limit: %.9g\n", output->limit);
    if (output->alarm_scale != 0)
        fprintf(out, "alarm: the output's last ciphertext, scale %.9g\n", output->alarm_scale);
}

static void print_table(const Table *table, FILE *out) {
    static const char *const NAMES[TABLE_KIND_COUNT] = {[TABLE_VALUES] = "values",
                                                        [TABLE_ROOTS] = "roots",
                                                        [TABLE_BUTTERFLIES] = "butterflies",
                                                        [TABLE_INVERSE_BUTTERFLIES] =
                                                            "inverse butterflies"};
    if (table_is_matrix(table))
        fprintf(out, "%sdiagonals of a %u x %u matrix",
                table->kind == TABLE_WRAPPED_DIAGONALS ? "wrapped " : "",
                table->diagonals.out_width, table->diagonals.in_width);
    else
        fputs(NAMES[table->kind], out);
    fprintf(out, ", blocks=%u rows=%u period=%u, %s\n", table->blocks, table->rows, table->period,
            human_bytes(table_bytes(table)).text);
}

static void print_encoding(const Ring *ring, const Encoding *encoding, FILE *out) {
    print_basis(ring, encoding->basis, out);
    fprintf(out, " table %u block=%s%u first_row=%d rows=%u", encoding->table,
            encoding->per_call ? "call+" : "", encoding->block, encoding->first_row,
            encoding->rows);
    if (encoding->shift || encoding->shift_step)
        fprintf(out, " shift=%d%+d every %u", encoding->shift, encoding->shift_step,
                encoding->shift_every);
    fprintf(out, " scale=%.9g%s\n", encoding->scale, encoding->resident ? " resident" : "");
}

static void print_routine(const Plan *plan, uint32_t index, FILE *out) {
    const Routine *routine = &plan->routines[index];
    fprintf(out, "\nroutine %u \"%s\" (", index, name_or_blank(routine->name));
    for (uint32_t i = 0; i < routine->parameter_count; i++) {
        fprintf(out, "%sarg%u: %s", i ? ", " : "", i,
                routine->parameters[i].written ? "written " : "");
        print_words(&plan->ring, routine->parameters[i].words, out);
    }
    fputs("), frame ", out);
    print_words(&plan->ring, routine->frame_words, out);
    fputc('\n', out);
    print_code(plan, &routine->code, out);
}

static void print_device(const Plan *plan, uint32_t index, FILE *out) {
    const DeviceProgram *device = &plan->devices[index];
    if (plan->split.kind == SPLIT_NONE)
        fprintf(out, "\ndevice %u", index);
    else
        fprintf(out, "\ndevices 0-%u, split by %s,", plan->split.devices - 1,
                split_kind_name(plan->split.kind));
    fprintf(out, " compute, arena %s\n", human_bytes(device->arena_words * sizeof(uint64_t)).text);
    print_code(plan, &device->compute, out);
    if (device->communication.count) {
        fprintf(out, "\ndevice %u communication\n", index);
        print_code(plan, &device->communication, out);
    }
}

void plan_disassemble(const Plan *plan, FILE *out) {
    fprintf(out, "plan of \"%s\" for \"%s\"%s\n", name_or_blank(plan->source_name),
            plan_target_name(plan), plan->shape_only ? ", shape only" : "");
    print_ring(&plan->ring, out);
    print_packing(&plan->packing, &plan->ring, out);
    for (uint32_t i = 0; i < plan->table_count; i++) {
        fprintf(out, "table %u: ", i);
        print_table(&plan->tables[i], out);
    }
    for (uint32_t i = 0; i < plan->encoding_count; i++) {
        fprintf(out, "e%u: ", i);
        print_encoding(&plan->ring, &plan->encodings[i], out);
    }
    for (uint32_t i = 0; i < plan->routine_count; i++)
        print_routine(plan, i, out);
    for (uint32_t i = 0; i < plan_program_count(plan); i++)
        print_device(plan, i, out);
}
