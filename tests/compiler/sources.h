/* Model text for tests of the compiler's back half. */
#ifndef AEGIS_TESTS_COMPILER_SOURCES_H
#define AEGIS_TESTS_COMPILER_SOURCES_H

#include <string.h>

#include "compiler/pipeline.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

/* Loads `body`, which may use the blocks dense, norm, rms, attend and ffn. They take one line, so
 * the body starts at line 2 of model.aegis. A model that has weights is shape-only. */
static inline void load_source(const char *body, Model *model) {
    static const char BLOCKS[] =
        "block dense(x, n) { weight w: [n, x.width]; weight b: [n]; return linear(x, w, b) }; "
        "block norm(x) { weight w: [x.width]; weight b: [x.width]; return layer_norm(x, w, b) }; "
        "block rms(x) { weight w: [x.width]; return rms_norm(x, w) }; "
        "block attend(x, n, heads, lanes) { return attention(dense(x, n), dense(x, n), "
        "dense(x, n), heads, heads_per_ciphertext = lanes) }; "
        "block ffn(x, n) { return dense(gelu(dense(x, n)), x.width) }\n";
    assert_ok(model_load_text(scratch_path("model.aegis"), scratch_format("%s%s", BLOCKS, body), 0,
                              model));
}

/* `statements` take the input x, in [-2, 2], to an output. */
static inline const char *source_of(uint32_t tokens, uint32_t width, uint32_t s_tok,
                                    const char *statements) {
    return scratch_format("input x: [%u, %u] in [-2, 2]; %s\n%s\n", tokens, width,
                          s_tok ? scratch_format("layout { s_tok = %u }", s_tok) : "", statements);
}

/* Statements for a stack of BERT's layers. */
static inline const char *encoder_layers(uint32_t layers, uint32_t heads, uint32_t lanes) {
    return scratch_format("repeat %u as layer {\n"
                          "x = norm(x + dense(attend(x, x.width, %u, %u), x.width))\n"
                          "x = norm(x + ffn(x, 2 * x.width))\n"
                          "}\n"
                          "output x",
                          layers, heads, lanes);
}

/* A preset's primes at another ring degree, as a file. */
static inline const char *resized_ring(const char *preset, uint32_t log_n) {
    const char *text = scratch_read(scratch_format("plans/params/%s.yaml", preset), NULL);
    const char *line = strstr(text, "log_n: ");
    assert_non_null(line);
    return scratch_text("resized.yaml", scratch_format("%.*slog_n: %u%s", (int)(line - text), text,
                                                       log_n, strchr(line, '\n')));
}

/* The cpu target with other links and memory, as a file. */
static inline const char *target_file(const char *name, double bytes_per_second,
                                      uint64_t memory_bytes) {
    Target target;
    assert_ok(target_load(scratch_arena(), "cpu", &target));
    target.name = name;
    target.memory_bytes = memory_bytes;
    target.lending_gain = 0;
    target.links[LINK_PAIR] = (Link){0};
    target.links[LINK_NODE] = target.links[LINK_NETWORK] = (Link){bytes_per_second, 1e-8};
    const char *path = scratch_path(scratch_format("%s.yaml", name));
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    target_print(&target, file);
    assert_int_equal(fclose(file), 0);
    return path;
}

static inline const char *fast_link_target(void) {
    return target_file("fast", 1e13, UINT64_C(1) << 36);
}

static inline const char *slow_link_target(void) {
    return target_file("slow", 1e7, UINT64_C(1) << 36);
}

static inline uint32_t count_collectives(const PolyProgram *program, CollectiveKind kind) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < program->collective_count; i++)
        count += program->collectives[i].kind == kind;
    return count;
}

#endif
