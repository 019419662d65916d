/* The strategies that cut ciphertexts: limb and coeff do one device's arithmetic, so they must give
 * its response byte for byte; cinnamon has other keys, and must decrypt. */
#include <string.h>

#include "base/integers.h"
#include "runtime/trial.h"
#include "tests/e2e/subject.h"

static const char LINEAR[] = "output x + dense(dense(x, 27), x.width)";
static const char ATTENTION[] = "output norm(x + attend(x, 4, 1, 1))";

/* A run on one device, with its keys, request and response. */
typedef struct {
    Subject subject;
    CompileOptions options;
    Compilation compilation;
    Trial trial;
} Reference;

static void reference_create(const char *source, CompileOptions options, Reference *out) {
    subject_create((Recipe){.source = source}, &out->subject);
    out->options = options;
    options.strategy = STRATEGY_LIMB;
    options.devices = 1;
    subject_compile(&out->subject, options, &out->compilation);
    assert_ok(
        trial_create(&out->compilation.poly.plan, &(RunOptions){.threads = 1}, 1, &out->trial));
    Answer answer;
    assert_ok(trial_run_batch(&out->trial, out->subject.texts, 1, scratch_arena(), &answer));
}

static void reference_release(Reference *reference) {
    trial_destroy(&reference->trial);
    compilation_release(&reference->compilation);
    subject_release(&reference->subject);
}

static size_t ciphertext_bytes(const Ring *ring, const Pairs *item) {
    return ring_words(ring, item->basis.count, 2) * sizeof(uint64_t);
}

static void copy_inputs(const Ring *ring, Server *from, Server *to) {
    assert_int_equal(server_keys(to)->bytes, server_keys(from)->bytes);
    memcpy(server_keys(to)->memory, server_keys(from)->memory, server_keys(from)->bytes);
    const Ciphertexts *request = server_request(from);
    for (uint32_t i = 0; i < request->count; i++)
        memcpy(server_request(to)->items[i].words, request->items[i].words,
               ciphertext_bytes(ring, &request->items[i]));
}

static void check_same_bytes(Reference *reference, Strategy strategy, uint32_t devices) {
    CompileOptions options = reference->options;
    options.strategy = strategy;
    options.devices = devices;
    Compilation compilation;
    subject_compile(&reference->subject, options, &compilation);
    const Plan *plan = &compilation.poly.plan;
    Server *server;
    assert_ok(server_create(plan, &(RunOptions){.threads = 1, .poison = true}, 1, &server));
    copy_inputs(&plan->ring, reference->trial.server, server);
    assert_ok(server_run(server));
    const Ciphertexts *expected = server_response(reference->trial.server);
    for (uint32_t i = 0; i < expected->count; i++)
        assert_true(!memcmp(server_response(server)->items[i].words, expected->items[i].words,
                            ciphertext_bytes(&plan->ring, &expected->items[i])));
    RunStats stats;
    assert_ok(server_report(server, &stats));
    for (uint32_t rank = 0; rank < devices; rank++) {
        const DeviceStatistics *counted = &compilation.statistics.devices[rank];
        assert_int_equal(stats.devices[rank].sent_bytes, counted->total.sent_bytes);
        assert_int_equal(stats.devices[rank].peak_bytes, device_peak_bytes(counted));
    }
    server_destroy(server);
    compilation_release(&compilation);
}

TEST(linear_layers_give_one_devices_bytes) {
    static const uint32_t COUNTS[] = {2, 3, 4, 5, 8, 16};
    for (Hoisting hoisting = HOIST_AUTO; hoisting <= HOIST_OFF; hoisting++) {
        Reference reference;
        reference_create(source_of(5, 19, 16, LINEAR), (CompileOptions){.hoisting = hoisting},
                         &reference);
        for (size_t i = 0; i < COUNT_OF(COUNTS); i++) {
            check_same_bytes(&reference, STRATEGY_LIMB, COUNTS[i]);
            check_same_bytes(&reference, STRATEGY_COEFF, COUNTS[i]);
        }
        reference_release(&reference);
    }
}

/* Their plaintexts have fewer words than a limb has rows. */
TEST(short_plaintexts_give_one_devices_bytes) {
    Reference reference;
    reference_create(source_of(3, 6, 2, "output x + ffn(x, 4)"), (CompileOptions){0}, &reference);
    check_same_bytes(&reference, STRATEGY_COEFF, 3);
    check_same_bytes(&reference, STRATEGY_LIMB, reference.compilation.params.ring.prime_count);
    reference_release(&reference);
}

TEST(attention_and_bootstraps_give_one_devices_bytes) {
    Reference reference;
    reference_create(source_of(3, 4, 4, ATTENTION), (CompileOptions){0}, &reference);
    assert_true(reference.compilation.statistics.total.bootstraps > 0);
    for (uint32_t devices = 2; devices <= 4; devices++) {
        check_same_bytes(&reference, STRATEGY_LIMB, devices);
        check_same_bytes(&reference, STRATEGY_COEFF, devices);
    }
    reference_release(&reference);
}

static uint32_t count_scatters(const Plan *plan) {
    uint32_t count = 0;
    for (const Routine *routine = plan->routines; routine < plan->routines + plan->routine_count;
         routine++)
        for (uint32_t i = 0; i < routine->code.count; i++)
            count += routine->code.instructions[i].opcode == OP_SCATTER;
    return count;
}

/* Returns how many sums of rotations are aggregated. */
static uint32_t check_cinnamon(const Subject *subject, CompileOptions options, double tolerance) {
    Compilation limb, cinnamon;
    options.strategy = STRATEGY_LIMB;
    subject_compile(subject, options, &limb);
    options.strategy = STRATEGY_CINNAMON;
    subject_compile(subject, options, &cinnamon);
    uint32_t scatters = count_scatters(&cinnamon.poly.plan);
    assert_true(cinnamon.statistics.total.sent_bytes < limb.statistics.total.sent_bytes);
    check_encrypted(subject, &cinnamon, 1, tolerance);
    compilation_release(&limb);
    compilation_release(&cinnamon);
    return scatters;
}

TEST(cinnamon_aggregates_a_narrowing_layer) {
    Subject subject;
    subject_create((Recipe){.source = source_of(5, 500, 64, "output dense(x, 40)")}, &subject);
    for (uint32_t devices = 2; devices <= 4; devices++)
        assert_true(check_cinnamon(&subject, (CompileOptions){.devices = devices}, 5e-5) > 0);
    subject_release(&subject);
}

/* A bootstrap has enough giant steps to aggregate on twice the toy ring, without hoisting. */
TEST(cinnamon_runs_attention_and_bootstraps) {
    Subject subject;
    subject_create((Recipe){.source = source_of(3, 4, 4, ATTENTION)}, &subject);
    for (uint32_t devices = 2; devices <= 4; devices++) {
        CompileOptions options = {.params = resized_ring("toy", 11), .devices = devices};
        uint32_t hoisted = check_cinnamon(&subject, options, 1e-2);
        options.hoisting = HOIST_OFF;
        assert_true(check_cinnamon(&subject, options, 1e-2) > hoisted);
    }
    subject_release(&subject);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(linear_layers_give_one_devices_bytes),
        cmocka_unit_test(short_plaintexts_give_one_devices_bytes),
        cmocka_unit_test(attention_and_bootstraps_give_one_devices_bytes),
        cmocka_unit_test(cinnamon_aggregates_a_narrowing_layer),
        cmocka_unit_test(cinnamon_runs_attention_and_bootstraps),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
