#include "tests/cuda/kernel_checks.h"

#include "base/integers.h"

const TwinShape kernel_check_shapes[] = {
    {10, 9, 3, {4, 1}, {40, 29, 50, 36}, true},  {10, 5, 2, {2, 5}, {50, 50, 50, 50}, true},
    {10, 3, 2, {2, 3}, {20, 14, 50, 17}, true},  {10, 123, 5, {50, 123}, {50, 49, 33, 50}, false},
    {11, 4, 2, {2, 1}, {50, 31, 32, 33}, false}, {12, 3, 2, {2, 1}, {44, 50, 25, 26}, false},
    {13, 3, 2, {2, 1}, {50, 50, 29, 50}, false}, {14, 5, 3, {3, 1}, {36, 50, 50, 44}, false},
    {15, 3, 2, {2, 1}, {50, 36, 50, 50}, false}, {16, 3, 2, {2, 1}, {40, 29, 50, 50}, false},
    {17, 3, 2, {2, 1}, {50, 50, 36, 50}, false},
};
const uint32_t kernel_check_shape_count = COUNT_OF(kernel_check_shapes);

typedef enum {
    ADDEND_NONE,
    ADDEND_APART,
    ADDEND_IS_DST,
    ADDEND_KINDS
} AddendKind;

static Status cipher(Twin *twin, const Basis *basis, uint32_t polys, Mirror *out) {
    return twin_residues(twin, basis, polys * twin->n, 1, out);
}

static Status destination(Twin *twin, const Basis *basis, uint32_t polys, AddendKind kind,
                          Mirror *dst, Mirror *addend) {
    *addend = (Mirror){0};
    if (kind != ADDEND_NONE)
        TRY(cipher(twin, basis, polys, addend));
    *dst = *addend;
    return kind == ADDEND_IS_DST ? STATUS_OK
                                 : twin_blank(twin, basis->count * twin->n * polys, dst);
}

/* Ends a case. */
static Status settle(Twin *twin, const Mirror *ignored) {
    Status status = twin_compare(twin, ignored);
    twin_release(twin);
    return status;
}

/* Coefficients of every size and both signs. The scratch is written, as a real source may. */
static void row_coefficients(const void *context, uint32_t row, double *scratch,
                             int64_t *coefficients) {
    uint32_t period = *(const uint32_t *)context;
    TestRandom random = {row};
    for (uint32_t i = 0; i < 4 * period; i++)
        scratch[i] = i;
    for (uint32_t i = 0; i < 2 * period; i++)
        coefficients[i] = (int64_t)random_u64(&random) >> (1 + (row + i) % 63);
}

static Status check_encode(Twin *twin, uint32_t basis, uint32_t rows, uint32_t period) {
    Mirror dst;
    TRY(twin_blank(twin, (size_t)2 * period * rows * twin->bases[basis].count, &dst));
    for (uint32_t side = 0; side < SIDES; side++)
        twin->ops[side]->encode(twin->devices[side], dst.at[side], &twin->bases[basis], rows,
                                period, row_coefficients, &period);
    return status_context(settle(twin, NULL), "encoding %u rows of period %u", rows, period);
}

static Status check_encodings(Twin *twin) {
    uint32_t slots = (uint32_t)twin->n / 2;
    TRY(check_encode(twin, BASIS_GAPPED, 2, slots));
    TRY(check_encode(twin, BASIS_FULL, 5, 64));
    TRY(check_encode(twin, BASIS_ONE, 3, slots / 4));
    if (!twin->shape.thorough)
        return STATUS_OK;
    for (uint32_t period = 1; period <= slots; period *= 2)
        TRY(check_encode(twin, BASIS_GAPPED, 7, period));
    /* These use each staging buffer more than once. */
    TRY(check_encode(twin, BASIS_GAPPED, 100, slots));
    return check_encode(twin, BASIS_GAPPED, 5000, 16);
}

typedef struct {
    uint32_t basis, polys, term_count, period;
} CombineCase;

enum {
    MOST_TERMS = 100,
    PLAIN_ROWS = 3
};

/* Every third cipher term is dst itself. */
static BoundTerm make_term(uint32_t i, uint32_t polys, Operand dst, Operand a, Operand b,
                           Plaintexts plain) {
    static const double scalars[] = {-3, 1,       0x1p62,      -0x1.fffffffffffffp62,   0x1p63, 1,
                                     0,  -0x1p63, 0x1.2345p90, -0x1.fffffffffffffp1023, -1};
    BoundTerm term = {.kind = (TermKind)(i % 5),
                      .scalar = scalars[i % COUNT_OF(scalars)],
                      .a = a,
                      .b = b,
                      .plain = plain,
                      .row = i % PLAIN_ROWS};
    if (term.kind == TERM_PRODUCT && polys < 3)
        term.kind = TERM_PLAIN_PRODUCT;
    if (term.kind == TERM_CIPHER && i % 3 == 0)
        term.a = dst;
    return term;
}

static Status check_combine(Twin *twin, CombineCase test) {
    const Basis *basis = &twin->bases[test.basis];
    const Basis *plain_basis = &twin->bases[BASIS_FULL_EXTENDED];
    uint32_t a_polys = min_u32(test.polys, 2);
    Mirror dst, a, b, plain;
    TRY(cipher(twin, basis, test.polys, &dst));
    TRY(cipher(twin, basis, a_polys, &a));
    TRY(cipher(twin, basis, 2, &b));
    TRY(twin_residues(twin, plain_basis, (size_t)2 * PLAIN_ROWS * test.period, 1, &plain));
    for (uint32_t side = 0; side < SIDES; side++) {
        Operand sum = {dst.at[side], test.polys};
        BoundTerm terms[MOST_TERMS];
        for (uint32_t i = 0; i < test.term_count; i++)
            terms[i] = make_term(
                i, test.polys, sum, (Operand){a.at[side], a_polys}, (Operand){b.at[side], 2},
                (Plaintexts){plain.at[side], plain_basis, PLAIN_ROWS, test.period});
        twin->ops[side]->combine(twin->devices[side], basis, sum, terms, test.term_count);
    }
    return status_context(settle(twin, NULL), "a sum of %u terms with %u polys and period %u",
                          test.term_count, test.polys, test.period);
}

static Status check_combinations(Twin *twin) {
    uint32_t slots = (uint32_t)twin->n / 2;
    TRY(check_combine(twin, (CombineCase){BASIS_GAPPED, 3, 13, slots / 2}));
    const uint32_t counts[] = {0, 1, 32, 33, 63, 64, MOST_TERMS};
    for (uint32_t i = 0; twin->shape.thorough && i < COUNT_OF(counts); i++)
        for (uint32_t polys = 1; polys <= 3; polys++)
            TRY(check_combine(twin, (CombineCase){polys == 2 ? BASIS_FULL : BASIS_GAPPED, polys,
                                                  counts[i], slots >> (i + 4 * polys) % 10}));
    return STATUS_OK;
}

typedef struct {
    uint32_t basis, rows, columns, period;
    bool accumulate;
} MatmulCase;

static Status check_matmul(Twin *twin, MatmulCase test) {
    const Basis *basis = &twin->bases[test.basis];
    const Basis *plain_basis = &twin->bases[BASIS_FULL];
    uint32_t plain_rows = test.rows * test.columns + 1;
    Mirror dst, src, plain;
    TRY(twin_residues(twin, basis, 2 * twin->n, test.rows, &dst));
    TRY(twin_residues(twin, basis, 2 * twin->n, test.columns, &src));
    TRY(twin_residues(twin, plain_basis, (size_t)2 * plain_rows * test.period, 1, &plain));
    for (uint32_t side = 0; side < SIDES; side++)
        twin->ops[side]->matmul(twin->devices[side], basis, dst.at[side], src.at[side],
                                (Plaintexts){plain.at[side], plain_basis, plain_rows, test.period},
                                test.rows, test.columns, test.accumulate);
    return status_context(settle(twin, NULL), "a %u by %u matrix of period %u", test.rows,
                          test.columns, test.period);
}

static Status check_matmuls(Twin *twin) {
    uint32_t slots = (uint32_t)twin->n / 2;
    TRY(check_matmul(twin, (MatmulCase){BASIS_GAPPED, 5, 3, 128, true}));
    const MatmulCase cases[] = {
        {BASIS_FULL, 1, 1, slots, false},   {BASIS_GAPPED, 4, 9, 1, true},
        {BASIS_GAPPED, 8, 8, slots, false}, {BASIS_ONE, 9, 17, 16, true},
        {BASIS_GAPPED, 17, 33, 2, false},   {BASIS_ONE, 70, 5, 32, true},
        {BASIS_ONE, 2, 4100, 4, false}, /* more columns than one launch takes */
    };
    for (uint32_t i = 0; twin->shape.thorough && i < COUNT_OF(cases); i++)
        if (cases[i].columns < 100 || twin->fill == FILL_LARGEST)
            TRY(check_matmul(twin, cases[i]));
    return STATUS_OK;
}

typedef struct {
    uint32_t basis, polys;
    KeySpec key;
    AddendKind addend;
    bool hoisted;
} SwitchCase;

/* Each back end has its own order for stored digits, so they are judged by their use. */
static Status check_switch(Twin *twin, SwitchCase test) {
    const Basis *basis = &twin->bases[test.basis];
    const Gadget *gadget = &twin->gadgets[test.key.gadget];
    Basis extended = basis_extended(basis, gadget);
    Basis key_limbs = basis_extended(&twin->bases[test.key.basis], gadget);
    Mirror dst, addend, src, key, digits = {0};
    TRY(destination(twin, &extended, 2, test.addend, &dst, &addend));
    TRY(cipher(twin, basis, test.polys, &src));
    TRY(twin_residues(twin, &key_limbs, key_words(&twin->ring, &test.key) / key_limbs.count, 1,
                      &key));
    if (test.hoisted)
        TRY(twin_blank(twin, split_digit_words((PlanSplit){0}, &twin->ring, gadget, basis),
                       &digits));
    for (uint32_t side = 0; side < SIDES; side++) {
        Operand source = {src.at[side], test.polys};
        if (test.hoisted)
            twin->ops[side]->decompose(twin->devices[side], basis, gadget, digits.at[side], source);
        twin->ops[side]->key_switch(twin->devices[side], basis, &test.key, key.at[side],
                                    dst.at[side], source, digits.at[side], addend.at[side]);
    }
    return status_context(settle(twin, &digits), "a %s switch of %u polys over basis %u with %s",
                          test.hoisted ? "hoisted" : "whole", test.polys, test.basis,
                          key_name(&twin->ring, &test.key).text);
}

static KeySpec make_key(Twin *twin, KeyKind kind, uint32_t gadget, uint32_t basis) {
    uint32_t step = 1 + (uint32_t)random_below(&twin->random, twin->n / 2 - 1);
    return (KeySpec){kind, kind == KEY_ROTATE ? step : 0, gadget, basis};
}

static Status check_switches(Twin *twin) {
    TRY(check_switch(twin, (SwitchCase){BASIS_FULL, 2, make_key(twin, KEY_ROTATE, 0, BASIS_FULL),
                                        ADDEND_IS_DST, false}));
    TRY(check_switch(twin, (SwitchCase){BASIS_GAPPED, 3, make_key(twin, KEY_ROTATE, 1, BASIS_FULL),
                                        ADDEND_APART, true}));
    uint32_t cases = twin->shape.thorough ? (BASIS_GAPPED + 1) * TWIN_GADGETS * 2 : 0;
    for (uint32_t i = 0; i < cases; i++) {
        uint32_t basis = i / 4;
        uint64_t choice = random_u64(&twin->random);
        KeySpec key = make_key(twin, (KeyKind)((i + twin->fill) % 3), i / 2 % 2,
                               choice / 9 % 2 ? basis : BASIS_FULL);
        TRY(check_switch(twin, (SwitchCase){basis, 1 + choice % 3, key,
                                            (AddendKind)(choice / 3 % ADDEND_KINDS), i % 2}));
    }
    return STATUS_OK;
}

static Status check_extend(Twin *twin, uint32_t basis_index, uint32_t gadget_index,
                           uint32_t polys) {
    const Basis *basis = &twin->bases[basis_index];
    const Gadget *gadget = &twin->gadgets[gadget_index];
    Mirror dst, src;
    TRY(twin_blank(twin, (basis->count + gadget->special_count) * twin->n * polys, &dst));
    TRY(cipher(twin, basis, polys, &src));
    for (uint32_t side = 0; side < SIDES; side++)
        twin->ops[side]->extend(twin->devices[side], basis, gadget, dst.at[side],
                                (Operand){src.at[side], polys});
    return status_context(settle(twin, NULL), "extending %u polys over basis %u", polys,
                          basis_index);
}

static Status check_divide(Twin *twin, uint32_t wide, uint32_t narrow, uint32_t polys,
                           AddendKind kind) {
    Mirror dst, addend, src;
    TRY(destination(twin, &twin->bases[narrow], polys, kind, &dst, &addend));
    TRY(cipher(twin, &twin->bases[wide], polys, &src));
    for (uint32_t side = 0; side < SIDES; side++)
        twin->ops[side]->divide(twin->devices[side], &twin->bases[wide], &twin->bases[narrow],
                                dst.at[side], (Operand){src.at[side], polys}, addend.at[side]);
    return status_context(settle(twin, NULL), "dividing %u polys from basis %u to %u", polys, wide,
                          narrow);
}

static Status check_raise(Twin *twin, uint32_t narrow, uint32_t wide, uint32_t polys) {
    Mirror dst, src;
    TRY(twin_blank(twin, twin->bases[wide].count * twin->n * polys, &dst));
    TRY(cipher(twin, &twin->bases[narrow], polys, &src));
    for (uint32_t side = 0; side < SIDES; side++)
        twin->ops[side]->raise(twin->devices[side], &twin->bases[narrow], &twin->bases[wide],
                               dst.at[side], (Operand){src.at[side], polys});
    return status_context(settle(twin, NULL), "raising %u polys from basis %u to %u", polys, narrow,
                          wide);
}

static Status check_basis_changes(Twin *twin) {
    TRY(check_extend(twin, BASIS_GAPPED, 0, 2));
    TRY(check_divide(twin, BASIS_FULL_EXTENDED, BASIS_SHORT, 2, ADDEND_IS_DST));
    TRY(check_raise(twin, BASIS_ONE, BASIS_FULL, 2));
    if (!twin->shape.thorough)
        return STATUS_OK;
    for (uint32_t polys = 1; polys <= 3; polys++)
        TRY(check_extend(twin, BASIS_FULL, polys % TWIN_GADGETS, polys));
    for (uint32_t pair = 0; pair < TWIN_BASES * TWIN_BASES; pair++) {
        uint32_t narrow = pair / TWIN_BASES, wide = pair % TWIN_BASES;
        if (narrow == wide || !basis_is_prefix(&twin->bases[narrow], &twin->bases[wide]))
            continue;
        uint32_t polys = 1 + (pair + twin->fill) % 3;
        TRY(check_divide(twin, wide, narrow, polys,
                         (AddendKind)random_below(&twin->random, ADDEND_KINDS)));
        TRY(check_raise(twin, narrow, wide, polys));
    }
    return STATUS_OK;
}

static Status check_all(Twin *twin) {
    TRY(check_encodings(twin));
    for (uint32_t fill = 0; fill < (twin->shape.thorough ? FILL_KINDS : 1); fill++) {
        twin->fill = (Fill)fill;
        if (fill != FILL_HALFWAY) {
            TRY(check_combinations(twin));
            TRY(check_matmuls(twin));
        }
        TRY(check_switches(twin));
        TRY(check_basis_changes(twin));
    }
    /* The largest words take an inverse transform's lazy sums to their bound. */
    twin->fill = FILL_LARGEST;
    return check_divide(twin, BASIS_FULL, BASIS_ONE, 1, ADDEND_NONE);
}

Status kernel_checks_run(const TwinShape *shape, int ordinal, uint64_t seed) {
    Twin twin;
    Status status = twin_open(&twin, shape, ordinal, seed);
    if (!status)
        status = check_all(&twin);
    twin_close(&twin);
    return status_context(status, "N = 2^%u with %u + %u primes", shape->log_n, shape->ordinary,
                          shape->special);
}
