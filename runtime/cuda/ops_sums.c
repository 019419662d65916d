/* Sums of terms, and matrix products. */
#include <math.h>
#include <string.h>

#include "base/integers.h"
#include "runtime/cuda/ops_device.h"

static PlainRows plain_rows(const OpsDevice *device, const Plaintexts *plain, uint32_t first_row) {
    uint32_t shift =
        split_plaintext_shift(device->courier.share.split, device->ring, plain->period);
    uint64_t size = device->tables.pitch >> shift;
    PlainRows rows = {.words = plain->words + first_row * size,
                      .limb_words = plain->rows * size,
                      .shift = shift,
                      .row_words = (uint32_t)size};
    PrimeSet primes = prime_set(plain->basis, 0, plain->basis->count);
    memcpy(rows.primes, primes.bits, sizeof rows.primes);
    return rows;
}

/* The kernel reduces the scalar for each limb, so a term's size does not depend on their number. */
static CombineTerm combine_term(const OpsDevice *device, const BoundTerm *term) {
    int bits = 0;
    frexp(term->scalar, &bits);
    int exponent = bits > 63 ? bits - 63 : 0;
    CombineTerm out = {.mantissa = (int64_t)ldexp(term->scalar, -exponent),
                       .exponent = (uint32_t)exponent,
                       .polys = 1};
    if (term->kind != TERM_PLAIN && term->kind != TERM_CONSTANT) {
        out.a = term->a.words;
        out.polys = term->a.polys;
    }
    if (term->kind == TERM_PRODUCT)
        out.b = term->b.words;
    if (term->kind == TERM_PLAIN || term->kind == TERM_PLAIN_PRODUCT)
        out.plain = plain_rows(device, &term->plain, term->row);
    return out;
}

/* A long list's partial sums go to the scratch, because a later term may still read dst. */
void cuda_combine(BackendDevice *handle, const Basis *basis, Operand dst, const BoundTerm *terms,
                  uint32_t term_count) {
    OpsDevice *device = ops_device(handle);
    CombineJob job = {
        .ring = device->tables, .limbs = ops_held_limbs(device, basis), .polys = dst.polys};
    if (!job.limbs.count)
        return;
    uint32_t done = 0;
    do {
        while (job.term_count < JOB_MAX_TERMS && done < term_count)
            job.terms[job.term_count++] = combine_term(device, &terms[done++]);
        job.dst = done == term_count ? dst.words : device->scratch;
        OPS_LAUNCH(device, launch_combine, &job);
        job.terms[0] = (CombineTerm){.a = device->scratch, .mantissa = 1, .polys = dst.polys};
        job.term_count = 1;
    } while (done < term_count);
}

void cuda_matmul(BackendDevice *handle, const Basis *basis, uint64_t *dst, const uint64_t *src,
                 Plaintexts plain, uint32_t rows, uint32_t columns, bool accumulate) {
    OpsDevice *device = ops_device(handle);
    MatmulJob job = {.ring = device->tables,
                     .limbs = ops_held_limbs(device, basis),
                     .stride = split_words(device->courier.share.split, device->ring, basis, 2),
                     .rows = rows,
                     .row_pitch = columns};
    if (!rows || !job.limbs.count)
        return;
    job.dst = dst;
    uint32_t done = 0;
    do {
        job.src = src + done * job.stride;
        job.plain = plain_rows(device, &plain, done);
        job.columns = min_u32(JOB_MAX_COLUMNS, columns - done);
        job.accumulate = accumulate || done;
        OPS_LAUNCH(device, launch_matmul, &job);
        done += job.columns;
    } while (done < columns);
}
