/* What the CUDA back end's operations share. */
#ifndef AEGIS_RUNTIME_CUDA_OPS_DEVICE_H
#define AEGIS_RUNTIME_CUDA_OPS_DEVICE_H

#include "runtime/cuda/ops.h"
#include "runtime/cuda/ops_constants.h"

enum {
    STAGING_BUFFERS = 2,
    STAGING_LIMBS = 32 /* a buffer holds this many times N coefficients */
};

typedef struct {
    int64_t *coefficients; /* pinned */
    cudaEvent_t copied;    /* follows the latest copy from it */
} Staging;

/* The CPU back end has its own struct BackendDevice, so this one goes by another name. */
typedef struct {
    const Ring *ring;
    int ordinal;
    cudaStream_t stream;
    ThreadPool *pool;

    Arena arena;
    Constants constants;
    void *constant_block;
    DeviceRing tables;
    uint64_t *scratch; /* on the device; holds nothing between operations */

    Courier courier;   /* {0} unless the plan is split */
    uint64_t *mailbox; /* like the scratch */
    uint64_t mailbox_words;

    Staging staging[STAGING_BUFFERS];
    uint32_t next_staging;
    double *encoder_scratch; /* 2N for each of the pool's threads */

    uint64_t launches;
    cudaError_t error;
    const char *failed_call;
} OpsDevice;

static inline OpsDevice *ops_device(BackendDevice *device) {
    return (OpsDevice *)device;
}

/* Keeps a failure. cudaErrorNotReady is none: an earlier query may have left it behind. */
void ops_note(OpsDevice *device, const char *call, cudaError_t error);

/* Both do nothing once the device has failed. */
#define OPS_CALL(device, function, ...)                                                            \
    ((device)->error ? (void)0 : ops_note((device), #function, function(__VA_ARGS__)))
#define OPS_LAUNCH(device, launcher, job)                                                          \
    ((device)->launches += !(device)->error, OPS_CALL(device, launcher, (job), (device)->stream))

Limbs ops_limbs(const Basis *basis);

/* Those of `basis` that the device holds. A kernel cannot be launched on none. */
Limbs ops_held_limbs(const OpsDevice *device, const Basis *basis);

static inline bool ops_holds_rows(const OpsDevice *device) {
    return device->courier.share.split.kind == SPLIT_COEFFICIENTS;
}

/* For such a device: the whole lift, into its `work`; and the key product of finished digits. */
void ops_split_lift(OpsDevice *device, const LiftJob *lift, const LiftShape *shape);
void ops_split_switch(OpsDevice *device, const SwitchJob *product, const KeySpec *key);

/* The members of BackendOps. */
void cuda_encode(BackendDevice *handle, uint64_t *dst, const Basis *basis, uint32_t rows,
                 uint32_t period, CoefficientSource source, const void *context);
void cuda_combine(BackendDevice *handle, const Basis *basis, Operand dst, const BoundTerm *terms,
                  uint32_t term_count);
void cuda_matmul(BackendDevice *handle, const Basis *basis, uint64_t *dst, const uint64_t *src,
                 Plaintexts plain, uint32_t rows, uint32_t columns, bool accumulate);
void cuda_decompose(BackendDevice *handle, const Basis *basis, const Gadget *gadget,
                    uint64_t *digits, Operand src);
void cuda_key_switch(BackendDevice *handle, const Basis *basis, const KeySpec *key,
                     const uint64_t *key_words, uint64_t *dst, Operand src, const uint64_t *digits,
                     const uint64_t *addend);
void cuda_extend(BackendDevice *handle, const Basis *basis, const Gadget *gadget, uint64_t *dst,
                 Operand src);
void cuda_divide(BackendDevice *handle, const Basis *basis, const Basis *kept, uint64_t *dst,
                 Operand src, const uint64_t *addend);
void cuda_raise(BackendDevice *handle, const Basis *basis, const Basis *raised, uint64_t *dst,
                Operand src);

#endif
