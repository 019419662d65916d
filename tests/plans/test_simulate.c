/* Timelines worked out by hand. An instruction takes a second, and so does a word within a node. */
#include <stdlib.h>

#include "base/integers.h"
#include "base/json.h"
#include "plans/simulate.h"
#include "tests/plans/sample.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define CODE(...)                                                                                  \
    code_of((Instruction[]){__VA_ARGS__},                                                          \
            sizeof((Instruction[]){__VA_ARGS__}) / sizeof(Instruction))
#define WORK(seconds)                                                                              \
    { OP_CALL, .repeat = (seconds) }
#define SEND(peer, count)                                                                          \
    { OP_SEND, .index = (peer), .words = (count) }
#define RECEIVE(peer, count)                                                                       \
    { OP_RECEIVE, .index = (peer), .words = (count) }
#define GROUP(count)                                                                               \
    { OP_GROUP, .index = (count) }
#define RECORD(event)                                                                              \
    { OP_RECORD, .index = (event) }
#define WAIT(event)                                                                                \
    { OP_WAIT, .index = (event) }
#define LAYER(layer)                                                                               \
    { OP_LAYER, .index = (layer) }

static const Target FLAT = {.name = "flat",
                            .devices_per_node = 64,
                            .links = {[LINK_NODE] = {8, 0}, [LINK_NETWORK] = {2, 0.5}},
                            .prices[WORK_INSTRUCTION] = {1, 1}};

static Code code_of(const Instruction *instructions, uint32_t count) {
    return (Code){arena_copy(scratch_arena(), instructions, count, sizeof *instructions), count};
}

static Plan plan_for(uint32_t devices) {
    static PlanLayer layers[] = {{"first", 1}, {"second", 1}};
    Plan plan = sample_plan();
    plan.routines[0] = (Routine){"work", .code = CODE({.opcode = OP_ENCODE})};
    plan.routine_count = 1;
    plan.layers = layers;
    plan.layer_count = COUNT_OF(layers);
    plan.devices = arena_alloc(scratch_arena(), devices, sizeof *plan.devices);
    plan.device_count = devices;
    for (uint32_t i = 0; i < devices; i++)
        plan.devices[i].event_count = 2;
    return plan;
}

static Simulation simulate(const Plan *plan, const Target *target) {
    Simulation simulation;
    assert_ok(plan_simulate(scratch_arena(), plan, target, NULL, &simulation));
    return simulation;
}

static void assert_device(const Simulation *simulation, uint32_t rank, double busy, double wait,
                          double link) {
    assert_close(simulation->devices[rank].busy_seconds, busy, 1e-12);
    assert_close(simulation->devices[rank].wait_seconds, wait, 1e-12);
    assert_close(simulation->devices[rank].link_seconds, link, 1e-12);
}

/* Device 0 computes until 2 and sends until 5. Device 1 has 5 seconds of work, `meanwhile` of
 * which come before it needs the data. */
static Plan producer_and_consumer(uint32_t meanwhile) {
    Plan plan = plan_for(2);
    plan.devices[0].compute = CODE(WORK(2), RECORD(0), LAYER(0), LAYER(1));
    plan.devices[0].communication = CODE(WAIT(0), SEND(1, 3));
    plan.devices[1].compute =
        CODE(WORK(meanwhile), LAYER(0), WAIT(0), WORK(5 - meanwhile), LAYER(1));
    plan.devices[1].communication = CODE(RECEIVE(0, 3), RECORD(0));
    return plan;
}

TEST(work_hides_a_transfer) {
    Plan plan = producer_and_consumer(0);
    Simulation run = simulate(&plan, &FLAT);
    assert_close(run.seconds, 10, 0);
    assert_all_close(run.layer_seconds, ((double[]){2, 8}), 2, 0);
    assert_device(&run, 0, 2, 0, 3);
    assert_device(&run, 1, 5, 5, 3);

    plan = producer_and_consumer(4);
    run = simulate(&plan, &FLAT);
    assert_close(run.seconds, 6, 0);
    assert_all_close(run.layer_seconds, ((double[]){4, 2}), 2, 0);
    assert_device(&run, 1, 5, 1, 3);
}

TEST(a_send_waits_for_its_receive) {
    Plan plan = plan_for(2);
    plan.devices[0].compute = CODE(WAIT(0), WORK(1));
    plan.devices[0].communication = CODE(SEND(1, 2), RECORD(0));
    plan.devices[1].compute = CODE(WORK(7), RECORD(0));
    plan.devices[1].communication = CODE(WAIT(0), RECEIVE(0, 2));
    Simulation run = simulate(&plan, &FLAT);
    assert_close(run.seconds, 10, 0);
    assert_device(&run, 0, 1, 9, 2);
}

TEST(a_group_is_full_duplex) {
    Plan plan = plan_for(2);
    plan.devices[0].communication = CODE(SEND(1, 3), RECEIVE(1, 4));
    plan.devices[1].communication = CODE(RECEIVE(0, 3), SEND(0, 4));
    assert_close(simulate(&plan, &FLAT).seconds, 7, 0);
    plan.devices[0].communication = CODE(GROUP(2), SEND(1, 3), RECEIVE(1, 4));
    assert_close(simulate(&plan, &FLAT).seconds, 7, 0);
    plan.devices[1].communication = CODE(GROUP(2), SEND(0, 4), RECEIVE(0, 3));
    Simulation run = simulate(&plan, &FLAT);
    assert_close(run.seconds, 4, 0);
    assert_device(&run, 0, 0, 0, 4);
}

static Plan all_to_all(uint32_t devices) {
    Plan plan = plan_for(devices);
    for (uint32_t rank = 0; rank < devices; rank++) {
        Instruction group[2 * PLAN_MAX_DEVICES] = {GROUP(2 * (devices - 1))};
        uint32_t count = 1;
        for (uint32_t peer = 0; peer < devices; peer++) {
            if (peer == rank)
                continue;
            group[count++] = (Instruction)SEND(peer, 1);
            group[count++] = (Instruction)RECEIVE(peer, 1);
        }
        plan.devices[rank].communication = code_of(group, count);
    }
    return plan;
}

TEST(peers_share_a_link_and_latencies_overlap) {
    Target target = FLAT;
    target.links[LINK_NODE].latency = 0.25;
    for (uint32_t devices = 2; devices <= PLAN_MAX_DEVICES; devices++) {
        Plan plan = all_to_all(devices);
        assert_close(simulate(&plan, &target).seconds, devices - 1 + 0.25, 0);
    }
}

TEST(kinds_of_link_work_side_by_side) {
    Target target = FLAT;
    Plan plan = all_to_all(4);
    target.devices_per_node = 2;
    assert_close(simulate(&plan, &target).seconds, 2 * 4 + 0.5, 0);
    target.devices_per_node = 4;
    target.links[LINK_PAIR] = (Link){16, 0};
    assert_close(simulate(&plan, &target).seconds, 2, 0);
}

/* Device 2 sends from 1 to 4, and so is not held up by device 1, which is ready at 10. */
TEST(the_transfer_that_is_ready_first_goes_first) {
    Plan plan = plan_for(3);
    plan.devices[0].communication = CODE(GROUP(2), RECEIVE(1, 2), RECEIVE(2, 3));
    plan.devices[1].compute = CODE(WORK(10), RECORD(0));
    plan.devices[1].communication = CODE(WAIT(0), SEND(0, 2));
    plan.devices[2].compute = CODE(WORK(1), RECORD(0), WAIT(1));
    plan.devices[2].communication = CODE(WAIT(0), SEND(0, 3), RECORD(1));
    Simulation run = simulate(&plan, &FLAT);
    assert_close(run.seconds, 12, 0);
    assert_device(&run, 0, 0, 0, 5);
    assert_device(&run, 2, 1, 3, 3);
}

TEST(a_deadlock_is_an_error) {
    Plan plan = plan_for(2);
    plan.devices[0].communication = CODE(SEND(1, 1), RECEIVE(1, 1));
    plan.devices[1].communication = CODE(SEND(0, 1), RECEIVE(0, 1));
    Simulation run;
    assert_fails_with(plan_simulate(scratch_arena(), &plan, &FLAT, NULL, &run), "never finishes");
}

/* The microsecond at which the device's slice of that many bytes ends. */
static double transfer_end(json_t *root, json_int_t device, json_int_t bytes) {
    json_t *events = json_is_array(root) ? root : json_object_get(root, "traceEvents");
    for (size_t i = 0; i < json_array_size(events); i++) {
        json_t *event = json_array_get(events, i);
        if (json_integer_value(json_object_get(event, "pid")) == device &&
            json_integer_value(json_object_get(json_object_get(event, "args"), "bytes")) == bytes)
            return json_number_value(json_object_get(event, "ts")) +
                   json_number_value(json_object_get(event, "dur"));
    }
    return -1;
}

TEST(a_trace_has_each_transfer) {
    Plan plan = plan_for(2);
    plan.devices[0].communication = CODE(GROUP(3), SEND(1, 2), RECEIVE(1, 4), SEND(1, 3));
    plan.devices[1].communication = CODE(RECEIVE(0, 2), GROUP(2), RECEIVE(0, 3), SEND(0, 4));
    const char *path = scratch_path("trace.json");
    Simulation run;
    assert_ok(plan_simulate(scratch_arena(), &plan, &FLAT, path, &run));
    json_t *root = NULL;
    assert_ok(json_file_read(path, &root));
    for (json_int_t device = 0; device < 2; device++) {
        assert_close(transfer_end(root, device, 16), 2e6, 1);
        assert_close(transfer_end(root, device, 24), 5e6, 1);
        assert_close(transfer_end(root, device, 32), 6e6, 1);
    }
    json_decref(root);
    path = scratch_format("%s/no/trace.json", path);
    assert_fails_with(plan_simulate(scratch_arena(), &plan, &FLAT, path, &run), "trace.json");
}

TEST(the_printout_says_that_it_is_predicted) {
    Plan plan = producer_and_consumer(0);
    Simulation run = simulate(&plan, &FLAT);
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    simulation_print(&plan, &FLAT, &run, out);
    fclose(out);
    assert_contains(text, "predicted, not measured: 10");
    assert_contains(text, "on 2 flat devices");
    assert_contains(text, "5.0000   50.0%       5.0000       3.0000");
    assert_contains(text, "8.0000   80.0%");
    free(text);
}

/* Alone, a device with half of an idle one's speed does 6 seconds of work in 4. */
TEST(idle_devices_of_one_node_lend_their_cores_but_not_to_a_link) {
    Target lending = FLAT;
    lending.lending_gain = 0.5;
    Plan plan = plan_for(2);
    plan.devices[0].compute = CODE(WORK(6));
    assert_close(simulate(&plan, &FLAT).shared_seconds, 6, 1e-12);
    assert_close(simulate(&plan, &lending).shared_seconds, 4, 1e-12);
    assert_close(simulate(&plan, &lending).seconds, 6, 1e-12);
    plan.devices[1].compute = CODE(WORK(6));
    assert_close(simulate(&plan, &lending).shared_seconds, 6, 1e-12);

    plan = producer_and_consumer(0);
    assert_close(simulate(&plan, &lending).shared_seconds, 2 / 1.5 + 3 + 5 / 1.5, 1e-12);
    lending.devices_per_node = 1;
    assert_close(simulate(&plan, &lending).shared_seconds, simulate(&plan, &lending).seconds, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(work_hides_a_transfer),
        cmocka_unit_test(a_send_waits_for_its_receive),
        cmocka_unit_test(a_group_is_full_duplex),
        cmocka_unit_test(peers_share_a_link_and_latencies_overlap),
        cmocka_unit_test(kinds_of_link_work_side_by_side),
        cmocka_unit_test(the_transfer_that_is_ready_first_goes_first),
        cmocka_unit_test(a_deadlock_is_an_error),
        cmocka_unit_test(a_trace_has_each_transfer),
        cmocka_unit_test(the_printout_says_that_it_is_predicted),
        cmocka_unit_test(idle_devices_of_one_node_lend_their_cores_but_not_to_a_link),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
