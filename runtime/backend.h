/* What a back end provides: the arithmetic opcodes of plans/plan.h, on resolved addresses. */
#ifndef AEGIS_RUNTIME_BACKEND_H
#define AEGIS_RUNTIME_BACKEND_H

#include <stddef.h>

#include "base/status.h"
#include "plans/plan.h"

typedef struct {
    uint64_t *words; /* 64-byte aligned; NULL for an absent operand */
    uint32_t polys;
} Operand;

/* Encoded rows, [limb of basis][rows][2 * period], or a share of them: `basis` is the limbs held.
 */
typedef struct {
    const uint64_t *words;
    const Basis *basis;
    uint32_t rows, period;
} Plaintexts;

typedef struct {
    TermKind kind;
    double scalar;
    Operand a, b;
    Plaintexts plain;
    uint32_t row;
} BoundTerm;

/* Host-side encoding: writes the 2 * period rounded coefficients of one plaintext. Any thread may
 * call it; `scratch` is that thread's own, 4 * period doubles. */
typedef void (*CoefficientSource)(const void *context, uint32_t row, double *scratch,
                                  int64_t *coefficients);

typedef struct BackendDevice BackendDevice;

/* Operations on one device are called from one thread at a time, with operands that the plan's
 * verifier has accepted. They allocate nothing and cannot fail. A device that has a courier takes
 * whole bases and shares of operands, as plans/split.h says, and all devices make the same calls.
 */
typedef struct {
    void (*encode)(BackendDevice *device, uint64_t *dst, const Basis *basis, uint32_t rows,
                   uint32_t period, CoefficientSource source, const void *context);
    void (*combine)(BackendDevice *device, const Basis *basis, Operand dst, const BoundTerm *terms,
                    uint32_t term_count);
    void (*matmul)(BackendDevice *device, const Basis *basis, uint64_t *dst, const uint64_t *src,
                   Plaintexts plain, uint32_t rows, uint32_t columns, bool accumulate);
    void (*decompose)(BackendDevice *device, const Basis *basis, const Gadget *gadget,
                      uint64_t *digits, Operand src);
    /* `digits` and `addend` may be NULL. */
    void (*key_switch)(BackendDevice *device, const Basis *basis, const KeySpec *key,
                       const uint64_t *key_words, uint64_t *dst, Operand src,
                       const uint64_t *digits, const uint64_t *addend);
    void (*extend)(BackendDevice *device, const Basis *basis, const Gadget *gadget, uint64_t *dst,
                   Operand src);
    /* dst and addend, which may be NULL, have as many polys as src. */
    void (*divide)(BackendDevice *device, const Basis *basis, const Basis *kept, uint64_t *dst,
                   Operand src, const uint64_t *addend);
    void (*raise)(BackendDevice *device, const Basis *basis, const Basis *raised, uint64_t *dst,
                  Operand src);
} BackendOps;

#endif
