#include "plans/params.h"

#include <stdlib.h>
#include <string.h>

#include "base/document.h"
#include "base/integers.h"
#include "base/path.h"
#include "plans/presets.h"
#include "plans/primes.h"

enum {
    PARAMS_VERSION = 1,
    MIN_PRIME_BITS = 20
};

typedef struct {
    uint32_t count;
    uint32_t bits[RING_MAX_PRIMES];
} LevelSizes;

typedef struct {
    Params *params;
    uint32_t levels;
    /* Primes on alternate sides of 2^bits keep a scale from drifting along the levels. */
    bool alternating, above;
} Chain;

static uint64_t choose_prime(Chain *chain, uint32_t bits) {
    const Ring *ring = &chain->params->ring;
    uint64_t above = prime_nearest_unused(ring, bits, true);
    uint64_t below = prime_nearest_unused(ring, bits, false);
    if (!above || !below)
        return above ? above : below;
    uint64_t target = UINT64_C(1) << bits;
    chain->above = chain->alternating ? !chain->above : above - target < target - below;
    return chain->above ? above : below;
}

static Status append_level(Chain *chain, const DocNode *node, const LevelSizes *sizes) {
    Ring *ring = &chain->params->ring;
    for (uint32_t i = 0; i < sizes->count; i++) {
        uint32_t bits = sizes->bits[i];
        if (bits < MIN_PRIME_BITS || bits > RING_MAX_PRIME_BITS)
            return doc_error(node,
                             "a prime has %d to %d bits, not %u; a wider level is a list of "
                             "primes, such as [30, 30]",
                             MIN_PRIME_BITS, RING_MAX_PRIME_BITS, bits);
        if (ring->prime_count == RING_MAX_PRIMES)
            return doc_error(node, "there are more than %d primes; use fewer levels",
                             RING_MAX_PRIMES);
        uint64_t prime = choose_prime(chain, bits);
        if (!prime)
            return doc_error(node, "too few primes near 2^%u are 1 mod 2^%u; use more bits", bits,
                             ring->log_n + 1);
        ring->primes[ring->prime_count++] = prime;
    }
    chain->params->level_end[chain->levels++] = (uint8_t)ring->prime_count;
    return STATUS_OK;
}

static bool take_symbol(const char **text, char symbol) {
    *text += strspn(*text, " \t");
    if (**text != symbol)
        return false;
    ++*text;
    return true;
}

static bool take_number(const char **text, uint32_t *number) {
    *text += strspn(*text, " \t");
    size_t digits = strspn(*text, "0123456789");
    if (digits < 1 || digits > 9)
        return false;
    *number = (uint32_t)strtoul(*text, NULL, 10);
    *text += digits;
    return true;
}

/* "36", "19 x 36" or "8 x [30, 30]". */
static bool parse_run(const char *text, uint32_t *repeat, LevelSizes *sizes) {
    uint32_t first = 0;
    if (!take_number(&text, &first))
        return false;
    if (!take_symbol(&text, 'x')) {
        sizes->bits[sizes->count++] = first;
        return !*text;
    }
    *repeat = first;
    bool list = take_symbol(&text, '[');
    do {
        if (sizes->count == RING_MAX_PRIMES || !take_number(&text, &sizes->bits[sizes->count++]))
            return false;
    } while (list && take_symbol(&text, ','));
    return first > 0 && (!list || take_symbol(&text, ']')) && !*text;
}

/* One level as a list of sizes, or a run of equal levels. */
static Status append_run(Chain *chain, const DocNode *node) {
    LevelSizes sizes = {0};
    uint32_t repeat = 1;
    if (node->kind == DOC_LIST && node->count >= 1 && node->count <= RING_MAX_PRIMES) {
        for (; sizes.count < node->count; sizes.count++)
            TRY(doc_u32(&node->items[sizes.count], MIN_PRIME_BITS, RING_MAX_PRIME_BITS,
                        &sizes.bits[sizes.count]));
    } else if (node->kind != DOC_SCALAR || !parse_run(node->text, &repeat, &sizes)) {
        return doc_error(node, "expected sizes in bits, such as 36, [30, 30], 19 x 36 or "
                               "8 x [30, 30]");
    }
    for (uint32_t i = 0; i < repeat; i++)
        TRY(append_level(chain, node, &sizes));
    return STATUS_OK;
}

static Status append_stage(Chain *chain, const DocNode *node, uint32_t *levels) {
    uint32_t before = chain->levels;
    if (node->kind != DOC_LIST)
        TRY(append_run(chain, node));
    else
        for (uint32_t i = 0; i < node->count; i++)
            TRY(append_run(chain, &node->items[i]));
    *levels = chain->levels - before;
    return *levels ? STATUS_OK : doc_error(node, "'%s' needs at least one level", node->key);
}

/* Each level of a transform takes at least one of the FFT's log2(N/2) steps. */
static Status append_transform(Chain *chain, const DocNode *node, uint32_t *levels) {
    uint32_t most = chain->params->ring.log_n - 1;
    TRY(append_stage(chain, node, levels));
    if (*levels > most)
        return doc_error(node, "'%s' has %u levels, but this ring can use at most %u", node->key,
                         *levels, most);
    return STATUS_OK;
}

static Status append_special(Chain *chain, const DocNode *node) {
    Params *params = chain->params;
    uint32_t before = params->ring.prime_count, levels = 0;
    TRY(append_stage(chain, node, &levels));
    params->special_count = params->ring.prime_count - before;
    memset(&params->level_end[params_level_count(params)], 0, levels);
    return STATUS_OK;
}

static Status read_chain(const DocNode *root, Params *params) {
    Chain chain = {.params = params};
    TRY(append_run(&chain, doc_find(root, "base")));
    if (chain.levels != 1)
        return doc_error(doc_find(root, "base"), "'base' is one level, such as 40 or [30, 30]");
    TRY(append_transform(&chain, doc_find(root, "to_coefficients"),
                         &params->to_coefficient_levels));
    chain.alternating = true;
    TRY(append_stage(&chain, doc_find(root, "work"), &params->work_levels));
    chain.alternating = false;
    TRY(append_stage(&chain, doc_find(root, "reduction"), &params->reduction_levels));
    TRY(append_transform(&chain, doc_find(root, "to_slots"), &params->to_slot_levels));
    return append_special(&chain, doc_find(root, "special"));
}

static Status read_bootstrap(const DocNode *root, Params *params) {
    Ring *ring = &params->ring;
    TRY(doc_u32(doc_find(root, "sparse_weight"), 1, ring_degree(ring) / 2, &ring->sparse_weight));
    TRY(doc_u32(doc_find(root, "wraps"), 1, 1024, &params->wraps));
    TRY(doc_u32(doc_find(root, "cosine_degree"), 2, 510, &params->cosine_degree));
    TRY(doc_u32(doc_find(root, "double_angles"), 0, 10, &params->double_angles));
    TRY(doc_u32(doc_find(root, "headroom_bits"), 1, 30, &params->headroom_bits));
    if (params->cosine_degree % 2)
        return doc_error(doc_find(root, "cosine_degree"), "'cosine_degree' must be even");
    uint32_t needed = ceil_log2(params->cosine_degree + 1) + params->double_angles;
    if (params->reduction_levels != needed)
        return doc_error(doc_find(root, "reduction"),
                         "'reduction' has %u levels, but a cosine of degree %u with %u double "
                         "angles takes %u",
                         params->reduction_levels, params->cosine_degree, params->double_angles,
                         needed);
    Basis base = basis_prefix(params->level_end[0]);
    if (params->headroom_bits + 1 >= basis_log2(ring, &base))
        return doc_error(doc_find(root, "headroom_bits"),
                         "the headroom leaves no bits of 'base' for a value; lower it");
    return STATUS_OK;
}

static Status read_params(const DocNode *root, Params *params) {
    static const char *const keys[] = {
        "version",       "log_n",     "base",          "to_coefficients",
        "work",          "reduction", "to_slots",      "special",
        "sparse_weight", "wraps",     "cosine_degree", "double_angles",
        "headroom_bits", NULL};
    uint32_t version = PARAMS_VERSION;
    TRY(doc_expect(root, DOC_MAP));
    TRY(doc_u32(doc_find(root, "version"), 1, UINT32_MAX, &version));
    if (version != PARAMS_VERSION)
        return doc_error(doc_find(root, "version"),
                         "this release reads parameter files of version %d, not %u; upgrade AEGIS",
                         PARAMS_VERSION, version);
    TRY(doc_check_keys(root, keys));
    TRY(doc_require_keys(root, keys));
    TRY(doc_u32(doc_find(root, "log_n"), RING_MIN_LOG_N, RING_MAX_LOG_N, &params->ring.log_n));
    TRY(read_chain(root, params));
    return read_bootstrap(root, params);
}

Status params_load(Arena *arena, const char *name_or_path, Params *out) {
    *out = (Params){.ring.name = arena_format(arena, "%s", path_name(name_or_path))};
    if (!out->ring.name)
        return status_out_of_memory();
    const DocNode *root = NULL;
    TRY(preset_load(arena, params_presets, "a parameter preset", name_or_path, &root));
    return read_params(root, out);
}
