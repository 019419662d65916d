#include "plans/target.h"

#include <math.h>
#include <string.h>

#include "base/document.h"
#include "base/integers.h"
#include "plans/presets.h"

enum {
    TARGET_VERSION = 1,
    MAX_DEVICES_PER_NODE = 1024
};

#define GIB 0x1p30
#define GIGA 1e9
#define MEGA 1e6

static const char *const WORK_KEYS[WORK_COUNT + 1] = {
    [WORK_INSTRUCTION] = "instruction",
    [WORK_BUTTERFLY] = "butterfly",
    [WORK_INVERSE_BUTTERFLY] = "inverse_butterfly",
    [WORK_WIDE_BUTTERFLY] = "wide_butterfly",
    [WORK_CONVERSION_PRODUCT] = "conversion_product",
    [WORK_POINTWISE_PRODUCT] = "pointwise_product",
    [WORK_MATRIX_PRODUCT] = "matrix_product",
    [WORK_BLOCKED_PRODUCT] = "blocked_product",
    [WORK_SHORT_RUN_PRODUCT] = "short_run_product",
    [WORK_WIDE_PRODUCT] = "wide_product",
    [WORK_READ_WORD] = "read_word",
    [WORK_WRITTEN_WORD] = "written_word",
    [WORK_KEY_WORD] = "key_word",
    [WORK_MATRIX_WORD] = "matrix_word",
    [WORK_WEIGHT_WORD] = "weight_word",
    [WORK_ENCODED_ROW] = "encoded_row",
    [WORK_ENCODED_SLOT] = "encoded_slot",
    [WORK_ENCODED_WORD] = "encoded_word",
    [WORK_SHORT_ROW_WORD] = "short_row_word",
};

static const char *const LINK_KEYS[LINK_COUNT + 1] = {
    [LINK_PAIR] = "pair", [LINK_NODE] = "node", [LINK_NETWORK] = "network"};

static Status read_link(const DocNode *node, Link *link) {
    static const char *const keys[] = {"gb_per_second", "latency_us", NULL};
    TRY(doc_check_keys(node, keys));
    TRY(doc_require_keys(node, keys));
    TRY(doc_number(doc_find(node, "gb_per_second"), 1e-6, 1e6, &link->bytes_per_second));
    TRY(doc_number(doc_find(node, "latency_us"), 0, 1e9, &link->latency));
    link->bytes_per_second *= GIGA;
    link->latency /= MEGA;
    return STATUS_OK;
}

/* Here and below, a key that is absent keeps the base's value; a `complete` file has no base. */
static Status read_links(const DocNode *map, bool complete, Target *target) {
    if (!map)
        return STATUS_OK;
    TRY(doc_check_keys(map, LINK_KEYS));
    if (complete)
        TRY(doc_require_keys(map, LINK_KEYS + LINK_NODE));
    for (LinkKind kind = 0; kind < LINK_COUNT; kind++) {
        const DocNode *node = doc_find(map, LINK_KEYS[kind]);
        if (node)
            TRY(read_link(node, &target->links[kind]));
    }
    return STATUS_OK;
}

static Status read_price(const DocNode *node, Price *price) {
    bool is_list = node->kind == DOC_LIST;
    if (is_list && node->count != 2)
        return doc_error(node, "'%s' is one number, or two: [at N = 2^%d, at N = 2^%d]", node->key,
                         TARGET_SMALL_LOG_N, TARGET_LARGE_LOG_N);
    TRY(doc_number(is_list ? &node->items[0] : node, 0, 1e9, &price->small));
    TRY(doc_number(is_list ? &node->items[1] : node, 0, 1e9, &price->large));
    price->small /= GIGA;
    price->large /= GIGA;
    return STATUS_OK;
}

static Status read_prices(const DocNode *map, bool complete, Target *target) {
    if (!map)
        return STATUS_OK;
    TRY(doc_check_keys(map, WORK_KEYS));
    if (complete)
        TRY(doc_require_keys(map, WORK_KEYS));
    for (WorkKind kind = 0; kind < WORK_COUNT; kind++) {
        const DocNode *node = doc_find(map, WORK_KEYS[kind]);
        if (node)
            TRY(read_price(node, &target->prices[kind]));
    }
    Price butterfly = target->prices[WORK_BUTTERFLY];
    if (butterfly.small == 0 || butterfly.large == 0)
        return doc_error(map, "'butterfly' must be above 0: placement weighs links against it");
    return STATUS_OK;
}

/* A name goes into reports, traces and YAML as it is. */
static Status read_name(const DocNode *node, const char **name) {
    TRY(doc_string(node, name));
    size_t length =
        strspn(*name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.-");
    if (!length || length > TARGET_MAX_NAME_LENGTH || (*name)[length])
        return doc_error(node, "'name' is 1 to %d letters, digits, dots, dashes and underscores",
                         TARGET_MAX_NAME_LENGTH);
    return STATUS_OK;
}

static Status check_version(const DocNode *root) {
    uint32_t version = TARGET_VERSION;
    TRY(doc_expect(root, DOC_MAP));
    TRY(doc_u32(doc_find(root, "version"), 1, UINT32_MAX, &version));
    if (version != TARGET_VERSION)
        return doc_error(doc_find(root, "version"),
                         "this release reads target files of version %d, not %u; upgrade AEGIS",
                         TARGET_VERSION, version);
    return STATUS_OK;
}

static Status read_target(Arena *arena, const DocNode *root, Target *target);

/* Only a built-in target can be a base, and none of those has one. */
static Status read_base(Arena *arena, const DocNode *node, Target *target) {
    const char *name = NULL;
    TRY(doc_string(node, &name));
    const Preset *preset = preset_find(target_presets, name);
    if (!preset)
        return doc_error(node, "'%s' is not a built-in target%s", name,
                         preset_hint(target_presets, name).text);
    const DocNode *root = NULL;
    TRY(doc_parse(arena, preset->name, preset->yaml, &root));
    return read_target(arena, root, target);
}

static Status read_target(Arena *arena, const DocNode *root, Target *target) {
    static const char *const keys[] = {"base",  "lending_gain", "version",
                                       "name",  "memory_gib",   "devices_per_node",
                                       "links", "nanoseconds",  NULL};
    static const char *const own_keys[] = {"version", "name", NULL};
    TRY(check_version(root));
    TRY(doc_check_keys(root, keys));
    const DocNode *base = doc_find(root, "base");
    TRY(doc_require_keys(root, base ? own_keys : keys + 2));
    if (base)
        TRY(read_base(arena, base, target));
    TRY(read_name(doc_find(root, "name"), &target->name));
    double gib = (double)target->memory_bytes / GIB;
    TRY(doc_number(doc_find(root, "memory_gib"), 1e-6, 1e6, &gib));
    target->memory_bytes = (uint64_t)(gib * GIB);
    TRY(doc_u32(doc_find(root, "devices_per_node"), 1, MAX_DEVICES_PER_NODE,
                &target->devices_per_node));
    TRY(doc_number(doc_find(root, "lending_gain"), 0, 1, &target->lending_gain));
    TRY(read_links(doc_find(root, "links"), !base, target));
    return read_prices(doc_find(root, "nanoseconds"), !base, target);
}

Status target_load(Arena *arena, const char *name_or_path, Target *out) {
    *out = (Target){0};
    const DocNode *root = NULL;
    TRY(preset_load(arena, target_presets, "a built-in target", name_or_path, &root));
    return read_target(arena, root, out);
}

void target_print(const Target *target, FILE *out) {
    fprintf(out, "version: %d\nname: %s\nmemory_gib: %.6g\ndevices_per_node: %u\n", TARGET_VERSION,
            target->name, (double)target->memory_bytes / GIB, target->devices_per_node);
    if (target->lending_gain > 0)
        fprintf(out, "lending_gain: %.2g\n", target->lending_gain);
    fputs("links:\n", out);
    for (LinkKind kind = 0; kind < LINK_COUNT; kind++) {
        Link link = target->links[kind];
        if (link.bytes_per_second > 0)
            fprintf(out, "  %s: {gb_per_second: %.4g, latency_us: %.4g}\n", LINK_KEYS[kind],
                    link.bytes_per_second / GIGA, link.latency * MEGA);
    }
    fprintf(out, "nanoseconds: # [at N = 2^%d, at N = 2^%d]\n", TARGET_SMALL_LOG_N,
            TARGET_LARGE_LOG_N);
    for (WorkKind kind = 0; kind < WORK_COUNT; kind++)
        fprintf(out, "  %s: [%.4g, %.4g]\n", WORK_KEYS[kind], target->prices[kind].small * GIGA,
                target->prices[kind].large * GIGA);
}

LinkKind target_link(const Target *target, uint32_t from, uint32_t to) {
    uint32_t size = target->devices_per_node;
    if (from / size != to / size)
        return LINK_NETWORK;
    bool paired = from % size / 2 == to % size / 2;
    return paired && target->links[LINK_PAIR].bytes_per_second > 0 ? LINK_PAIR : LINK_NODE;
}

double target_transfer_seconds(const Target *target, uint32_t from, uint32_t to, uint64_t bytes) {
    if (from == to)
        return 0;
    Link link = target->links[target_link(target, from, to)];
    return link.latency + (double)bytes / link.bytes_per_second;
}

double target_work_seconds(const Target *target, WorkKind kind, uint32_t log_n) {
    uint32_t steps =
        min_u32(max_u32(log_n, TARGET_SMALL_LOG_N), TARGET_LARGE_LOG_N) - TARGET_SMALL_LOG_N;
    Price price = target->prices[kind];
    return price.small +
           (price.large - price.small) * steps / (TARGET_LARGE_LOG_N - TARGET_SMALL_LOG_N);
}

double target_ntt_seconds(const Target *target, uint32_t log_n) {
    return target_work_seconds(target, WORK_BUTTERFLY, log_n) * ldexp(log_n, (int)log_n - 1);
}
