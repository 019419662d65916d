#include "runtime/client/batches.h"

static Status check_input(const Inputs *inputs, size_t index, const Packing *packing) {
    Arena arena = {0};
    Sequence text;
    Status status = inputs_get(inputs, index, &arena, &text);
    if (!status)
        status =
            status_context(client_check_text(packing, &text), "%s", inputs_name(inputs, index));
    arena_release(&arena);
    return status;
}

Status batches_open(Arena *arena, const InputOptions *options, const ClientFile *file, FILE *notes,
                    Batches *out) {
    const Packing *packing = &file->packing;
    const Inputs *inputs;
    TRY(inputs_open(arena, options, file->embedding, packing_input_width(packing),
                    packing->layout.tokens, &inputs));
    size_t count = inputs_count(inputs);
    for (size_t i = 0; i < count; i++)
        TRY(check_input(inputs, i, packing));
    if (notes && inputs_truncated(inputs))
        fprintf(notes, "note: cut %zu of %zu inputs to %u tokens\n", inputs_truncated(inputs),
                count, packing->layout.tokens);
    uint32_t size = packing->layout.batch;
    *out = (Batches){inputs, size, (count + size - 1) / size};
    return STATUS_OK;
}

Status batches_get(const Batches *batches, uint64_t number, Arena *arena, Sequence **texts,
                   uint32_t *text_count) {
    size_t first = number * batches->size;
    size_t left = inputs_count(batches->inputs) - first;
    *text_count = left < batches->size ? (uint32_t)left : batches->size;
    ARENA_NEW(arena, *texts, *text_count);
    for (uint32_t i = 0; i < *text_count; i++)
        TRY(inputs_get(batches->inputs, first + i, arena, &(*texts)[i]));
    return STATUS_OK;
}

Result answer_result(const ClientFile *file, const Answer *answer) {
    return (Result){.values = answer->values,
                    .rows = answer->rows,
                    .width = answer->width,
                    .labels = file->label_count ? file->labels : NULL};
}
