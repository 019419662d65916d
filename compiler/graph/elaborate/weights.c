/* Reads from the checkpoint the weights that the model uses, each tensor once. */
#include "compiler/graph/elaborate/elaborator.h"

#include "base/safetensors.h"

typedef struct {
    Safetensors file;
    const float **loaded; /* by index into file.tensors */
    Arena *arena;
} Checkpoint;

Status locate(Status status, SourceLocation location, const char *remedy) {
    if (!status)
        return STATUS_OK;
    Status located = location_error(location, remedy, "%s", status_message(status));
    status_free(status);
    return located;
}

static Status load_weight(Checkpoint *checkpoint, const Weight *weight, const float **values) {
    if (!weight)
        return STATUS_OK;
    if (weight->whole) {
        TRY(load_weight(checkpoint, weight->whole, values));
        return view_copy(checkpoint->arena, weight, *values, values);
    }
    if (!weight->tensor)
        return location_error(weight->location, "add its name there: weight w: [...] = \"name\"",
                              "this weight is bound to no tensor of the checkpoint");
    const StoredTensor *stored = safetensors_find(&checkpoint->file, weight->tensor);
    const float **cached = stored ? &checkpoint->loaded[stored - checkpoint->file.tensors] : NULL;
    if (cached && *cached && shape_equal(&stored->shape, &weight->shape)) {
        *values = *cached;
        return STATUS_OK;
    }
    TRY(locate(safetensors_load(&checkpoint->file, weight->tensor, &weight->shape,
                                checkpoint->arena, values),
               weight->location, "make this declaration and the checkpoint agree"));
    if (cached)
        *cached = *values;
    return STATUS_OK;
}

static uint32_t table_rows(const Weight *table) {
    return table ? (uint32_t)table->shape.sizes[0] : 0;
}

static Status load_embedding(Checkpoint *checkpoint, const DraftEmbedding *draft,
                             Embedding *embedding) {
    *embedding = (Embedding){.width = (uint32_t)draft->words->shape.sizes[1],
                             .words = table_rows(draft->words),
                             .positions = table_rows(draft->positions),
                             .types = table_rows(draft->types),
                             .epsilon = draft->epsilon};
    TRY(load_weight(checkpoint, draft->words, &embedding->word));
    TRY(load_weight(checkpoint, draft->positions, &embedding->position));
    TRY(load_weight(checkpoint, draft->types, &embedding->type));
    TRY(load_weight(checkpoint, draft->norm_weight, &embedding->norm_weight));
    return load_weight(checkpoint, draft->norm_bias, &embedding->norm_bias);
}

/* So that no output replaces one. */
static Status list_shards(Model *model, const Safetensors *file) {
    for (size_t i = 0; i < file->shard_count; i++) {
        const char *path = arena_format(&model->arena, "%s", file->shards[i].path);
        if (!path)
            return status_out_of_memory();
        ARENA_PUSH(&model->arena, model->files, model->file_count, path);
    }
    return STATUS_OK;
}

static Status load_all(Elaborator *elaborator, Checkpoint *checkpoint) {
    TRY(list_shards(elaborator->model, &checkpoint->file));
    ARENA_NEW(&elaborator->scratch, checkpoint->loaded, checkpoint->file.count);
    for (uint32_t i = 0; i < elaborator->node_count; i++) {
        DraftNode *draft = &elaborator->nodes[i];
        TRY(load_weight(checkpoint, draft->weight, &draft->node.weight));
        TRY(load_weight(checkpoint, draft->bias, &draft->node.bias));
    }
    if (!elaborator->embedding)
        return STATUS_OK;
    TRY(load_embedding(checkpoint, &elaborator->draft_embedding, &elaborator->model->embedding));
    return finish_embedding(elaborator);
}

static bool needs_weights(const Elaborator *elaborator) {
    for (uint32_t i = 0; i < elaborator->node_count; i++)
        if (elaborator->nodes[i].weight)
            return true;
    return elaborator->embedding != NULL;
}

Status bind_weights(Elaborator *elaborator) {
    if (!elaborator->checkpoint) {
        elaborator->model->graph.shape_only = needs_weights(elaborator);
        return STATUS_OK;
    }
    Checkpoint checkpoint = {.arena = &elaborator->model->arena};
    TRY(locate(
        safetensors_open(elaborator->checkpoint_path, &checkpoint.file),
        elaborator->checkpoint->children[0]->location,
        "name a safetensors file or an index of shards; the path starts at this file's folder"));
    Status status = load_all(elaborator, &checkpoint);
    safetensors_close(&checkpoint.file);
    return status;
}
