#include "compiler/graph/ranges_file.h"

#include <float.h>
#include <stdlib.h>
#include <string.h>

#include "base/document.h"
#include "base/generated.h"
#include "base/path.h"
#include "compiler/graph/activations.h"
#include "compiler/graph/fingerprint.h"
#include "compiler/graph/inspect.h"
#include "dsl/limits.h"

#define FORMAT_NAME "aegis-ranges"
#define LARGEST_VALUE 1e100 /* so that no margin overflows */

enum {
    FORMAT_VERSION = 1
};

const char *ranges_file_path(Arena *arena, const char *model_path) {
    if (path_has_extension(model_path, ".aegis"))
        return path_with_extension(arena, model_path, ".ranges.yaml");
    return arena_format(arena, "%s.ranges.yaml", model_path);
}

static bool has_argument(const GraphNode *node) {
    return graph_activation(node->kind) || graph_is_norm(node->kind);
}

static void write_interval(FILE *out, const char *before, Interval interval, const char *after) {
    fprintf(out, "%s[%.7g, %.7g]%s", before, interval.low, interval.high, after);
}

static void write_node(FILE *out, const GraphNode *node, const NodeRanges *ranges) {
    fprintf(out, "  %s:\n", node->name);
    write_interval(out, "    output: ", ranges->output, "\n");
    if (has_argument(node))
        write_interval(out, "    argument: ", ranges->argument, "\n");
    if (graph_is_norm(node->kind)) {
        write_interval(out, "    variance: ", ranges->variance, "\n");
        fprintf(out, "    normalized: %.7g\n", ranges->normalized);
    }
    for (uint32_t h = 0; h < graph_head_count(node); h++) {
        fputs(h == 0 ? "    heads:\n" : "", out);
        write_interval(out, "      - score: ", ranges->heads[h].score, "\n");
        for (uint32_t b = 0; b < GRAPH_TEMPERATURES; b++)
            write_interval(out, b == 0 ? "        soft_maximum: [" : ", ",
                           ranges->heads[h].soft_maximum[b], "");
        fputs("]\n", out);
    }
}

static void write_document(FILE *out, const Model *model, const Fingerprint *fingerprint,
                           const Calibration *calibration) {
    fprintf(out,
            "# From aegisc calibrate: values as they were observed. Compiling adds the margins.\n"
            "format: " FORMAT_NAME "\nversion: %d\nfingerprint: \"%s\"\n"
            "samples: %u\nshortest: %u\nlongest: %u\nnodes:\n",
            FORMAT_VERSION, fingerprint->hex, calibration->samples, calibration->shortest,
            calibration->longest);
    for (uint32_t i = 0; i < model->graph.node_count; i++)
        if (model->graph.nodes[i].kind != GRAPH_BOOTSTRAP)
            write_node(out, &model->graph.nodes[i], &calibration->nodes[i]);
}

Status ranges_file_write(const char *path, const Model *model, const Calibration *calibration,
                         FILE *notes) {
    Fingerprint fingerprint;
    TRY(model_fingerprint(model, &fingerprint));
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    if (!stream)
        return status_out_of_memory();
    write_document(stream, model, &fingerprint, calibration);
    Status status =
        fclose(stream) == 0 ? generated_write(path, text, notes) : status_out_of_memory();
    free(text);
    return status;
}

static Status expect_list(const DocNode *list, uint32_t count) {
    TRY(doc_expect(list, DOC_LIST));
    if (list->count != count)
        return doc_error(list, "expected a list of %u items, but found %u", count, list->count);
    return STATUS_OK;
}

static Status expect_keys(const DocNode *map, const char *const *keys) {
    TRY(doc_check_keys(map, keys));
    return doc_require_keys(map, keys);
}

static Status read_interval(const DocNode *list, double least, Interval *interval) {
    TRY(expect_list(list, 2));
    TRY(doc_number(&list->items[0], least, LARGEST_VALUE, &interval->low));
    return doc_number(&list->items[1], interval->low, LARGEST_VALUE, &interval->high);
}

static Status read_head(const DocNode *map, HeadRanges *head) {
    static const char *const KEYS[] = {"score", "soft_maximum", NULL};
    TRY(expect_keys(map, KEYS));
    TRY(read_interval(doc_find(map, "score"), -LARGEST_VALUE, &head->score));
    const DocNode *list = doc_find(map, "soft_maximum");
    TRY(expect_list(list, GRAPH_TEMPERATURES));
    for (uint32_t b = 0; b < GRAPH_TEMPERATURES; b++)
        TRY(read_interval(&list->items[b], -LARGEST_VALUE, &head->soft_maximum[b]));
    return STATUS_OK;
}

static const char *const *node_keys(const GraphNode *node) {
    static const char *const PLAIN[] = {"output", NULL};
    static const char *const ACTIVATION[] = {"output", "argument", NULL};
    static const char *const NORM[] = {"output", "argument", "variance", "normalized", NULL};
    static const char *const SOFTMAX[] = {"output", "heads", NULL};
    if (graph_is_norm(node->kind))
        return NORM;
    if (graph_head_count(node) > 0)
        return SOFTMAX;
    return has_argument(node) ? ACTIVATION : PLAIN;
}

static Status read_node(const DocNode *map, const GraphNode *node, NodeRanges *ranges) {
    TRY(expect_keys(map, node_keys(node)));
    TRY(read_interval(doc_find(map, "output"), -LARGEST_VALUE, &ranges->output));
    if (has_argument(node))
        TRY(read_interval(doc_find(map, "argument"), -LARGEST_VALUE, &ranges->argument));
    if (graph_is_norm(node->kind)) {
        TRY(read_interval(doc_find(map, "variance"), DBL_MIN, &ranges->variance));
        TRY(doc_number(doc_find(map, "normalized"), 0, LARGEST_VALUE, &ranges->normalized));
    }
    uint32_t heads = graph_head_count(node);
    const DocNode *list = doc_find(map, "heads");
    if (heads > 0)
        TRY(expect_list(list, heads));
    for (uint32_t h = 0; h < heads; h++)
        TRY(read_head(&list->items[h], &ranges->heads[h]));
    return STATUS_OK;
}

static Status read_nodes(const DocNode *map, const Graph *graph, NodeRanges *ranges) {
    TRY(doc_expect(map, DOC_MAP));
    uint32_t position = 0; /* where the entry is, unless someone has reordered the file */
    for (uint32_t i = 0; i < graph->node_count; i++) {
        const GraphNode *node = &graph->nodes[i];
        if (node->kind == GRAPH_BOOTSTRAP)
            continue;
        bool in_place = position < map->count && strcmp(map->items[position].key, node->name) == 0;
        const DocNode *entry = in_place ? &map->items[position] : doc_find(map, node->name);
        if (!entry)
            return doc_error(map, "there are no ranges for %s", node->name);
        TRY(read_node(entry, node, &ranges[i]));
        position++;
    }
    return STATUS_OK;
}

static Status check_format(const DocNode *root) {
    const char *format = "";
    uint32_t version = 0;
    TRY(doc_expect(root, DOC_MAP));
    TRY(doc_string(doc_find(root, "format"), &format));
    if (strcmp(format, FORMAT_NAME) != 0)
        return doc_error(root, "this is no ranges file: it lacks 'format: " FORMAT_NAME "'");
    TRY(doc_u32(doc_find(root, "version"), 0, UINT32_MAX, &version));
    if (version != FORMAT_VERSION)
        return doc_error(root, "this ranges file has version %u, but aegisc reads version %d",
                         version, FORMAT_VERSION);
    return STATUS_OK;
}

static Status check_fingerprint(const DocNode *node, const Model *model) {
    const char *stored = "";
    Fingerprint fingerprint;
    TRY(doc_string(node, &stored));
    TRY(model_fingerprint(model, &fingerprint));
    if (strcmp(stored, fingerprint.hex) != 0)
        return doc_error(node, "these ranges are stale: they are another model's, or this one's "
                               "operations or weights have changed since they were recorded");
    return STATUS_OK;
}

static Status read_document(Arena *arena, const char *path, const Model *model,
                            Calibration *calibration) {
    static const char *const KEYS[] = {"format",   "version", "fingerprint", "samples",
                                       "shortest", "longest", "nodes",       NULL};
    const DocNode *root;
    TRY(doc_read(arena, path, &root));
    TRY(check_format(root));
    TRY(expect_keys(root, KEYS));
    TRY(check_fingerprint(doc_find(root, "fingerprint"), model));
    TRY(doc_u32(doc_find(root, "samples"), 1, UINT32_MAX, &calibration->samples));
    TRY(doc_u32(doc_find(root, "shortest"), 1, DSL_MAX_TOKENS, &calibration->shortest));
    TRY(doc_u32(doc_find(root, "longest"), calibration->shortest, DSL_MAX_TOKENS,
                &calibration->longest));
    TRY(observations_create(arena, &model->graph, &calibration->nodes));
    return read_nodes(doc_find(root, "nodes"), &model->graph, calibration->nodes);
}

Status ranges_file_read(Arena *arena, const char *path, const Model *model,
                        Calibration *calibration) {
    *calibration = (Calibration){0};
    Status cause = read_document(arena, path, model, calibration);
    if (!cause)
        return STATUS_OK;
    Status status =
        status_error("%s\nremedy: record them again: aegisc calibrate %s --samples FILE",
                     status_message(cause), model->shell_path);
    status_free(cause);
    return status;
}
