#include "runtime/plaintexts.h"

#include <math.h>
#include <stdatomic.h>

typedef struct {
    const Plan *plan;
    const Encoder *encoder;
    const Encoding *encoding;
    uint32_t block;
    atomic_bool *out_of_range;
} RowSource;

static void encode_row(const void *context, uint32_t row, double *scratch, int64_t *coefficients) {
    const RowSource *source = context;
    const Encoding *encoding = source->encoding;
    const Table *table = &source->plan->tables[encoding->table];
    double *real = scratch;
    double *imaginary = table_is_complex(table) ? scratch + table->period : NULL;
    table_row(table, source->plan->ring.log_n, source->block, (int64_t)encoding->first_row + row,
              real, imaginary);
    if (!encoder_encode(source->encoder, table->period, real, imaginary,
                        encoding_shift(source->plan, encoding, row), encoding->scale,
                        scratch + 2 * (size_t)table->period, coefficients))
        atomic_store(source->out_of_range, true);
}

Status plaintexts_encode(const Plan *plan, const Encoder *encoder, uint32_t index,
                         uint32_t call_block, const BackendOps *ops, BackendDevice *device,
                         uint64_t *dst) {
    const Encoding *encoding = &plan->encodings[index];
    atomic_bool out_of_range = false;
    RowSource source = {plan, encoder, encoding,
                        encoding->block + (encoding->per_call ? call_block : 0), &out_of_range};
    ops->encode(device, dst, &plan->ring.bases[encoding->basis], encoding->rows,
                plan->tables[encoding->table].period, encode_row, &source);
    if (atomic_load(&out_of_range))
        return status_error("encoding %u (table %u, block %u, scale 2^%.1f) has a coefficient that "
                            "is NaN or at least 2^62; check the model's weights and ranges, and "
                            "compile it again",
                            index, encoding->table, source.block, log2(fabs(encoding->scale)));
    return STATUS_OK;
}
