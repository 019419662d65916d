#include "compiler/poly/catalog.h"

#include <math.h>
#include <string.h>

#include "base/integers.h"

/* A digit stays this far below P, so that a key switch adds little more noise than a rounding. */
static const double DIGIT_MARGIN_BITS = 1.5;

/* Each size of gadget needs its own copy of a key, so there are only a few: P, P/2 and P/4. */
enum {
    GADGET_SIZES = 3
};

enum {
    MOST_RAISED_STAGES = 5
};

enum {
    BUCKET_BITS = 14
};

struct KnownRoutine {
    RoutineKey key;
    uint32_t routine;
    struct KnownRoutine *next;
};

Catalog catalog_begin(Pass *pass, const HeProgram *he, PolyProgram *program) {
    *program = (PolyProgram){0};
    Plan *plan = &program->plan;
    plan->shape_only = he->graph->shape_only;
    plan->ring = he->params->ring;
    plan->packing = he->packing;
    plan->packing.inputs = PASS_COPY(pass, he->packing.inputs, he->packing.input_count);
    Catalog catalog = {pass,
                       he,
                       he->params,
                       program,
                       .node = he->graph->nodes,
                       .routines = PASS_NEW(pass, struct KnownRoutine *, 1 << BUCKET_BITS),
                       .level_bases =
                           PASS_NEW(pass, uint32_t, 2 * RING_MAX_PRIMES * RING_MAX_PRIMES)};
    for (HeTable table = 1; table < he->table_count; table++)
        catalog_table(&catalog, he->tables[table]);
    return catalog;
}

void catalog_finish(Catalog *catalog) {
    Ring *ring = &catalog->program->plan.ring;
    for (uint32_t key = 0; key < ring->key_count; key++)
        ring->keys[key].basis = catalog_basis(catalog, &catalog->key_bases[key]);
}

uint32_t catalog_basis(Catalog *catalog, const Basis *basis) {
    Ring *ring = &catalog->program->plan.ring;
    for (uint32_t i = 0; i < ring->basis_count; i++)
        if (basis_equal(&ring->bases[i], basis))
            return i;
    PASS_PUSH(catalog->pass, ring->bases, ring->basis_count, *basis);
    return ring->basis_count - 1;
}

/* A digit ends when one of the `ways` parts that it is dealt into is full. */
static Gadget make_gadget(const Params *params, uint32_t special_count, uint32_t ways) {
    const Ring *ring = &params->ring;
    Gadget gadget = {ring->prime_count - params->special_count, special_count, 0, {0}};
    double room = -DIGIT_MARGIN_BITS, used[RING_MAX_WAYS] = {INFINITY};
    for (uint32_t i = 0; i < special_count; i++)
        room += log2((double)ring->primes[gadget.special_first + i]);
    for (uint32_t i = 0; i < gadget.special_first; i++) {
        double bits = log2((double)ring->primes[i]);
        if (used[i % ways] + bits > room) {
            gadget.digit_count++;
            memset(used, 0, sizeof used);
        }
        used[i % ways] += bits;
        gadget.digit_end[gadget.digit_count - 1] = (uint8_t)(i + 1);
    }
    return gadget;
}

static uint32_t list_gadget(Catalog *catalog, Gadget gadget) {
    Ring *ring = &catalog->program->plan.ring;
    for (uint32_t i = 0; i < ring->gadget_count; i++)
        if (ring->gadgets[i].special_count == gadget.special_count &&
            !memcmp(ring->gadgets[i].digit_end, gadget.digit_end, sizeof gadget.digit_end))
            return i;
    PASS_PUSH(catalog->pass, ring->gadgets, ring->gadget_count, gadget);
    return ring->gadget_count - 1;
}

static uint32_t digits_with(const Params *params, uint32_t special_count, const Basis *basis) {
    Gadget gadget = make_gadget(params, special_count, 1);
    return basis_digits(basis, &gadget, NULL);
}

static uint32_t base_special_count(const Params *params) {
    Basis base = basis_prefix(params->level_end[0]);
    uint32_t count = 1;
    while (count < params->special_count && digits_with(params, count, &base) > 1)
        count++;
    return count;
}

uint32_t catalog_base_gadget(Catalog *catalog) {
    const Params *params = catalog->params;
    return list_gadget(catalog, make_gadget(params, base_special_count(params), 1));
}

bool raise_is_one_digit(const Params *params) {
    return ceil_div(params->ring.log_n - 1, params->to_slot_levels) <= MOST_RAISED_STAGES;
}

/* In NTTs: the transforms, the two base conversions, and reading the key. */
static double switch_cost(double limbs, double special, double digits) {
    double extended = limbs + special;
    return (digits + 2) * extended + 0.05 * limbs * (extended - limbs / digits + 2 * special) +
           0.7 * digits * extended;
}

static uint32_t best_special_count(const Params *params, uint32_t level) {
    Basis basis = basis_prefix(params->level_end[level]);
    uint32_t best = params->special_count;
    double least = INFINITY;
    for (uint32_t size = 0; size < GADGET_SIZES && level <= ceiling_level(params); size++) {
        uint32_t count = max_u32(params->special_count >> size, min_u32(params->special_count, 2));
        double cost = switch_cost(basis.count, count, digits_with(params, count, &basis));
        if (cost < least) {
            least = cost;
            best = count;
        }
    }
    return best;
}

static Gadget gadget_at(const Params *params, uint32_t level) {
    if (level + 1 < params_level_count(params) || !raise_is_one_digit(params))
        return make_gadget(params, best_special_count(params, level), 1);
    uint32_t limbs = params->level_end[level];
    return (Gadget){limbs, base_special_count(params), 1, {(uint8_t)limbs}};
}

uint32_t catalog_gadget(Catalog *catalog, uint32_t level) {
    if (!catalog->level_gadgets[level])
        catalog->level_gadgets[level] = list_gadget(catalog, gadget_at(catalog->params, level)) + 1;
    return catalog->level_gadgets[level] - 1;
}

uint32_t catalog_dealt_gadget(Catalog *catalog, uint32_t level) {
    Plan *plan = &catalog->program->plan;
    uint32_t whole = catalog_gadget(catalog, level);
    plan->ring.dealt_ways = plan->split.devices;
    return list_gadget(
        catalog,
        make_gadget(catalog->params, plan->ring.gadgets[whole].special_count, plan->split.devices));
}

static Basis basis_union(const Basis *a, const Basis *b) {
    Basis both = {0};
    for (uint32_t i = 0, j = 0; i < a->count || j < b->count;) {
        uint32_t left = i < a->count ? a->primes[i] : UINT32_MAX;
        uint32_t right = j < b->count ? b->primes[j] : UINT32_MAX;
        both.primes[both.count++] = (uint8_t)min_u32(left, right);
        i += left <= right;
        j += right <= left;
    }
    return both;
}

uint32_t catalog_key(Catalog *catalog, KeyKind kind, uint32_t step, uint32_t gadget,
                     const Basis *basis) {
    Ring *ring = &catalog->program->plan.ring;
    for (uint32_t i = 0; i < ring->key_count; i++) {
        const KeySpec *key = &ring->keys[i];
        if (key->kind == kind && key->step == step && key->gadget == gadget) {
            catalog->key_bases[i] = basis_union(&catalog->key_bases[i], basis);
            return i;
        }
    }
    uint32_t count = ring->key_count;
    PASS_PUSH(catalog->pass, catalog->key_bases, count, *basis);
    PASS_PUSH(catalog->pass, ring->keys, ring->key_count, (KeySpec){kind, step, gadget, 0});
    return ring->key_count - 1;
}

uint32_t catalog_table(Catalog *catalog, Table table) {
    Plan *plan = &catalog->program->plan;
    uint32_t count = plan->table_count;
    PASS_PUSH(catalog->pass, catalog->largest, count, table_largest(&table));
    PASS_PUSH(catalog->pass, plan->tables, plan->table_count, table);
    return plan->table_count - 1;
}

uint32_t catalog_shared_table(Catalog *catalog, Table table) {
    const Plan *plan = &catalog->program->plan;
    size_t count = table_entries(&table);
    for (uint32_t i = catalog_he_table(catalog->he->table_count); i < plan->table_count; i++) {
        const Table *known = &plan->tables[i];
        if (known->kind == table.kind && known->period == table.period &&
            known->blocks == table.blocks && known->rows == table.rows &&
            !memcmp(table_data(known), table_data(&table), count * table_entry_bytes(&table)))
            return i;
    }
    return catalog_table(catalog, table);
}

uint32_t catalog_mask_table(Catalog *catalog, uint32_t lanes, uint32_t rows, int32_t first,
                            int32_t step, uint32_t length) {
    uint32_t s_tok = catalog->he->packing.layout.s_tok;
    double *values = PASS_NEW(catalog->pass, double, (size_t)rows *s_tok);
    for (uint32_t row = 0; row < rows; row++) {
        int64_t low = first + (int64_t)row * step;
        for (uint32_t p = 0; p < s_tok; p++)
            values[(size_t)row * s_tok + p] = p / lanes >= low && p / lanes < low + length;
    }
    return catalog_shared_table(catalog, (Table){TABLE_VALUES, s_tok, 1, rows, .values = values});
}

static void check_encodable(const Catalog *catalog, const Encoding *encoding) {
    if (!encoding_fits(encoding, catalog->largest[encoding->table]))
        pass_fail(catalog->pass,
                  location_error(catalog->node->location,
                                 "look for a huge weight here or just before, or a range that is "
                                 "tiny or far from zero",
                                 "%s needs a constant that is too large to encode",
                                 catalog->node->name));
}

/* A resident encoding is known by its rows of its table, and serves every subset of its basis. */
uint32_t catalog_encoding(Catalog *catalog, Encoding encoding) {
    Plan *plan = &catalog->program->plan;
    check_encodable(catalog, &encoding);
    encoding.shift_every = max_u32(encoding.shift_every, 1);
    for (uint32_t i = 0; encoding.resident && i < plan->encoding_count; i++) {
        Encoding *known = &plan->encodings[i];
        if (known->resident && known->table == encoding.table && known->scale == encoding.scale &&
            known->first_row == encoding.first_row && known->rows == encoding.rows &&
            known->shift_every == encoding.shift_every) {
            Basis both =
                basis_union(&plan->ring.bases[known->basis], &plan->ring.bases[encoding.basis]);
            known->basis = catalog_basis(catalog, &both);
            return i;
        }
    }
    PASS_PUSH(catalog->pass, plan->encodings, plan->encoding_count, encoding);
    return plan->encoding_count - 1;
}

static struct KnownRoutine **bucket_of(const Catalog *catalog, const RoutineKey *key) {
    uint64_t hash = key->kind;
    for (size_t i = 0; i < COUNT_OF(key->numbers); i++)
        hash = (hash + (uint64_t)key->numbers[i]) * UINT64_C(0x9e3779b97f4a7c15);
    return &catalog->routines[hash >> (64 - BUCKET_BITS)];
}

bool catalog_recall(const Catalog *catalog, const RoutineKey *key, uint32_t *routine) {
    for (const struct KnownRoutine *known = *bucket_of(catalog, key); known; known = known->next) {
        if (known->key.kind == key->kind &&
            !memcmp(known->key.numbers, key->numbers, sizeof key->numbers)) {
            *routine = known->routine;
            return true;
        }
    }
    return false;
}

uint32_t catalog_remember(Catalog *catalog, const RoutineKey *key, uint32_t routine) {
    struct KnownRoutine **bucket = bucket_of(catalog, key), known = {*key, routine, *bucket};
    *bucket = PASS_COPY(catalog->pass, &known, 1);
    return routine;
}
