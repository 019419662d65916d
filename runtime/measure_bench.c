#include "runtime/measure_bench.h"

#include <string.h>

#include "base/memory.h"
#include "base/units.h"
#include "plans/opcodes.h"
#include "runtime/cpu/cpu_backend.h"
#include "runtime/crew.h"
#include "runtime/measure_samples.h"
#include "runtime/plaintexts.h"

enum {
    KEY_POOL_WORDS = 48 << 20,
    COPIES = 4,
    QUEUED_RUNS = 4
};

/* Fills it with residues of every prime, which also commits its pages. */
static Status pool_create(size_t size, Pool *pool) {
    void *memory = NULL;
    TRY(memory_map(size * sizeof(uint64_t), &memory));
    *pool = (Pool){.words = memory, .size = size};
    for (size_t i = 0; i < size; i++)
        pool->words[i] = i * UINT64_C(0x9e3779b97f4a7c15) >> (65 - SAMPLE_PRIME_BITS);
    return STATUS_OK;
}

static void pool_destroy(Pool *pool) {
    memory_unmap(pool->words, pool->size * sizeof(uint64_t));
}

static uint64_t *pool_take(Pool *pool, uint64_t words) {
    if (pool->next + words > pool->size)
        pool->next = 0;
    uint64_t *taken = pool->words + pool->next;
    pool->next += (words + 7) / 8 * 8;
    return taken;
}

static Status open_cpu(Bench *bench) {
    const Ring *ring = &bench->plan->ring;
    size_t read = ring_words(ring, SAMPLE_READ_LIMBS, 1);
    size_t written = ring_words(ring, SAMPLE_WRITTEN_LIMBS, 1);
    TRY(host_check_memory("measuring", (read + written + KEY_POOL_WORDS) * sizeof(uint64_t) +
                                           cpu_device_scratch_bytes(ring, bench->threads)));
    TRY(cpu_device_create(ring, bench->host.rns, bench->host.pool, &bench->device));
    TRY(pool_create(read, &bench->read));
    TRY(pool_create(written, &bench->written));
    return pool_create(KEY_POOL_WORDS, &bench->keys);
}

static void close_cpu(Bench *bench) {
    pool_destroy(&bench->keys);
    pool_destroy(&bench->written);
    pool_destroy(&bench->read);
    cpu_device_destroy(bench->device);
}

const BenchBackend cpu_bench_backend = {&cpu_backend_ops, open_cpu, NULL, close_cpu};

Status bench_create(Arena *arena, const Plan *plan, const BenchBackend *backend, uint32_t threads,
                    Bench *out) {
    *out = (Bench){.backend = backend, .plan = plan, .threads = threads};
    TRY(host_create(&plan->ring, threads, &out->host));
    TRY(encoder_create(arena, ring_degree(&plan->ring) / 2, &out->encoder));
    return backend->open(out);
}

void bench_destroy(Bench *bench) {
    bench->backend->close(bench);
    host_destroy(&bench->host);
}

static Operand take(Bench *bench, Pool *pool, uint32_t limbs, uint32_t polys) {
    uint64_t words = ring_words(&bench->plan->ring, limbs, polys);
    return (Operand){polys ? pool_take(pool, words) : NULL, polys};
}

static Plaintexts take_plaintexts(Bench *bench, uint32_t index) {
    const Plan *plan = bench->plan;
    const Encoding *encoding = &plan->encodings[index];
    return (Plaintexts){pool_take(&bench->read, encoding_words(plan, encoding)),
                        &plan->ring.bases[encoding->basis], encoding->rows,
                        plan->tables[encoding->table].period};
}

static void run_combine(Bench *bench, const Instruction *op, const Basis *basis) {
    BoundTerm terms[SAMPLE_MAX_TERMS];
    for (uint32_t i = 0; i < op->term_count; i++) {
        const Term *term = &op->terms[i];
        terms[i] = (BoundTerm){.kind = term->kind, .scalar = term->scalar};
        terms[i].a = take(bench, &bench->read, basis->count, term->a.polys);
        terms[i].b = take(bench, &bench->read, basis->count, term->b.polys);
        if (term_has_plaintext(term))
            terms[i].plain = take_plaintexts(bench, term->encoding);
    }
    bench->backend->ops->combine(bench->device, basis,
                                 take(bench, &bench->written, basis->count, op->dst.polys), terms,
                                 op->term_count);
}

static void run_matmul(Bench *bench, const Instruction *op, const Basis *basis) {
    Operand dst = take(bench, &bench->written, basis->count, 2 * op->rows);
    Operand src = take(bench, &bench->read, basis->count, 2 * op->columns);
    bench->backend->ops->matmul(bench->device, basis, dst.words, src.words,
                                take_plaintexts(bench, op->index), op->rows, op->columns, false);
}

static void run_key_switch(Bench *bench, const Instruction *op, const Basis *basis) {
    const Ring *ring = &bench->plan->ring;
    const KeySpec *key = &ring->keys[op->index];
    const Gadget *gadget = &ring->gadgets[key->gadget];
    uint32_t extended = basis->count + gadget->special_count;
    uint32_t digit_count = op->aux.space == REF_NONE ? 0 : basis_digits(basis, gadget, NULL);
    Operand src = take(bench, &bench->read, basis->count, op->src.polys);
    Operand digits = take(bench, &bench->read, extended, digit_count);
    Operand addend = take(bench, &bench->read, extended, op->addend.polys);
    bench->backend->ops->key_switch(
        bench->device, basis, key, pool_take(&bench->keys, key_words(ring, key)),
        take(bench, &bench->written, extended, 2).words, src, digits.words, addend.words);
}

/* OP_DECOMPOSE and OP_EXTEND. */
static void run_with_gadget(Bench *bench, const Instruction *op, const Basis *basis) {
    const Gadget *gadget = &bench->plan->ring.gadgets[op->index];
    uint32_t polys = op->opcode == OP_EXTEND ? op->src.polys : basis_digits(basis, gadget, NULL);
    Operand dst = take(bench, &bench->written, basis->count + gadget->special_count, polys);
    Operand src = take(bench, &bench->read, basis->count, op->src.polys);
    if (op->opcode == OP_EXTEND)
        bench->backend->ops->extend(bench->device, basis, gadget, dst.words, src);
    else
        bench->backend->ops->decompose(bench->device, basis, gadget, dst.words, src);
}

/* OP_DIVIDE and OP_RAISE. */
static void run_to_basis(Bench *bench, const Instruction *op, const Basis *basis) {
    const Basis *result = &bench->plan->ring.bases[op->index];
    Operand dst = take(bench, &bench->written, result->count, op->src.polys);
    Operand src = take(bench, &bench->read, basis->count, op->src.polys);
    Operand addend = take(bench, &bench->read, result->count, op->addend.polys);
    if (op->opcode == OP_RAISE)
        bench->backend->ops->raise(bench->device, basis, result, dst.words, src);
    else
        bench->backend->ops->divide(bench->device, basis, result, dst.words, src, addend.words);
}

static Status run_encode(Bench *bench, const Instruction *op) {
    const Plan *plan = bench->plan;
    const Encoding *encoding = &plan->encodings[op->index];
    return plaintexts_encode(plan, &bench->encoder, op->index,
                             bench->runs % plan->tables[encoding->table].blocks,
                             bench->backend->ops, bench->device,
                             pool_take(&bench->written, encoding_words(plan, encoding)));
}

static Status run(Bench *bench, const Instruction *op) {
    const Basis *basis = &bench->plan->ring.bases[op->basis];
    bench->runs++;
    switch (op->opcode) {
    case OP_ENCODE:
        return run_encode(bench, op);
    case OP_COMBINE:
        run_combine(bench, op, basis);
        break;
    case OP_MATMUL:
        run_matmul(bench, op, basis);
        break;
    case OP_KEY_SWITCH:
        run_key_switch(bench, op, basis);
        break;
    case OP_DECOMPOSE:
    case OP_EXTEND:
        run_with_gadget(bench, op, basis);
        break;
    default:
        run_to_basis(bench, op, basis);
    }
    return STATUS_OK;
}

/* Several runs at once, so that launches overlap work as they do in a real run. */
static Status time_queued(Bench *bench, const Instruction *op, double *seconds) {
    double start = clock_seconds();
    for (int i = 0; i < QUEUED_RUNS; i++)
        TRY(run(bench, op));
    TRY(bench->backend->finish(bench));
    *seconds = (clock_seconds() - start) / QUEUED_RUNS;
    return STATUS_OK;
}

Status bench_time(Bench *bench, const Instruction *op, double *seconds) {
    if (bench->backend->finish)
        return time_queued(bench, op, seconds);
    double start = clock_seconds();
    TRY(run(bench, op));
    *seconds = clock_seconds() - start;
    return STATUS_OK;
}

typedef struct {
    Bench *benches;
    const Code *samples;
    double *seconds;
} Round;

static Status time_member(void *context, uint32_t member) {
    const Round *round = context;
    const Code *samples = round->samples;
    for (uint32_t i = 0; i < samples->count; i++)
        TRY(bench_time(&round->benches[member], &samples->instructions[i],
                       &round->seconds[member * samples->count + i]));
    return STATUS_OK;
}

static void stop_round(void *context) {
    const Transport *transport = ((Round *)context)->benches->transport;
    if (transport)
        transport->ops->abort(transport->state);
}

Status bench_time_round(Bench *benches, uint32_t count, const Code *samples, double *seconds) {
    Round round = {benches, samples, NULL};
    round.seconds = seconds;
    return count == 1 ? time_member(&round, 0) : crew_run(count, time_member, stop_round, &round);
}

double bench_copy_rate(Bench *bench) {
    size_t words = bench->written.size / COPIES;
    double start = clock_seconds();
    for (int i = 0; i < COPIES; i++)
        memcpy(pool_take(&bench->written, words), pool_take(&bench->read, words),
               words * sizeof(uint64_t));
    return (double)(bench->written.size * sizeof(uint64_t)) / (clock_seconds() - start);
}
