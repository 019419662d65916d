#include "runtime/cuda/nccl_library.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#include "base/integers.h"

#if __has_include(<nccl.h>)
#include <nccl.h>
#endif
#if NCCL_VERSION_CODE >= 21800
_Static_assert((int)ncclSuccess == NCCL_OK && (int)ncclInProgress == NCCL_IN_PROGRESS &&
                   (int)ncclUint64 == NCCL_UINT64 && sizeof(ncclUniqueId) == sizeof(NcclId) &&
                   offsetof(ncclConfig_t, blocking) == offsetof(NcclConfig, blocking) &&
                   offsetof(ncclConfig_t, cgaClusterSize) == offsetof(NcclConfig, cluster_size),
               "nccl_library.h disagrees with nccl.h");
#endif

/* `function` is the address of a function pointer. */
static Status find(void *library, const char *name, void *function) {
    void *address = dlsym(library, name);
    if (!address)
        return status_error("it has no %s, so it is not NCCL", name);
    memcpy(function, (const void *)&address, sizeof address);
    return STATUS_OK;
}

static Status check_version(void *library, int *version) {
    int (*get_version)(int *) = NULL;
    TRY(find(library, "ncclGetVersion", (void *)&get_version));
    get_version(version);
    /* Releases before 2.9 had one digit fewer. */
    int unit = *version < 10000 ? 1000 : 10000;
    if (*version < NCCL_OLDEST_VERSION || *version / unit != 2)
        return status_error("it is NCCL %d.%d.%d, but 2.%d or a later 2.x is needed",
                            *version / unit, *version % unit / 100, *version % 100,
                            NCCL_OLDEST_VERSION % 10000 / 100);
    return STATUS_OK;
}

static Status bind(void *library, Nccl *nccl) {
    const struct {
        const char *name;
        void *function;
    } symbols[] = {
        {"ncclGetErrorString", (void *)&nccl->error_string},
        {"ncclGetUniqueId", (void *)&nccl->unique_id},
        {"ncclCommInitRankConfig", (void *)&nccl->init_rank},
        {"ncclCommGetAsyncError", (void *)&nccl->async_error},
        {"ncclCommAbort", (void *)&nccl->abort},
        {"ncclGroupStart", (void *)&nccl->group_start},
        {"ncclGroupEnd", (void *)&nccl->group_end},
        {"ncclSend", (void *)&nccl->send},
        {"ncclRecv", (void *)&nccl->receive},
    };
    TRY(check_version(library, &nccl->version));
    for (size_t i = 0; i < COUNT_OF(symbols); i++)
        TRY(find(library, symbols[i].name, symbols[i].function));
    return STATUS_OK;
}

Status nccl_load(Nccl *out) {
    *out = (Nccl){0};
    const char *path = getenv("AEGIS_NCCL_LIBRARY");
    if (!path || !*path)
        path = "libnccl.so.2";
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return status_error("several GPUs need NCCL, which did not load (%s); install it, or name "
                            "its file in AEGIS_NCCL_LIBRARY",
                            dlerror());
    return status_context(bind(library, out), "%s", path);
}

Status nccl_status(const Nccl *nccl, int result) {
    if (result == NCCL_OK || result == NCCL_IN_PROGRESS)
        return STATUS_OK;
    return status_error("NCCL error %d (%s); NCCL_DEBUG=WARN shows more", result,
                        nccl->error_string(result));
}
