#include "runtime/cuda/hardware.h"

#include <stdio.h>

#include "base/integers.h"
#include "base/units.h"
#include "runtime/cuda/errors.h"

/* In ascending order. The build embeds PTX for the first, which every later GPU can compile. */
static const uint32_t ARCHITECTURES[] = {CUDA_ARCHITECTURES};

static Status explain_absence(cudaError_t error) {
    int driver = 0;
    cudaDriverGetVersion(&driver);
    if (error == cudaErrorStubLibrary)
        return status_error("libcuda is the toolkit's stub, not an NVIDIA driver; take the stubs "
                            "folder out of LD_LIBRARY_PATH");
    if (error == cudaErrorInsufficientDriver && driver == 0)
        return status_error("no NVIDIA driver is installed");
    if (error == cudaErrorInsufficientDriver)
        return status_error("the NVIDIA driver serves CUDA %d.%d, but this build needs CUDA %d; "
                            "update the driver, or build with an older toolkit",
                            driver / 1000, driver % 1000 / 10, CUDART_VERSION / 1000);
    if (error == cudaErrorNoDevice || error == cudaSuccess)
        return status_error("the NVIDIA driver shows no GPU; check nvidia-smi and "
                            "CUDA_VISIBLE_DEVICES");
    return cuda_status(error, "cudaGetDeviceCount");
}

Status hardware_count_gpus(uint32_t *count) {
    int found = 0;
    cudaError_t error = cudaGetDeviceCount(&found);
    *count = (uint32_t)found;
    return error == cudaSuccess && found > 0 ? STATUS_OK : explain_absence(error);
}

Status hardware_describe(int ordinal, GpuModel *out) {
    struct cudaDeviceProp properties;
    TRY(CUDA(cudaGetDeviceProperties(&properties, ordinal)));
    *out = (GpuModel){.architecture = (uint32_t)(10 * properties.major + properties.minor),
                      .memory_bytes = properties.totalGlobalMem};
    snprintf(out->name, sizeof out->name, "%s", properties.name);
    if (out->architecture >= ARCHITECTURES[0])
        return STATUS_OK;

    char built[16 * COUNT_OF(ARCHITECTURES)];
    for (size_t i = 0, used = 0; i < COUNT_OF(ARCHITECTURES); i++)
        used += (size_t)snprintf(built + used, sizeof built - used, " sm_%u", ARCHITECTURES[i]);
    return status_error("GPU %d (%s) is sm_%u, but this build has kernels for%s and newer; build "
                        "again with CUDA_ARCHS=%u",
                        ordinal, out->name, out->architecture, built, out->architecture);
}

Status hardware_check_memory(int ordinal, uint64_t bytes) {
    size_t available = 0, total = 0;
    TRY(CUDA(cudaSetDevice(ordinal)));
    TRY(CUDA(cudaMemGetInfo(&available, &total)));
    if (bytes > available)
        return status_error("the plan needs %s on GPU %d, but only %s of its %s is free; free "
                            "some, or compile for more devices or fewer tokens",
                            human_bytes(bytes).text, ordinal, human_bytes(available).text,
                            human_bytes(total).text);
    return STATUS_OK;
}
