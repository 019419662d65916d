/* Turns a plan's encodings into plaintexts on a device. */
#ifndef AEGIS_RUNTIME_PLAINTEXTS_H
#define AEGIS_RUNTIME_PLAINTEXTS_H

#include "runtime/backend.h"
#include "runtime/encoder.h"

/* Writes encoding `index` to `dst`, with `call_block` added to its block if it is per call. Fails
 * if a coefficient is out of range. `encoder` serves the table's period. */
MUST_USE Status plaintexts_encode(const Plan *plan, const Encoder *encoder, uint32_t index,
                                  uint32_t call_block, const BackendOps *ops, BackendDevice *device,
                                  uint64_t *dst);

#endif
