/* Random programs, layouts and options against float64. AEGIS_SEEDS=N runs N of them, from
 * AEGIS_FIRST_SEED on. All are compiled, verified and run on plain slots; cheap ones are also run
 * encrypted. */
#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "tests/e2e/subject.h"
#include "tests/support/random.h"

enum {
    QUICK_SEEDS = 28,
    MAX_VALUES = 8,
    CHEAP_KEY_SWITCHES = 1200
};

/* Of the output's largest magnitude, or of 1. */
static const double TOLERANCE = 0.01;

typedef struct {
    uint32_t width;
    bool pooled;
} Value;

typedef struct {
    TestRandom random;
    uint32_t s_tok;
    Value values[MAX_VALUES]; /* v0, v1, ... */
    uint32_t count;
} Author;

static uint32_t pick(Author *author, uint32_t low, uint32_t high) {
    return low + (uint32_t)random_below(&author->random, high - low + 1);
}

static uint32_t pick_width(Author *author) {
    return pick(author, 1, min_u32(4 * author->s_tok, 80));
}

static const char *write_attention(Author *author, const char *last, Value *value) {
    uint32_t heads = pick(author, 1, 5);
    uint32_t lanes = 1U << pick(author, 0, ceil_log2(min_u32(heads, author->s_tok)));
    value->width = heads * pick(author, 1, 6);
    if (!pick(author, 0, 2))
        return scratch_format("attention(dense(%s, %u), dense(%s, %u), dense(%s, %u), %u)", last,
                              value->width, last, value->width, last, value->width, heads);
    return scratch_format("attend(%s, %u, %u, %u)", last, value->width, heads, lanes);
}

static const char *write_rotary(Author *author, const char *x, uint32_t heads) {
    return scratch_format("rotary(%s, %u, base = %u, interleaved = %s)", x, heads,
                          pick(author, 2, 1000), pick(author, 0, 1) ? "true" : "false");
}

static const char *write_grouped_attention(Author *author, const char *last, Value *value) {
    uint32_t key_heads = pick(author, 1, 3), heads = key_heads * pick(author, 1, 3);
    uint32_t head_width = pick(author, 1, 6);
    uint32_t lanes = 1U << pick(author, 0, ceil_log2(min_u32(heads, author->s_tok)));
    value->width = heads * head_width;
    const char *q = scratch_format("dense(%s, %u)", last, value->width);
    const char *v = scratch_format("dense(%s, %u)", last, key_heads * head_width), *k = v;
    if (head_width % 2 == 0) {
        q = write_rotary(author, q, heads);
        k = write_rotary(author, k, key_heads);
    }
    return scratch_format("attention(%s, %s, %s, %u, %u, causal = %s)", q, k, v, heads, lanes,
                          pick(author, 0, 3) ? "true" : "false");
}

static const char *write_binary(Author *author, const char *last, char symbol, Value value) {
    uint32_t other = pick(author, 0, author->count - 1);
    const char *term = scratch_format("v%u", other);
    if (author->values[other].pooled != value.pooled)
        term = scratch_format("pool_mean(%s)", term);
    if (author->values[other].width != value.width)
        term = scratch_format("dense(%s, %u)", term, value.width);
    return scratch_format("%s %c %s", last, symbol, term);
}

/* An operation on the latest value, which `value` describes before and after. */
static const char *write_operation(Author *author, Value *value) {
    const char *last = scratch_format("v%u", author->count - 1);
    static const char *const POOLS[] = {"first", "last", "mean"};
    static const char *const UNARY[] = {"gelu", "gelu_tanh", "relu",     "silu",
                                        "tanh", "softmax",   "bootstrap"};
    uint32_t choice = pick(author, 0, 16);
    if (choice < 4 && !value->pooled)
        return (choice < 2 ? write_attention : write_grouped_attention)(author, last, value);
    if (choice == 4 && !value->pooled) {
        value->pooled = true;
        return scratch_format("pool_%s(%s)", POOLS[pick(author, 0, COUNT_OF(POOLS) - 1)], last);
    }
    /* The variance of very few features comes too close to 0. */
    if ((choice == 5 || choice == 6) && value->width >= 6)
        return scratch_format("%s(%s)", choice == 5 ? "norm" : "rms", last);
    if (choice >= 7 && choice < 11)
        return scratch_format("%s(%s)", UNARY[pick(author, 0, COUNT_OF(UNARY) - 1)], last);
    if (choice == 11 && !value->pooled && value->width % 2 == 0)
        return write_rotary(author, last, value->width % 4 ? 1 : 2);
    if (choice >= 14)
        return write_binary(author, last, choice == 14 ? '*' : '+', *value);
    value->width = pick_width(author);
    return scratch_format("dense(%s, %u)", last, value->width);
}

static const char *write_source(Author *author, uint32_t batch) {
    author->s_tok = 1U << pick(author, 0, 7);
    uint32_t tile = 512 / ceil_power_of_two(batch) / author->s_tok;
    uint32_t tokens = pick(author, 1, min_u32(3 * tile, 20));
    author->values[author->count++] = (Value){pick_width(author), false};
    const char *statements = "v0 = x";
    for (uint32_t total = pick(author, 2, MAX_VALUES); author->count < total; author->count++) {
        Value value = author->values[author->count - 1];
        const char *operation = write_operation(author, &value);
        statements = scratch_format("%s\nv%u = %s", statements, author->count, operation);
        author->values[author->count] = value;
    }
    return source_of(tokens, author->values[0].width, author->s_tok,
                     scratch_format("%s\noutput v%u", statements, author->count - 1));
}

/* The seeds take the strategies in turn, so that a few of them meet every one. */
static CompileOptions pick_options(Author *author, uint64_t seed) {
    CompileOptions options = {.devices = pick(author, 1, 8)};
    options.batch = pick(author, 1, 4);
    options.strategy = (Strategy)(seed % (COUNT_OF(STRATEGY_NAMES) - 1)); /* the last is NULL */
    options.hoisting = (Hoisting)pick(author, HOIST_AUTO, HOIST_OFF);
    options.no_reorder = !pick(author, 0, 3);
    options.target = pick(author, 0, 1) ? fast_link_target() : "cpu";
    return options;
}

static double largest_output(const Subject *subject) {
    double largest = 1;
    for (const Matrix *exact = subject->exact; exact < subject->exact + SUBJECT_TEXTS; exact++)
        for (uint32_t i = 0; i < exact->rows * exact->width; i++)
            largest = fmax(largest, fabs(exact->values[i]));
    return largest;
}

/* A few programs drive their scores or variances past what the toy ring can resolve. */
static bool is_too_wide(const Subject *subject, CompileOptions options) {
    Compilation compilation;
    options.params = "toy";
    Status status = compile(&subject->model, &options, STAGE_HE, &compilation);
    bool too_wide = status && strstr(status_message(status), "these parameters resolve");
    status_free(status);
    compilation_release(&compilation);
    return too_wide;
}

static void check_subject(const Subject *subject, CompileOptions options) {
    Compilation compilation;
    subject_compile(subject, options, &compilation);
    double tolerance = TOLERANCE * largest_output(subject);
    check_clear(subject, &compilation, tolerance);
    if (compilation.statistics.total.key_switches <= CHEAP_KEY_SWITCHES)
        check_encrypted(subject, &compilation, min_u32(options.batch, SUBJECT_TEXTS), tolerance);
    compilation_release(&compilation);
}

static void matches_float64(void **state) {
    uint64_t seed = *(const uint64_t *)*state;
    Author author = {.random = {seed}};
    CompileOptions options = pick_options(&author, seed);
    Subject subject;
    subject_create((Recipe){write_source(&author, options.batch), .seed = seed}, &subject);
    bool too_wide = is_too_wide(&subject, options);
    if (!too_wide)
        check_subject(&subject, options);
    subject_release(&subject);
    if (too_wide)
        skip();
}

static uint64_t setting(const char *name, uint64_t otherwise) {
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : otherwise;
}

int main(void) {
    uint64_t first = setting("AEGIS_FIRST_SEED", 0), count = setting("AEGIS_SEEDS", QUICK_SEEDS);
    int failures = 0;
    for (uint64_t seed = first; seed < first + count; seed++) {
        const struct CMUnitTest tests[] = {{.name = scratch_format("seed %ju", (uintmax_t)seed),
                                            .test_func = matches_float64,
                                            .initial_state = &seed}};
        failures += cmocka_run_group_tests(tests, NULL, NULL);
    }
    return failures != 0;
}
