/* BERT and its relatives: encoders that normalise after each sum. */
#include "compiler/import/family.h"

#include <string.h>

#include "dsl/limits.h"

#define BERT_EPSILON 1e-12

/* The tensors of a layer. */
typedef struct {
    const char *query, *key, *value, *mixed, *mixed_norm, *up, *down, *down_norm;
} LayerNames;

static Status read_bert(const Settings *config, Network *network) {
    const char *positions = "absolute";
    TRY(settings_string(config, "position_embedding_type", &positions));
    if (strcmp(positions, "absolute") != 0)
        return status_error("%s: the position_embedding_type '%s' is not supported; use a model "
                            "with 'absolute' positions",
                            config->path, positions);
    TRY(family_require(config, "is_decoder", false));
    TRY(family_check_heads(config, network));
    TRY(family_read_activation(config, "hidden_act", "gelu", network));
    TRY(settings_count(config, "intermediate_size", DSL_MAX_WIDTH, &network->hidden));
    network->epsilon = BERT_EPSILON;
    return settings_positive(config, "layer_norm_eps", &network->epsilon);
}

/* Positions count from the one after the padding token's id. */
static Status read_roberta(const Settings *config, Network *network) {
    uint32_t padding = 1;
    TRY(settings_whole(config, "pad_token_id", 0, DSL_MAX_WIDTH - 1, &padding));
    network->first_position = padding + 1;
    return read_bert(config, network);
}

static Status read_distilbert(const Settings *config, Network *network) {
    network->epsilon = BERT_EPSILON;
    TRY(family_check_heads(config, network));
    TRY(family_read_activation(config, "activation", "gelu", network));
    return settings_count(config, "hidden_dim", DSL_MAX_WIDTH, &network->hidden);
}

static void print_blocks(const Network *network, const LayerNames *names, FILE *out) {
    print_dense_block("dense", true, out);
    print_layer_norm_block(network, out);
    fprintf(out,
            "block encoder(x, name) {\n"
            "    q = dense(x, \"{name}.%s\", width)\n"
            "    k = dense(x, \"{name}.%s\", width)\n"
            "    v = dense(x, \"{name}.%s\", width)\n"
            "    mixed = dense(attention(q, k, v, heads), \"{name}.%s\", width)\n"
            "    x = norm(x + mixed, \"{name}.%s\")\n"
            "    h = %s(dense(x, \"{name}.%s\", hidden))\n"
            "    return norm(x + dense(h, \"{name}.%s\", width), \"{name}.%s\")\n"
            "}\n\n",
            names->query, names->key, names->value, names->mixed, names->mixed_norm,
            network->activation, names->up, names->down, names->down_norm);
}

static void print_bert_blocks(const Network *network, FILE *out) {
    static const LayerNames NAMES = {"attention.self.query",
                                     "attention.self.key",
                                     "attention.self.value",
                                     "attention.output.dense",
                                     "attention.output.LayerNorm",
                                     "intermediate.dense",
                                     "output.dense",
                                     "output.LayerNorm"};
    print_blocks(network, &NAMES, out);
}

static void print_distilbert_blocks(const Network *network, FILE *out) {
    static const LayerNames NAMES = {"attention.q_lin",   "attention.k_lin",  "attention.v_lin",
                                     "attention.out_lin", "sa_layer_norm",    "ffn.lin1",
                                     "ffn.lin2",          "output_layer_norm"};
    print_blocks(network, &NAMES, out);
}

static void print_classifier(const Network *network, const char *activation, const char *prefix,
                             const char *first, const char *second, FILE *out) {
    fprintf(out,
            "pooled = %s(dense(pool_first(x), \"%s%s\", width))\n"
            "output dense(pooled, \"%s\", %u)\n",
            activation, prefix, first, second, network->outputs);
}

static void print_bert_head(const Network *network, FILE *out) {
    print_classifier(network, "tanh", network->tensor_prefix, "pooler.dense", "classifier", out);
}

static void print_roberta_head(const Network *network, FILE *out) {
    print_classifier(network, "tanh", "", "classifier.dense", "classifier.out_proj", out);
}

static void print_distilbert_head(const Network *network, FILE *out) {
    print_classifier(network, "relu", "", "pre_classifier", "classifier", out);
}

#define EMBEDDING_NAMES                                                                            \
    .words = "embeddings.word_embeddings.weight",                                                  \
    .positions = "embeddings.position_embeddings.weight", .embedding_norm = "embeddings.LayerNorm"

#define BERT_NAMES                                                                                 \
    EMBEDDING_NAMES, .types = "embeddings.token_type_embeddings.weight",                           \
                     .keys = {"num_hidden_layers", "hidden_size", "num_attention_heads"},          \
                     .layers = "encoder.layer", .probe = "attention.self.query.weight",            \
                     .old_norm = "output.LayerNorm.gamma"

const Family FAMILY_BERT = {
    .type = "bert",
    .title = "BERT",
    .stem = "Bert",
    .prefix = "bert.",
    BERT_NAMES,
    .classifier = "classifier.weight",
    .read = read_bert,
    .print_blocks = print_bert_blocks,
    .print_head = print_bert_head,
};

const Family FAMILY_ROBERTA = {
    .type = "roberta",
    .title = "RoBERTa",
    .stem = "Roberta",
    .prefix = "roberta.",
    BERT_NAMES,
    .classifier = "classifier.out_proj.weight",
    .read = read_roberta,
    .print_blocks = print_bert_blocks,
    .print_head = print_roberta_head,
};

const Family FAMILY_DISTILBERT = {
    .type = "distilbert",
    .title = "DistilBERT",
    .stem = "DistilBert",
    .prefix = "distilbert.",
    .keys = {"n_layers", "dim", "n_heads"},
    .layers = "transformer.layer",
    .probe = "attention.q_lin.weight",
    .old_norm = "sa_layer_norm.gamma",
    EMBEDDING_NAMES,
    .classifier = "classifier.weight",
    .read = read_distilbert,
    .print_blocks = print_distilbert_blocks,
    .print_head = print_distilbert_head,
};
