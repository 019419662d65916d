/* census PLAN: gives the plan's first bootstrap, and then its largest rotation, to the CUDA back
 * end's operations, whose launches traffic.c lists. No kernel runs, so no operand is touched. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "plans/plan_file.h"
#include "runtime/cuda/ops.h"
#include "tests/cuda/census/traffic.h"

typedef struct {
    Arena arena;
    Plan plan;
    ThreadPool *pool;
    cudaStream_t stream;
    BackendDevice *device;
    uint32_t raises;
    uint64_t anywhere; /* the address of every operand */
} Census;

static Operand operand(Census *census, Ref ref) {
    return (Operand){ref.space == REF_NONE ? NULL : &census->anywhere, ref.polys};
}

static Plaintexts plaintexts(Census *census, uint32_t index) {
    const Plan *plan = &census->plan;
    const Encoding *encoding = &plan->encodings[index];
    return (Plaintexts){&census->anywhere, &plan->ring.bases[encoding->basis], encoding->rows,
                        plan->tables[encoding->table].period};
}

static void zero_coefficients(const void *period, uint32_t row, double *scratch,
                              int64_t *coefficients) {
    (void)row;
    for (uint32_t i = 0; i < 2 * *(const uint32_t *)period; i++)
        scratch[i] = (double)(coefficients[i] = 0);
}

static Status queue_combine(Census *census, const Instruction *op) {
    BoundTerm *terms = NULL;
    ARENA_NEW(&census->arena, terms, op->term_count);
    for (uint32_t i = 0; i < op->term_count; i++) {
        const Term *term = &op->terms[i];
        terms[i] = (BoundTerm){term->kind, term->scalar, operand(census, term->a),
                               operand(census, term->b), .row = term->row};
        if (term->kind == TERM_PLAIN || term->kind == TERM_PLAIN_PRODUCT)
            terms[i].plain = plaintexts(census, term->encoding);
    }
    cuda_backend_ops.combine(census->device, &census->plan.ring.bases[op->basis],
                             operand(census, op->dst), terms, op->term_count);
    return STATUS_OK;
}

static void queue_other(Census *census, const Instruction *op) {
    const BackendOps *ops = &cuda_backend_ops;
    const Ring *ring = &census->plan.ring;
    const Basis *basis = &ring->bases[op->basis];
    BackendDevice *device = census->device;
    uint64_t *dst = &census->anywhere, *addend = operand(census, op->addend).words;
    Operand src = operand(census, op->src);
    if (op->opcode == OP_ENCODE) {
        Plaintexts plain = plaintexts(census, op->index);
        ops->encode(device, dst, plain.basis, plain.rows, plain.period, zero_coefficients,
                    &plain.period);
    } else if (op->opcode == OP_MATMUL) {
        ops->matmul(device, basis, dst, src.words, plaintexts(census, op->index), op->rows,
                    op->columns, op->accumulate);
    } else if (op->opcode == OP_DECOMPOSE) {
        ops->decompose(device, basis, &ring->gadgets[op->index], dst, src);
    } else if (op->opcode == OP_KEY_SWITCH) {
        ops->key_switch(device, basis, &ring->keys[op->index], dst, dst, src,
                        operand(census, op->aux).words, addend);
    } else if (op->opcode == OP_EXTEND) {
        ops->extend(device, basis, &ring->gadgets[op->index], dst, src);
    } else if (op->opcode == OP_DIVIDE) {
        ops->divide(device, basis, &ring->bases[op->index], dst, src, addend);
    } else {
        census->raises++;
        ops->raise(device, basis, &ring->bases[op->index], dst, src);
    }
}

static Status queue_code(Census *census, const Code *code) {
    for (const Instruction *op = code->instructions; op != code->instructions + code->count; op++) {
        if (op->opcode == OP_COMBINE)
            TRY(queue_combine(census, op));
        else if (op->opcode != OP_CALL)
            queue_other(census, op);
        for (uint32_t i = 0; i < op->repeat; i++)
            TRY(queue_code(census, &census->plan.routines[op->index].code));
    }
    return STATUS_OK;
}

/* The routine that holds the raise lacks the bootstrap's first level, so this takes its caller. */
static Status queue_bootstrap(Census *census) {
    for (uint32_t i = 0; i < census->plan.routine_count; i++) {
        const Routine *routine = &census->plan.routines[i];
        if (strcmp(routine->name, "bootstrap") != 0)
            continue;
        TRY(queue_code(census, &routine->code));
        if (census->raises != 1)
            return status_error("the routine 'bootstrap' has %u raises, not one", census->raises);
        return STATUS_OK;
    }
    return status_error("the plan has no routine named 'bootstrap'; choose a deeper model");
}

static Status queue_rotation(Census *census) {
    const Ring *ring = &census->plan.ring;
    const KeySpec *key = ring->keys;
    for (const KeySpec *other = key; other != ring->keys + ring->key_count; other++)
        if (other->kind == KEY_ROTATE && key_words(ring, other) >= key_words(ring, key))
            key = other;
    const Basis *basis = &ring->bases[key->basis];
    const Gadget *gadget = &ring->gadgets[key->gadget];
    Basis extended = basis_extended(basis, gadget);
    Operand cipher = {&census->anywhere, 2};
    cuda_backend_ops.key_switch(census->device, basis, key, cipher.words, cipher.words, cipher,
                                NULL, NULL);
    cuda_backend_ops.divide(census->device, &extended, basis, cipher.words, cipher, NULL);
    CudaOpsMemory memory;
    TRY(cuda_ops_memory(ring, &memory));
    printf("fact log_n %u\nfact limbs %u\nfact special %u\nfact digits %u\n", ring->log_n,
           basis->count, gadget->special_count, basis_digits(basis, gadget, NULL));
    printf("fact scratch %" PRIu64 "\nfact constants %" PRIu64 "\nfact pinned %" PRIu64 "\n",
           memory.scratch_bytes, memory.constant_bytes, memory.pinned_bytes);
    return cuda_ops_status(census->device);
}

static Status take_census(Census *census, const char *path) {
    TRY(plan_read(&census->arena, path, &census->plan));
    TRY(thread_pool_create(1, &census->pool));
    if (cudaStreamCreateWithFlags(&census->stream, cudaStreamNonBlocking))
        return status_error("the host double made no stream");
    TRY(cuda_ops_create(&census->plan.ring, 0, census->stream, census->pool, &census->device));
    traffic_begin("bootstrap");
    TRY(queue_bootstrap(census));
    traffic_begin("rotation");
    return queue_rotation(census);
}

int main(int argc, char **argv) {
    Census census = {0};
    Status status = argc == 2 ? take_census(&census, argv[1]) : status_error("usage: census PLAN");
    int result = status ? EXIT_FAILURE : EXIT_SUCCESS;
    if (status)
        fprintf(stderr, "census: %s\n", status_message(status));
    status_free(status);
    if (census.stream) {
        cudaStreamSynchronize(census.stream);
        cudaStreamDestroy(census.stream);
    }
    cuda_ops_destroy(census.device);
    thread_pool_destroy(census.pool);
    arena_release(&census.arena);
    return result;
}
