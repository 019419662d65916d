/* Edits a plan in memory, so that counts stay right, and tries again until an edit verifies. */
#include <string.h>

#include "base/file.h"
#include "base/framing.h"
#include "plans/opcodes.h"
#include "plans/plan_file.h"
#include "plans/verify.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/mutate.h"

enum {
    ATTEMPTS = 32
};

typedef struct {
    Arena arena;
    Plan plan;
    Mutant *mutant;
    bool changed;
} Editor;

static uint64_t below(Editor *editor, uint64_t bound) {
    return random_below(&editor->mutant->random, bound);
}

static uint64_t nearby(Editor *editor, uint64_t value) {
    const uint64_t choices[] = {value + 1, value - 1,        2 * value,
                                value / 2, below(editor, 8), below(editor, 300)};
    return choices[below(editor, sizeof choices / sizeof *choices)];
}

static Code *pick_code(Editor *editor) {
    Plan *plan = &editor->plan;
    uint64_t choice = below(editor, plan->routine_count + 2 * (uint64_t)plan_program_count(plan));
    if (choice < plan->routine_count)
        return &plan->routines[choice].code;
    DeviceProgram *device = &plan->devices[(choice - plan->routine_count) / 2];
    return below(editor, 4) ? &device->compute : &device->communication;
}

/* A copy with room for one more item. */
static void *copy_of(Editor *editor, const void *items, size_t count, size_t size) {
    void *copy = arena_alloc(&editor->arena, count + 1, size);
    require(copy, "there is memory");
    return count ? memcpy(copy, items, count * size) : copy;
}

static void edit_ref(Editor *editor, Ref *ref) {
    uint64_t degree = ring_degree(&editor->plan.ring), choice = below(editor, 5);
    if (choice == 0)
        ref->polys = (uint32_t)below(editor, 4);
    else if (choice == 1)
        *ref = (Ref){.space = below(editor, 2) ? REF_NONE : REF_FRAME, .polys = 2};
    else if (choice == 2)
        ref->offset = 8 * nearby(editor, ref->offset / 8);
    else
        ref->offset = degree * nearby(editor, ref->offset / degree);
}

static void edit_terms(Editor *editor, Instruction *op) {
    op->terms = copy_of(editor, op->terms, op->term_count, sizeof *op->terms);
    Term *term = &op->terms[below(editor, op->term_count)];
    if (below(editor, 2))
        op->terms[op->term_count++] = *term;
    else
        edit_ref(editor, below(editor, 2) ? &term->a : &term->b);
}

static void edit_arguments(Editor *editor, Instruction *op) {
    op->arguments = copy_of(editor, op->arguments, op->argument_count, sizeof *op->arguments);
    CallArgument *argument = &op->arguments[below(editor, op->argument_count)];
    if (below(editor, 2))
        argument->stride = 8 * nearby(editor, argument->stride / 8);
    else
        edit_ref(editor, &argument->ref);
}

static void edit_field(Editor *editor, Instruction *op) {
    Field field;
    do
        field = (Field)below(editor, FIELD_COUNT);
    while (!mask_has(opcode_fields(opcode_info(op->opcode)), field));
    void *address = (char *)op + field_info(field)->offset;
    uint64_t value = instruction_number(op, field);
    FieldType type = field_info(field)->type;
    if (type == FIELD_TYPE_U32)
        *(uint32_t *)address = (uint32_t)nearby(editor, value);
    else if (type == FIELD_TYPE_U64)
        *(uint64_t *)address = nearby(editor, value);
    else if (type == FIELD_TYPE_FLAG)
        *(bool *)address = !value;
    else if (type == FIELD_TYPE_REF)
        edit_ref(editor, address);
    else if (type == FIELD_TYPE_TERMS && value)
        edit_terms(editor, op);
    else if (type == FIELD_TYPE_ARGUMENTS && value)
        edit_arguments(editor, op);
}

/* Changes a field, drops an instruction, or inserts a changed copy of one from `donor`. */
static void edit_code(Editor *editor, Code *code, Code donor) {
    Instruction *ops = copy_of(editor, code->instructions, code->count, sizeof *ops);
    uint64_t at = below(editor, code->count), choice = below(editor, 8);
    code->instructions = ops;
    if (choice == 0) {
        memmove(ops + at, ops + at + 1, (--code->count - at) * sizeof *ops);
        return;
    }
    if (choice < 3 && donor.count) {
        memmove(ops + at + 1, ops + at, (code->count++ - at) * sizeof *ops);
        ops[at] = donor.instructions[below(editor, donor.count)];
    }
    edit_field(editor, &ops[at]);
}

static Status verify_edit(Editor *editor) {
    Plan plan = editor->plan;
    if (plan.split.kind != SPLIT_NONE)
        TRY(plan_share_program(&editor->arena, &plan));
    return plan_verify(&plan);
}

static bool edit_soundly(Editor *editor) {
    Code *code = pick_code(editor), before = *code;
    if (!code->count)
        return false;
    edit_code(editor, code, *pick_code(editor));
    Status status = verify_edit(editor);
    bool sound = !status;
    status_free(status);
    if (!sound)
        *code = before;
    return sound;
}

static Status edit_file(const char *path, void *context) {
    Editor *editor = context;
    TRY(plan_read(&editor->arena, path, &editor->plan));
    uint64_t wanted = 1 + below(editor, 4), made = 0;
    for (int attempt = 0; attempt < ATTEMPTS && made < wanted; attempt++)
        made += edit_soundly(editor);
    char *file;
    size_t size, framing = HEADER_BYTES + CHECKSUM_BYTES + TRAILER_BYTES;
    TRY(plan_write(&editor->plan, path));
    TRY(file_read(&editor->arena, path, &file, &size));
    size -= framing;
    editor->changed = made && size <= editor->mutant->capacity && size <= BLOCK_BYTES;
    if (editor->changed) {
        memcpy(editor->mutant->bytes, file + HEADER_BYTES, size);
        editor->mutant->size = size;
    }
    return STATUS_OK;
}

bool mutate_plan(const Variation *variation, Mutant *mutant) {
    Editor editor = {.mutant = mutant};
    status_free(variation_apply(variation, edit_file, &editor));
    arena_release(&editor.arena);
    return editor.changed;
}
