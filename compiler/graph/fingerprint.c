#include "compiler/graph/fingerprint.h"

#include <sodium.h>
#include <stdlib.h>

#include "compiler/graph/inspect.h"

static void hash_floats(Writer *hash, const float *values, uint64_t count) {
    write_u64(hash, values ? count : 0);
    if (values)
        write_bytes(hash, values, count * sizeof *values);
}

static void hash_embedding(Writer *hash, const Embedding *embedding) {
    uint64_t width = embedding->width;
    hash_floats(hash, embedding->word, embedding->words * width);
    hash_floats(hash, embedding->position, embedding->positions * width);
    hash_floats(hash, embedding->type, embedding->types * width);
    hash_floats(hash, embedding->norm_weight, width);
    hash_floats(hash, embedding->norm_bias, width);
    write_f64(hash, embedding->epsilon);
}

/* `numbers` receives each node's index in the graph without its bootstraps. */
static void hash_graph(Writer *hash, const Graph *graph, uint32_t *numbers) {
    uint32_t next = 0;
    for (uint32_t index = 0; index < graph->node_count; index++) {
        const GraphNode *node = &graph->nodes[index];
        numbers[index] = node->kind == GRAPH_BOOTSTRAP ? numbers[node->in[0]] : next++;
        if (node->kind == GRAPH_BOOTSTRAP)
            continue;
        write_string(hash, graph_kind_name(node->kind));
        for (uint32_t i = 0; i < node->input_count; i++)
            write_u32(hash, numbers[node->in[i]]);
        write_u32(hash, node->width);
        write_u32(hash, node->heads);
        write_f64(hash, node->epsilon);
        if (node->causal)
            write_string(hash, "causal");
        if (node->kind == GRAPH_ROTARY) {
            write_u32(hash, node->interleaved);
            write_f64(hash, node->base);
        }
        uint64_t columns = node->kind == GRAPH_LINEAR ? graph->nodes[node->in[0]].width : 1;
        hash_floats(hash, node->weight, node->width * columns);
        hash_floats(hash, node->bias, node->width);
    }
}

Status model_fingerprint(const Model *model, Fingerprint *fingerprint) {
    uint8_t id[CONTENT_ID_BYTES];
    Writer *hash;
    TRY(writer_open_id(id, &hash));
    uint32_t *numbers = calloc(model->graph.node_count, sizeof *numbers);
    if (!numbers)
        return writer_close(hash, status_out_of_memory());
    hash_embedding(hash, &model->embedding);
    hash_graph(hash, &model->graph, numbers);
    free(numbers);
    TRY(writer_close(hash, STATUS_OK));
    sodium_bin2hex(fingerprint->hex, sizeof fingerprint->hex, id, sizeof id);
    return STATUS_OK;
}
