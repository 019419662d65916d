/* The kernel's own account of the memory that holds secrets. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "runtime/client/secret.h"
#include "tests/runtime/toy_plan.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

/* The VmFlags line of the mapping around `address`; "" if there is none. */
static const char *flags_at(uintptr_t address) {
    FILE *maps = fopen("/proc/self/smaps", "r");
    assert_non_null(maps);
    const char *flags = "";
    char line[4096];
    for (bool inside = false; fgets(line, sizeof line, maps);) {
        char *end;
        uintptr_t first = strtoull(line, &end, 16);
        if (*end == '-')
            inside = first <= address && address < strtoull(end + 1, NULL, 16);
        if (inside && strncmp(line, "VmFlags:", strlen("VmFlags:")) == 0)
            flags = scratch_format("%s", line);
    }
    assert_int_equal(fclose(maps), 0);
    return flags;
}

/* The sanitizers make mlock do nothing. */
static bool can_lock(void) {
    struct rlimit limit;
    return !getenv("AEGIS_SANITIZED") && getrlimit(RLIMIT_MEMLOCK, &limit) == 0 &&
           limit.rlim_cur >= 65536;
}

TEST(secrets_are_locked_left_out_of_core_dumps_and_given_back) {
    const Plan *plan = toy_plan(1, 1);
    Host host;
    Secret secret;
    assert_ok(host_create(&plan->ring, 1, &host));
    assert_ok(secret_generate(&plan->ring, plan->client_id, &secret));
    void *words = secret_words_create(&plan->ring, 1);
    const uintptr_t places[] = {(uintptr_t)secret.coefficients, (uintptr_t)secret.seal_key,
                                (uintptr_t)words};
    for (size_t i = 0; i < 3; i++) {
        assert_contains(flags_at(places[i]), " dd ");
        if (can_lock())
            assert_contains(flags_at(places[i]), " lo ");
    }
    secret_destroy(&secret);
    secret_words_destroy(words);
    for (size_t i = 0; i < 3; i++)
        assert_null(strstr(flags_at(places[i]), " dd "));
    host_destroy(&host);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(secrets_are_locked_left_out_of_core_dumps_and_given_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
