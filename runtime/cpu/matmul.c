/* Cuts a matrix product into the spans of words and blocks of plaintexts that the kernel takes. */
#include "runtime/cpu/device.h"

enum {
    MIN_SPAN_WORDS = 256, /* MATRIX_MAX_RUNS of the shortest runs that the kernel packs */
    MAX_SPAN_WORDS = 1024
};

typedef struct {
    const BackendDevice *device;
    const Basis *basis;
    Plaintexts plain;
    MatrixProduct whole; /* its addresses are those of the first limb's first span */
} Matmul;

static void multiply_span(const Matmul *job, uint32_t limb, size_t first_word, uint64_t *scratch) {
    const MatrixProduct *whole = &job->whole;
    size_t offset = poly_offset(job->device, 2, limb, 0) + first_word;
    for (uint32_t column = 0; column < whole->columns; column += MATRIX_MAX_SIDE)
        for (uint32_t row = 0; row < whole->rows; row += MATRIX_MAX_SIDE) {
            MatrixProduct block = *whole;
            block.dst += row * whole->stride + offset;
            block.src += column * whole->stride + offset;
            block.plain = plaintext_words(job->device, &job->plain, job->basis->primes[limb],
                                          (size_t)row * whole->columns + column) +
                          (first_word >> whole->shift);
            block.rows = min_u32(MATRIX_MAX_SIDE, whole->rows - row);
            block.columns = min_u32(MATRIX_MAX_SIDE, whole->columns - column);
            block.accumulate |= column > 0;
            job->device->kernels->matmul(device_prime(job->device, job->basis, limb), &block,
                                         scratch);
        }
}

static void multiply_spans(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    const Matmul *job = context;
    uint32_t spans = (uint32_t)held_words(job->device) / job->whole.words;
    for (uint32_t item = begin; item < end; item++)
        multiply_span(job, item / spans, (size_t)(item % spans) * job->whole.words,
                      device_scratch(job->device, thread));
}

void cpu_matmul(BackendDevice *device, const Basis *basis, uint64_t *dst, const uint64_t *src,
                Plaintexts plain, uint32_t rows, uint32_t columns, bool accumulate) {
    uint32_t shift = plaintext_shift(device, &plain);
    uint32_t words = (uint32_t)MATRIX_MAX_RUNS << shift;
    if (words < MIN_SPAN_WORDS || words > MAX_SPAN_WORDS)
        words = MAX_SPAN_WORDS;
    words = held_run(device, words);
    size_t plain_words = device->pitch >> shift;
    Basis held = share_basis(device->courier.share, basis);
    Matmul job = {device,
                  &held,
                  plain,
                  {.dst = dst,
                   .src = src,
                   .stride = split_words(device->courier.share.split, device->ring, basis, 2),
                   .poly_stride = device->pitch,
                   .plain_row_stride = columns * plain_words,
                   .plain_column_stride = plain_words,
                   .rows = rows,
                   .columns = columns,
                   .words = words,
                   .shift = shift,
                   .accumulate = accumulate}};
    device_run(device, held.count * ((uint32_t)held_words(device) / words),
               ((size_t)rows * columns / 4 + rows + columns) * words, multiply_spans, &job);
}
