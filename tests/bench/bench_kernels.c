/* Times the CPU back end at N = 2^16 on random residues; each figure is the best of many runs.
 * The tests check the same operations' results. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/integers.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/units.h"
#include "plans/primes.h"
#include "runtime/cpu/cpu_backend.h"
#include "tests/support/random.h"

enum {
    LOG_N = 16,
    N = 1 << LOG_N,
    LIMBS = 35,
    SPECIALS = 12,
    EXTENDED = LIMBS + SPECIALS,
    DIGITS = 3,
    MATRIX_LIMBS = 4,
    SIDE = 32,
    OPERAND_WORDS = 2 * DIGITS * EXTENDED * N, /* a key, the largest */
    LEAST_RUNS = 5
};

#define SECONDS_A_CASE 0.4

typedef struct {
    Ring ring;
    Basis bases[2];
    Gadget gadget;
    Rns *rns;
    BackendDevice *device;
    uint64_t *a, *b, *key, *wide, *out;
} Bench;

static const BackendOps *const ops = &cpu_backend_ops;

static void forward(Bench *bench) {
    rns_forward(bench->rns, 0, bench->out, bench->out);
}

static void inverse(Bench *bench) {
    rns_inverse(bench->rns, 0, bench->out, bench->out);
}

static void switch_key(Bench *bench, KeyKind kind, Operand src, const uint64_t *digits) {
    KeySpec key = {.kind = kind, .step = kind == KEY_ROTATE};
    ops->key_switch(bench->device, &bench->bases[0], &key, bench->key, bench->wide, src, digits,
                    NULL);
}

static void mod_down(Bench *bench) {
    ops->divide(bench->device, &bench->bases[1], &bench->bases[0], bench->out,
                (Operand){bench->wide, 2}, NULL);
}

static void rotate(Bench *bench) {
    switch_key(bench, KEY_ROTATE, (Operand){bench->a, 2}, NULL);
    mod_down(bench);
}

static void tensor(Bench *bench) {
    BoundTerm term = {TERM_PRODUCT, 1, {bench->a, 2}, .b = {bench->b, 2}};
    ops->combine(bench->device, &bench->bases[0], (Operand){bench->out, 3}, &term, 1);
}

static void multiply(Bench *bench) {
    tensor(bench);
    switch_key(bench, KEY_RELINEARIZE, (Operand){bench->out, 3}, NULL);
    mod_down(bench);
}

static void rescale(Bench *bench) {
    Basis kept = basis_prefix(LIMBS - 1);
    ops->divide(bench->device, &bench->bases[0], &kept, bench->out, (Operand){bench->a, 2}, NULL);
}

static void decompose(Bench *bench) {
    ops->decompose(bench->device, &bench->bases[0], &bench->gadget, bench->out,
                   (Operand){bench->a, 2});
}

static void hoisted_switch(Bench *bench) {
    switch_key(bench, KEY_ROTATE, (Operand){bench->a, 2}, bench->b);
}

static void weighted_sum(Bench *bench) {
    Basis basis = basis_prefix(MATRIX_LIMBS);
    BoundTerm terms[SIDE];
    for (size_t i = 0; i < SIDE; i++)
        terms[i] = (BoundTerm){TERM_CIPHER, 3, .a = {bench->a + i * MATRIX_LIMBS * 2 * N, 2}};
    ops->combine(bench->device, &basis, (Operand){bench->out, 2}, terms, SIDE);
}

static void inner_product(Bench *bench) {
    Basis basis = basis_prefix(MATRIX_LIMBS);
    BoundTerm terms[SIDE / 2];
    for (size_t i = 0, at = 0; i < COUNT_OF(terms); i++, at += MATRIX_LIMBS * 2 * N)
        terms[i] = (BoundTerm){TERM_PRODUCT, 1, {bench->a + at, 2}, .b = {bench->b + at, 2}};
    ops->combine(bench->device, &basis, (Operand){bench->out, 3}, terms, COUNT_OF(terms));
}

static void matmul(Bench *bench, uint32_t rows, uint32_t columns, uint32_t period) {
    Basis basis = basis_prefix(MATRIX_LIMBS);
    ops->matmul(bench->device, &basis, bench->out, bench->a,
                (Plaintexts){bench->b, &basis, rows * columns, period}, rows, columns, false);
}

static void matmul_weights(Bench *bench) {
    matmul(bench, SIDE, SIDE, 512);
}

static void matmul_small(Bench *bench) {
    matmul(bench, 8, 8, 1024);
}

static void matmul_full_period(Bench *bench) {
    matmul(bench, 4, 8, N / 2);
}

static void copy_coefficients(const void *context, uint32_t row, double *scratch,
                              int64_t *coefficients) {
    (void)row, (void)scratch;
    memcpy(coefficients, context, 1024 * sizeof *coefficients);
}

static void encode(Bench *bench) {
    Basis basis = basis_prefix(MATRIX_LIMBS);
    ops->encode(bench->device, bench->out, &basis, SIDE * SIDE, 512, copy_coefficients, bench->a);
}

static const struct {
    const char *name; /* ends in its unit */
    void (*run)(Bench *bench);
    const char *work;
} cases[] = {
    {"ntt_us", forward, "forward NTT of one limb, in the cache"},
    {"inverse_ntt_us", inverse, "inverse NTT of one limb, in the cache"},
    {"rotate_ms", rotate, "rotate: 35 + 12 limbs, 3 digits"},
    {"multiply_ms", multiply, "multiply and relinearise: the same"},
    {"tensor_ms", tensor, "the product alone"},
    {"decompose_ms", decompose, "storing the digits"},
    {"hoisted_switch_ms", hoisted_switch, "key product and rotation from stored digits"},
    {"mod_down_ms", mod_down, "division by the special primes"},
    {"rescale_ms", rescale, "rescale: 35 limbs"},
    {"weighted_sum_ms", weighted_sum, "32 ciphertexts times scalars: 4 limbs"},
    {"inner_product_ms", inner_product, "16 products of ciphertexts, summed: 4 limbs"},
    {"matmul_ms", matmul_weights, "32 x 32 plaintexts of period 512: 4 limbs"},
    {"matmul_small_ms", matmul_small, "8 x 8 of period 1024: 4 limbs"},
    {"matmul_full_period_ms", matmul_full_period, "4 x 8 of period N/2: 4 limbs"},
    {"encode_ms", encode, "reducing and transforming 1024 rows of period 512: 4 limbs"},
};

static double best_seconds(Bench *bench, void (*run)(Bench *)) {
    double best = INFINITY;
    double deadline = clock_seconds() + SECONDS_A_CASE;
    for (int runs = 0; runs < LEAST_RUNS || clock_seconds() < deadline; runs++) {
        double start = clock_seconds();
        run(bench);
        best = fmin(best, clock_seconds() - start);
    }
    return best;
}

static void make_ring(Bench *bench, uint32_t bits) {
    bench->bases[0] = basis_prefix(LIMBS);
    bench->bases[1] = basis_prefix(EXTENDED);
    bench->gadget = (Gadget){LIMBS, SPECIALS, DIGITS, {12, 24, LIMBS}};
    Ring *ring = &bench->ring;
    *ring = (Ring){.log_n = LOG_N,
                   .bases = bench->bases,
                   .basis_count = 2,
                   .gadgets = &bench->gadget,
                   .gadget_count = 1};
    for (uint32_t i = 0; i < EXTENDED; i++, ring->prime_count++)
        ring->primes[i] = prime_nearest_unused(ring, i < LIMBS ? bits : 50, false);
}

/* Keys end in `suffix`. Only cases whose names contain `filter` run. */
static Status time_ring(Bench *bench, ThreadPool *pool, uint32_t bits, const char *suffix,
                        const char *filter, json_t *report) {
    make_ring(bench, bits);
    TRY(rns_create(NULL, LOG_N, bench->ring.primes, EXTENDED, &bench->rns));
    Status status = cpu_device_create(&bench->ring, bench->rns, pool, &bench->device);
    json_object_set_new(report, "kernels", json_string(rns_variant(bench->rns)));
    printf("%s kernels, %u-bit primes, 50-bit special primes, threads: %u\n",
           rns_variant(bench->rns), bits, thread_pool_size(pool));
    for (size_t i = 0; !status && i < COUNT_OF(cases); i++) {
        char key[64];
        snprintf(key, sizeof key, "%s%s", cases[i].name, suffix);
        if (!strstr(key, filter))
            continue;
        double figure = best_seconds(bench, cases[i].run) * (strstr(key, "_us") ? 1e6 : 1e3);
        printf("  %-28s %8.1f  %s\n", key, figure, cases[i].work);
        json_object_set_new(report, key, json_real(figure));
    }
    cpu_device_destroy(bench->device);
    rns_destroy(bench->rns);
    return status;
}

static Status time_rings(ThreadPool *pool, const char *filter, json_t *report) {
    Bench bench;
    uint64_t **operands[] = {&bench.a, &bench.b, &bench.key, &bench.wide, &bench.out};
    size_t count = COUNT_OF(operands) * OPERAND_WORDS;
    void *memory = NULL;
    TRY(memory_map(count * sizeof(uint64_t), &memory));
    uint64_t *words = memory;
    TestRandom random = {1};
    for (size_t i = 0; i < count; i++)
        words[i] = random_u64(&random) >> 29; /* a residue of every prime here */
    for (size_t i = 0; i < COUNT_OF(operands); i++)
        *operands[i] = words + i * OPERAND_WORDS;
    json_object_set_new(report, "threads", json_integer(thread_pool_size(pool)));
    Status status = time_ring(&bench, pool, 36, "_36_bit", filter, report);
    if (!status)
        status = time_ring(&bench, pool, 50, "", filter, report);
    memory_unmap(memory, count * sizeof(uint64_t));
    return status;
}

static Status run(int argc, char **argv) {
    char *end = NULL;
    unsigned long threads = argc > 2 ? strtoul(argv[2], &end, 10) : 1;
    if (argc < 2 || argc > 4 || (end && *end) || threads > THREAD_POOL_MAX_SIZE)
        return status_error("usage: bench_kernels OUTPUT.json [THREADS [PART_OF_A_NAME]]");
    ThreadPool *pool = NULL;
    TRY(thread_pool_create((uint32_t)threads, &pool));
    json_t *report = json_object();
    Status status = time_rings(pool, argc > 3 ? argv[3] : "", report);
    thread_pool_destroy(pool);
    if (status) {
        json_decref(report);
        return status;
    }
    return json_file_write(argv[1], report);
}

int main(int argc, char **argv) {
    Status status = run(argc, argv);
    if (!status)
        return EXIT_SUCCESS;
    fprintf(stderr, "bench_kernels: %s\n", status_message(status));
    status_free(status);
    return EXIT_FAILURE;
}
