/* Layers and node names. A node is named after its layer, its kind, and how many live nodes of that
 * kind the layer has so far: so no name depends on another layer, or on a bootstrap. */
#include "compiler/graph/elaborate/elaborator.h"

#include <string.h>

#include "compiler/graph/inspect.h"

Status begin_layer(Elaborator *elaborator, const char *name) {
    if (!name)
        return status_out_of_memory();
    elaborator->work += strlen(name);
    ARENA_PUSH(&elaborator->scratch, elaborator->layers, elaborator->layer_count, name);
    return STATUS_OK;
}

Status repetition_title(Elaborator *elaborator, const Ast *repeat, const char **title) {
    *title = repeat->text ? repeat->text : "repeat";
    Binding *uses = name_find(elaborator, &elaborator->repetitions, *title);
    if (!uses)
        return name_define(elaborator, &elaborator->repetitions,
                           (Binding){*title, repeat->location, .value = {.number = 1}});
    *title = arena_format(&elaborator->scratch, "%s-%.0f", *title, ++uses->value.number);
    return *title ? STATUS_OK : status_out_of_memory();
}

static Status drop_dead_nodes(Elaborator *elaborator) {
    DraftNode *nodes = elaborator->nodes;
    uint32_t count = elaborator->output_node + 1;
    bool *live;
    uint32_t *new_index;
    ARENA_NEW(&elaborator->scratch, live, count);
    ARENA_NEW(&elaborator->scratch, new_index, count);

    live[count - 1] = true;
    for (uint32_t index = count; index-- > 0;)
        for (uint32_t i = 0; live[index] && i < nodes[index].node.input_count; i++)
            live[nodes[index].node.in[i]] = true;

    elaborator->node_count = 0;
    for (uint32_t index = 0; index < count; index++) {
        if (!live[index])
            continue;
        GraphNode *node = &nodes[index].node;
        for (uint32_t i = 0; i < node->input_count; i++)
            node->in[i] = new_index[node->in[i]];
        new_index[index] = elaborator->node_count;
        nodes[elaborator->node_count++] = nodes[index];
    }
    return STATUS_OK;
}

static const char *node_name(Arena *arena, const char *layer, GraphKind kind, uint32_t ordinal) {
    if (kind == GRAPH_INPUT)
        return graph_kind_name(kind);
    if (ordinal == 1)
        return arena_format(arena, "%s/%s", layer, graph_kind_name(kind));
    return arena_format(arena, "%s/%s.%u", layer, graph_kind_name(kind), ordinal);
}

/* Layers without a live node are left out. */
static Status name_nodes(Elaborator *elaborator) {
    Arena *arena = &elaborator->model->arena;
    Graph *graph = &elaborator->model->graph;
    uint32_t current = UINT32_MAX;
    uint32_t ordinals[GRAPH_KIND_COUNT] = {0};
    for (uint32_t index = 0; index < elaborator->node_count; index++) {
        GraphNode *node = &elaborator->nodes[index].node;
        if (node->layer != current) {
            current = node->layer;
            memset(ordinals, 0, sizeof ordinals);
            const char *name = arena_format(arena, "%s", elaborator->layers[current]);
            if (!name)
                return status_out_of_memory();
            ARENA_PUSH(arena, graph->layer_names, graph->layer_count, name);
        }
        node->layer = graph->layer_count - 1;
        node->name =
            node_name(arena, elaborator->layers[current], node->kind, ++ordinals[node->kind]);
        if (!node->name)
            return status_out_of_memory();
    }
    return STATUS_OK;
}

Status prune_nodes(Elaborator *elaborator) {
    if (elaborator->layer_count > 1) {
        elaborator->layers[0] = "input";
        elaborator->layers[elaborator->layer_count - 1] = "output";
    }
    TRY(drop_dead_nodes(elaborator));
    return name_nodes(elaborator);
}
