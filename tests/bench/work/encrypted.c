/* Runs a plan in the server, with real keys, on complex slots whose parts are uniform in [-1, 1].
 */
#include <complex.h>

#include "base/units.h"
#include "plans/security.h"
#include "runtime/client/rlwe.h"
#include "runtime/trial.h"
#include "tests/bench/work/work_plan.h"
#include "tests/support/random.h"

typedef struct {
    double *real, *imaginary;
} Slots;

typedef struct {
    Arena arena;
    Plan plan;
    Trial trial;
    uint32_t slot_count;
    Slots operands[2], result;
} Experiment;

static Status slots_create(Experiment *experiment, Slots *slots) {
    ARENA_NEW(&experiment->arena, slots->real, experiment->slot_count);
    ARENA_NEW(&experiment->arena, slots->imaginary, experiment->slot_count);
    return STATUS_OK;
}

static double complex slot(Slots slots, uint32_t index) {
    return slots.real[index] + slots.imaginary[index] * I;
}

static Status encrypt_operands(Experiment *experiment) {
    Client *client = &experiment->trial.client;
    Ciphertexts *request = server_request(experiment->trial.server);
    TestRandom random = {1};
    for (uint32_t i = 0; i < request->count; i++) {
        Slots *slots = &experiment->operands[i];
        TRY(slots_create(experiment, slots));
        for (uint32_t j = 0; j < experiment->slot_count; j++) {
            slots->real[j] = random_uniform(&random, -1, 1);
            slots->imaginary[j] = random_uniform(&random, -1, 1);
        }
        if (!encoder_encode(&client->encoder, experiment->slot_count, slots->real, slots->imaginary,
                            0, client->packing->inputs->scale, client->scratch,
                            client->coefficients))
            return status_error("the scale is too large to encode at");
        TRY(rlwe_encrypt(client->host, client->secret->coefficients, client->coefficients,
                         &request->items[i]));
    }
    return STATUS_OK;
}

static Status time_runs(Experiment *experiment, uint32_t runs, double *seconds) {
    Server *server = experiment->trial.server;
    Cut *cuts;
    uint32_t cut_count;
    TRY(cuts_after_layers(&experiment->arena, &experiment->plan, &cuts, &cut_count));
    if (cut_count <= LAYER_WORK)
        return status_error("the plan cannot be stopped around its work");
    for (uint32_t run = 0; run < runs; run++) {
        TRY(server_start_batch(server));
        TRY(server_run_to(server, &cuts[LAYER_LOAD]));
        double start = clock_seconds();
        TRY(server_run_to(server, &cuts[LAYER_WORK]));
        seconds[run] = clock_seconds() - start;
        TRY(server_run_to(server, NULL));
    }
    return STATUS_OK;
}

static Status decrypt_result(Experiment *experiment) {
    Client *client = &experiment->trial.client;
    TRY(slots_create(experiment, &experiment->result));
    TRY(rlwe_decrypt(client->host, client->secret->coefficients,
                     server_response(experiment->trial.server)->items, 2 * experiment->slot_count,
                     client->scratch));
    encoder_decode(&client->encoder, experiment->slot_count, client->scratch,
                   experiment->result.real, experiment->result.imaginary);
    return STATUS_OK;
}

static double complex expected_slot(const Experiment *experiment, Work work, uint32_t index) {
    const Slots *x = experiment->operands;
    if (work == WORK_ROTATE)
        return slot(x[0], (index + ROTATION_STEP) % experiment->slot_count);
    return work == WORK_MULTIPLY ? slot(x[0], index) * slot(x[1], index) : slot(x[0], index);
}

static double precision_bits(const Experiment *experiment, Work work) {
    double sum = 0, scale = experiment->plan.packing.output.scale;
    for (uint32_t j = 0; j < experiment->slot_count; j++)
        sum += cabs(slot(experiment->result, j) / scale - expected_slot(experiment, work, j));
    return -log2(sum / experiment->slot_count);
}

static json_t *switching_shape(const Ring *ring) {
    const KeySpec *key = ring->keys;
    return json_pack("{s:i, s:i, s:i}", "limbs", (int)ring->bases[key->basis].count,
                     "special_limbs", (int)ring->gadgets[key->gadget].special_count, "digits",
                     (int)key_digits(ring, key, NULL));
}

static json_t *bootstrap_shape(const Ring *ring, uint32_t levels_left) {
    Security security = security_assess(ring);
    return json_pack("{s:i, s:f, s:b, s:o}", "levels_left", (int)levels_left, "log_pq",
                     security.log_pq, "secure", security.secure, "params", json_text(ring->name));
}

static Status run_experiment(Experiment *experiment, const Assignment *assignment, double *seconds,
                             json_t *report) {
    const Ring *ring = &experiment->plan.ring;
    uint32_t levels_left;
    TRY(work_plan_create(&experiment->arena, assignment, &experiment->plan, &levels_left));
    experiment->slot_count = ring_degree(ring) / 2;
    RunOptions options = {.threads = 1, .profile = assignment->profile ? stderr : NULL};
    TRY(trial_create(&experiment->plan, &options, assignment->runs, &experiment->trial));
    TRY(encrypt_operands(experiment));
    TRY(time_runs(experiment, assignment->runs, seconds));
    TRY(decrypt_result(experiment));

    RunStats stats;
    TRY(server_report(experiment->trial.server, &stats));
    json_object_set_new(report, "kernels", json_string(stats.kernels));
    json_object_set_new(report, "bits", json_finite(precision_bits(experiment, assignment->work)));
    json_object_update_new(report, assignment->work == WORK_BOOTSTRAP
                                       ? bootstrap_shape(ring, levels_left)
                                       : switching_shape(ring));
    return STATUS_OK;
}

Status measure_plan(const Assignment *assignment, double *seconds, json_t *report) {
    Experiment experiment = {0};
    Status status = run_experiment(&experiment, assignment, seconds, report);
    trial_destroy(&experiment.trial);
    arena_release(&experiment.arena);
    return status;
}
