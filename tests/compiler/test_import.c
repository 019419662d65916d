#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/integers.h"
#include "compiler/graph/model.h"
#include "compiler/import/import.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define SIZES                                                                                      \
    "\"num_hidden_layers\": 1, \"hidden_size\": 4, \"num_attention_heads\": 2, "                   \
    "\"intermediate_size\": 6"
#define CLASSIFIER SIZES ", \"architectures\": [\"BertForSequenceClassification\"]"

typedef struct {
    const char *prefix, *norm_weight, *norm_bias;
    bool tables;
} Style;

static const Style USUAL = {"bert.", "weight", "bias", true};

/* Every value of tensor number n is n, so that a test can tell which one a node was given. */
typedef struct {
    ScratchTensor tensors[32];
    size_t count;
} Tensors;

static void add(Tensors *list, const char *name, Shape shape) {
    enum {
        LARGEST = 64
    };
    float *values = arena_alloc(scratch_arena(), LARGEST, sizeof *values);
    assert_non_null(values);
    for (size_t i = 0; i < LARGEST; i++)
        values[i] = (float)list->count;
    list->tensors[list->count++] = (ScratchTensor){name, shape, values};
}

static void add_dense(Tensors *list, const char *prefix, const char *name, uint64_t out,
                      uint64_t in) {
    add(list, scratch_format("%s%s.weight", prefix, name), (Shape){2, {out, in}});
    add(list, scratch_format("%s%s.bias", prefix, name), (Shape){1, {out}});
}

static void add_norm(Tensors *list, Style style, const char *prefix, const char *name) {
    add(list, scratch_format("%s%s.LayerNorm.%s", prefix, name, style.norm_weight),
        (Shape){1, {4}});
    add(list, scratch_format("%s%s.LayerNorm.%s", prefix, name, style.norm_bias), (Shape){1, {4}});
}

static void write_in(const char *folder, const char *name, const char *text) {
    scratch_text(scratch_format("%s/%s", folder, name), text);
}

static void write_config(const char *folder, const char *keys) {
    write_in(folder, "config.json", scratch_format("{%s}", keys));
}

/* In the order in which BERT uses them: 20 for the server, then the embedding's. */
static void write_checkpoint(const char *folder, Style style) {
    Tensors list = {0};
    const char *layer = scratch_format("%sencoder.layer.0.", style.prefix);
    add_dense(&list, layer, "attention.self.query", 4, 4);
    add_dense(&list, layer, "attention.self.key", 4, 4);
    add_dense(&list, layer, "attention.self.value", 4, 4);
    add_dense(&list, layer, "attention.output.dense", 4, 4);
    add_norm(&list, style, layer, "attention.output");
    add_dense(&list, layer, "intermediate.dense", 6, 4);
    add_dense(&list, layer, "output.dense", 4, 6);
    add_norm(&list, style, layer, "output");
    add_dense(&list, style.prefix, "pooler.dense", 4, 4);
    add_dense(&list, "", "classifier", 3, 4);
    if (style.tables) {
        const char *tables = scratch_format("%sembeddings.", style.prefix);
        add(&list, scratch_format("%sword_embeddings.weight", tables), (Shape){2, {5, 4}});
        add(&list, scratch_format("%sposition_embeddings.weight", tables), (Shape){2, {9, 4}});
        add(&list, scratch_format("%stoken_type_embeddings.weight", tables), (Shape){2, {2, 4}});
        add_norm(&list, style, style.prefix, "embeddings");
        write_in(folder, "vocab.txt", "[UNK]\n[CLS]\n[SEP]\nfun\nFun\n");
    }
    scratch_safetensors(scratch_format("%s/model.safetensors", folder), list.tensors, list.count);
}

static Status import(const char *folder, uint32_t tokens) {
    return import_folder(scratch_path(folder), scratch_path("out/m.aegis"), tokens, NULL);
}

static Model import_and_load(const char *folder, uint32_t tokens) {
    Model model;
    assert_ok(import(folder, tokens));
    assert_ok(model_load(scratch_path("out/m.aegis"), 0, &model));
    return model;
}

static void assert_weights_in_order(const Graph *graph, int count) {
    int next = 0;
    for (const GraphNode *node = graph->nodes; node < graph->nodes + graph->node_count; node++) {
        if (!node->weight)
            continue;
        assert_close(node->weight[0], next++, 0);
        assert_close(node->bias[0], next++, 0);
    }
    assert_int_equal(next, count);
}

static int32_t first_word(const Model *model, const char *text) {
    int32_t *ids;
    uint32_t count;
    assert_ok(tokenizer_encode(model->embedding.tokenizer, scratch_arena(), text, strlen(text),
                               &ids, &count));
    return ids[1];
}

static GraphKind last_kind(const Model *model) {
    return model->graph.nodes[model->graph.node_count - 1].kind;
}

TEST(a_classifier_gets_every_tensor_in_its_place) {
    const char *folder = "my \"best\" {model}";
    write_config(folder, CLASSIFIER ", \"layer_norm_eps\": 1e-7, \"id2label\": "
                                    "{\"2\": \"c\", \"0\": \"a\\\"\\n{x}\\\\\", \"1\": \"é\"}");
    write_checkpoint(folder, USUAL);
    Model model = import_and_load(folder, 0);
    assert_weights_in_order(&model.graph, 20);
    assert_int_equal(model.graph.tokens, 9);
    assert_int_equal(model.graph.nodes[4].heads, 2);
    assert_close(model.graph.nodes[7].epsilon, 1e-7, 0);
    const Embedding *embedding = &model.embedding;
    const double firsts[] = {*embedding->word,        *embedding->position,  *embedding->type,
                             *embedding->norm_weight, *embedding->norm_bias, embedding->epsilon};
    assert_all_close(firsts, ((double[]){20, 21, 22, 23, 24, 1e-7}), 6, 0);
    assert_int_equal(first_word(&model, "Fun"), 3);
    assert_string_equal(model.labels[0], "a\"\n{x}\\");
    assert_string_equal(model.labels[1], "é");
    model_release(&model);

    assert_fails_with(import(folder, 10), "has 9 rows, too few for 10 tokens");
    assert_fails_with(model_load(scratch_path("out/m.aegis"), 10, &model), "lower --tokens");
}

TEST(a_bare_encoder_takes_its_casing_and_pooling_from_the_folder) {
    write_config("bare", SIZES ", \"architectures\": [\"BertModel\"]");
    write_checkpoint("bare", (Style){"", "gamma", "beta", true});
    write_in("bare", "tokenizer_config.json",
             "{\"do_lower_case\": false, \"strip_accents\": null}");
    Model model = import_and_load("bare", 5);
    assert_weights_in_order(&model.graph, 16);
    assert_int_equal(last_kind(&model), GRAPH_POOL_MEAN);
    assert_int_equal(first_word(&model, "Fun"), 4);
    assert_null(model.labels);
    model_release(&model);

    write_in("bare", "modules.json", "[{\"type\": \"st.models.Pooling\", \"path\": \"p\"}]");
    write_in("bare", "p/config.json",
             "{\"pooling_mode_cls_token\": true, \"pooling_mode_mean_tokens\": false}");
    model = import_and_load("bare", 0);
    assert_int_equal(last_kind(&model), GRAPH_POOL_FIRST);
    model_release(&model);

    write_in("bare", "p/config.json", "{\"pooling_mode_max_tokens\": true}");
    assert_fails_with(import("bare", 0), "the pooling 'max_tokens'");
    write_in("bare", "modules.json", "[{\"type\": \"st.models.Dense\"}]");
    assert_fails_with(import("bare", 0), "st.models.Dense");
}

TEST(folders_without_tables_or_weights_take_any_length) {
    write_config("part", CLASSIFIER ", \"max_position_embeddings\": 512");
    Model model = import_and_load("part", 0);
    assert_true(model.graph.shape_only);
    assert_int_equal(model.graph.tokens, 128);
    assert_int_equal(model.label_count, 2);
    model_release(&model);

    write_checkpoint("part", (Style){"bert.", "weight", "bias", false});
    model = import_and_load("part", 2048);
    assert_false(model.graph.shape_only || embedding_present(&model.embedding));
    assert_string_equal(model.labels[2], "LABEL_2");
    model_release(&model);
}

TEST(relative_paths_stay_relative) {
    write_config("work/hf", CLASSIFIER);
    write_checkpoint("work/hf", USUAL);
    const char *deep = scratch_path("work/hf2/sub/m.aegis"), *beside = scratch_path("work/m.aegis");
    char *home = getcwd(NULL, 0);
    assert_int_equal(chdir(scratch_path("work")), 0);
    assert_ok(import_folder("hf/", "hf2/sub/m.aegis", 0, NULL));
    assert_int_equal(chdir(home), 0);
    free(home);
    assert_contains(scratch_read(deep, NULL), "checkpoint \"../../hf/model.safetensors\"");
    assert_ok(import_folder(scratch_path("work/hf"), beside, 0, NULL));
    assert_contains(scratch_read(beside, NULL), "vocabulary = \"hf/vocab.txt\"");
}

TEST(a_config_that_cannot_be_followed_names_the_cause) {
    static const char *const CASES[][2] = {
        {"\"model_type\": \"t5\"", "model type 't5' is not supported"},
        {"\"architectures\": [\"BertForQuestionAnswering\"]", "'BertForQuestionAnswering'"},
        {SIZES ", \"hidden_act\": \"mish\"", "activation 'mish'"},
        {SIZES ", \"position_embedding_type\": \"relative_key\"", "'relative_key'"},
        {SIZES ", \"type_vocab_size\": 1", "suggests 'roberta'"},
        {SIZES ", \"is_decoder\": true", "is_decoder"},
        {"\"hidden_size\": 4", "lacks 'num_hidden_layers'"},
        {"\"num_hidden_layers\": \"1\"", "must be a whole number"},
        {"\"num_hidden_layers\": 1,,", "config.json:1"},
        {CLASSIFIER ", \"id2label\": {\"0\": \"a\"}", "1 labels, but the classifier has 3"},
        {"\"num_hidden_layers\": 2, \"hidden_size\": 4, \"num_attention_heads\": 2, "
         "\"intermediate_size\": 6",
         "bert.encoder.layer.1.attention.self.query.weight"},
    };
    write_checkpoint("odd", USUAL);
    const char *path = scratch_path("never.aegis");
    for (size_t i = 0; i < COUNT_OF(CASES); i++) {
        write_config("odd", CASES[i][0]);
        assert_fails_with(import_folder(scratch_path("odd"), path, 0, NULL), CASES[i][1]);
        assert_false(file_exists(path));
    }
}

TEST(a_folder_that_cannot_be_read_names_the_cause) {
    assert_fails_with(import("absent", 0), "does not exist");
    write_in("files", "pytorch_model.bin", "");
    assert_fails_with(import("files", 0), "no config.json");
    write_config("files", CLASSIFIER);
    assert_fails_with(import("files", 0), "pytorch_model.bin is a PyTorch pickle");
    write_in("files", "model-00001-of-00002.safetensors", "");
    write_in("files", "model-00002-of-00002.safetensors", "");
    assert_fails_with(import("files", 0), "sharded");
    write_checkpoint("files", (Style){"roberta.", "weight", "bias", true});
    assert_fails_with(import("files", 0), "no BERT encoder");
    write_checkpoint("files", USUAL);
    write_in("files", "modules.json", "[{\"type\": \"Pooling\", \"path\": \"a/../..\"}]");
    assert_fails_with(import("files", 0), "must lie inside the folder");
    write_in("files", "modules.json", "[{\"type\": \"Pooling\", \"path\": \"p\"}]");
    assert_fails_with(import("files", 0), "p/config.json is missing");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_classifier_gets_every_tensor_in_its_place),
        cmocka_unit_test(a_bare_encoder_takes_its_casing_and_pooling_from_the_folder),
        cmocka_unit_test(folders_without_tables_or_weights_take_any_length),
        cmocka_unit_test(relative_paths_stay_relative),
        cmocka_unit_test(a_config_that_cannot_be_followed_names_the_cause),
        cmocka_unit_test(a_folder_that_cannot_be_read_names_the_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
