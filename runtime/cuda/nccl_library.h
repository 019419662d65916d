/* NCCL, loaded at run time. The few declarations needed are repeated here, so that neither a build
 * nor a run on one GPU needs NCCL. Where nccl.h exists, the build checks them against it. */
#ifndef AEGIS_RUNTIME_CUDA_NCCL_LIBRARY_H
#define AEGIS_RUNTIME_CUDA_NCCL_LIBRARY_H

#include <cuda_runtime_api.h>
#include <limits.h>

#include "base/status.h"

enum {
    NCCL_OK = 0,
    NCCL_IN_PROGRESS = 7,
    NCCL_UINT64 = 5,
    NCCL_OLDEST_VERSION = 21800
};

typedef struct ncclComm *NcclComm;

typedef struct {
    char bytes[128];
} NcclId;

/* ncclConfig_t as of NCCL 2.14. Later releases take defaults for the fields that they added. */
typedef struct {
    size_t size;
    unsigned magic, version;
    int blocking;
    int cluster_size; /* of NCCL 2.17, in what was padding; INT_MIN means the default */
} NcclConfig;

#define NCCL_NON_BLOCKING_CONFIG                                                                   \
    { sizeof(NcclConfig), 0xcafebeef, 21400, 0, INT_MIN }

typedef struct {
    int version; /* 22809 for 2.28.9 */
    const char *(*error_string)(int result);
    int (*unique_id)(NcclId *id);
    int (*init_rank)(NcclComm *comm, int rank_count, NcclId id, int rank, NcclConfig *config);
    int (*async_error)(NcclComm comm, int *result);
    int (*abort)(NcclComm comm);
    int (*group_start)(void);
    int (*group_end)(void);
    int (*send)(const void *buffer, size_t count, int type, int peer, NcclComm comm,
                cudaStream_t stream);
    int (*receive)(void *buffer, size_t count, int type, int peer, NcclComm comm,
                   cudaStream_t stream);
} Nccl;

/* Takes the file that AEGIS_NCCL_LIBRARY names, or else libnccl.so.2. It stays loaded, because its
 * threads may outlive a communicator. */
MUST_USE Status nccl_load(Nccl *out);

/* NCCL_IN_PROGRESS is no failure. */
MUST_USE Status nccl_status(const Nccl *nccl, int result);

#endif
