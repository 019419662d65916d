/* Choosing a kernel variant at run time. */
#include "kernels/kernels.h"

#include <stdio.h>
#include <string.h>

#include "base/integers.h"

static bool always(void) {
    return true;
}

#ifdef __x86_64__
/* These builtins also check that the operating system saves the wide registers. */
static bool has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

static bool has_avx512(void) {
    return has_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
}

static bool has_avx512_ifma(void) {
    return has_avx512() && __builtin_cpu_supports("avx512ifma");
}
#endif

static const KernelVariant built_variants[] = {
#ifdef __x86_64__
    {"avx512-ifma", "AVX-512 F, DQ and IFMA", has_avx512_ifma, &avx512_ifma_kernels},
    {"avx512", "AVX-512 F and DQ", has_avx512, &avx512_kernels},
    {"avx2", "AVX2 and FMA", has_avx2, &avx2_kernels},
#endif
    {"portable", "nothing", always, &portable_kernels},
};

const KernelVariant *kernel_variants(uint32_t *count) {
    *count = COUNT_OF(built_variants);
    return built_variants;
}

static void list_supported(const KernelVariant *variants, uint32_t count, char *text, size_t size) {
    size_t used = 0;
    for (uint32_t i = 0; i < count && used < size; i++)
        if (variants[i].supported())
            used += (size_t)snprintf(text + used, size - used, "%s%s", used ? ", " : "",
                                     variants[i].name);
}

Status kernel_variant_choose(const KernelVariant *variants, uint32_t count, const char *name,
                             const KernelVariant **out) {
    char choices[128] = "";
    list_supported(variants, count, choices, sizeof choices);
    for (uint32_t i = 0; i < count; i++) {
        if (name ? strcmp(name, variants[i].name) != 0 : !variants[i].supported())
            continue;
        if (!variants[i].supported())
            return status_error("the %s kernels need %s, which this CPU lacks; use one of: %s",
                                name, variants[i].needs, choices);
        *out = &variants[i];
        return STATUS_OK;
    }
    return status_error("this build has no kernels named '%s'; use one of: %s", name ? name : "",
                        choices);
}
