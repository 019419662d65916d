#include "compiler/import/bert.h"

#include <string.h>

/* Text from the user's files stays text inside a string. */
static void print_quoted(const char *first, const char *second, FILE *out) {
    static const char SPECIAL[] = "\\\"{}\n\t\r";
    static const char ESCAPED[] = "\\\"{}ntr";
    const char *const parts[] = {first, second};
    fputc('"', out);
    for (size_t i = 0; i < 2; i++) {
        for (const char *at = parts[i]; *at; at++) {
            const char *special = strchr(SPECIAL, *at);
            if (special)
                fputc('\\', out);
            fputc(special ? ESCAPED[special - SPECIAL] : *at, out);
        }
    }
    fputc('"', out);
}

static void print_heading(const Bert *bert, const char *prefix, FILE *out) {
    fprintf(out, "# A BERT %s, written by aegisc import.\n",
            bert->classes ? "classifier" : "encoder");
    if (bert->checkpoint) {
        fputs("checkpoint ", out);
        print_quoted(prefix, bert->checkpoint, out);
        fputc('\n', out);
    } else {
        fputs("# It has no checkpoint, so it is shape-only: it compiles, but it cannot run.\n",
              out);
    }
    fprintf(out,
            "\nconst layers = %u\nconst width = %u\nconst heads = %u\nconst hidden = %u\n"
            "const epsilon = %.15g\n\n",
            bert->layers, bert->width, bert->heads, bert->hidden, bert->epsilon);
}

static void print_embedding(const Bert *bert, const char *prefix, FILE *out) {
    const char *tensors = bert->tensor_prefix;
    fputs("# The client runs this part, in the clear.\nembedding {\n    vocabulary = ", out);
    print_quoted(prefix, "vocab.txt", out);
    fprintf(out, "\n    lowercase = %s\n", bert->tokenizer.lowercase ? "true" : "false");
    if (bert->tokenizer.strip_accents != bert->tokenizer.lowercase)
        fprintf(out, "    strip_accents = %s\n", bert->tokenizer.strip_accents ? "true" : "false");
    fprintf(out,
            "    weight words: [%u, width] = \"%sembeddings.word_embeddings.weight\"\n"
            "    weight positions: [%u, width] = \"%sembeddings.position_embeddings.weight\"\n"
            "    weight types: [%u, width] = \"%sembeddings.token_type_embeddings.weight\"\n",
            bert->words, tensors, bert->positions, tensors, bert->types, tensors);
    fprintf(out,
            "    weight norm_weight: [width] = \"%sembeddings.LayerNorm.%s\"\n"
            "    weight norm_bias: [width] = \"%sembeddings.LayerNorm.%s\"\n"
            "    epsilon = epsilon\n"
            "}\n\n",
            tensors, bert->norm_weight, tensors, bert->norm_bias);
}

static void print_blocks(const Bert *bert, FILE *out) {
    fprintf(
        out,
        "block dense(x, name, outputs) {\n"
        "    weight w: [outputs, x.width] = \"{name}.weight\"\n"
        "    weight b: [outputs] = \"{name}.bias\"\n"
        "    return linear(x, w, b)\n"
        "}\n\n"
        "block norm(x, name) {\n"
        "    weight w: [x.width] = \"{name}.%s\"\n"
        "    weight b: [x.width] = \"{name}.%s\"\n"
        "    return layer_norm(x, w, b, epsilon)\n"
        "}\n\n"
        "block encoder(x, name) {\n"
        "    q = dense(x, \"{name}.attention.self.query\", width)\n"
        "    k = dense(x, \"{name}.attention.self.key\", width)\n"
        "    v = dense(x, \"{name}.attention.self.value\", width)\n"
        "    mixed = dense(attention(q, k, v, heads), \"{name}.attention.output.dense\", width)\n"
        "    x = norm(x + mixed, \"{name}.attention.output.LayerNorm\")\n"
        "    h = gelu(dense(x, \"{name}.intermediate.dense\", hidden))\n"
        "    return norm(x + dense(h, \"{name}.output.dense\", width), "
        "\"{name}.output.LayerNorm\")\n"
        "}\n\n",
        bert->norm_weight, bert->norm_bias);
}

static void print_head(const Bert *bert, FILE *out) {
    if (bert->classes == 0) {
        if (bert->pooling.normalized)
            fputs("# The original then scales this vector to length 1, which changes no cosine.\n",
                  out);
        fprintf(out, "output %s(x)\n", bert->pooling.first_token ? "pool_first" : "pool_mean");
        return;
    }
    fprintf(out,
            "pooled = tanh(dense(pool_first(x), \"%spooler.dense\", width))\n"
            "output dense(pooled, \"classifier\", %u)\n",
            bert->tensor_prefix, bert->classes);
    if (!bert->labels)
        return;
    enum {
        LABELS_A_LINE = 4
    };
    fputs("labels ", out);
    for (uint32_t i = 0; i < bert->classes; i++) {
        if (i > 0)
            fputs(i % LABELS_A_LINE ? ", " : ",\n       ", out);
        print_quoted(bert->labels[i], "", out);
    }
    fputc('\n', out);
}

void bert_print(const Bert *bert, const char *prefix, uint32_t tokens, FILE *out) {
    print_heading(bert, prefix, out);
    if (bert->words > 0)
        print_embedding(bert, prefix, out);
    print_blocks(bert, out);
    fprintf(out,
            "input x: [%u, width]\n"
            "repeat layers as layer {\n"
            "    x = encoder(x, \"%sencoder.layer.{layer}\")\n"
            "}\n",
            tokens, bert->tensor_prefix);
    print_head(bert, out);
}
