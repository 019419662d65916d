/* Groups of transfers, in the verifier, files, listings and statistics. */
#include "base/integers.h"
#include "plans/plan_file.h"
#include "plans/statistics.h"
#include "plans/verify.h"
#include "tests/plans/sample.h"
#include "tests/support/check.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

#define GROUP(count) ((Instruction){OP_GROUP, .index = (count)})
#define SEND(peer, at, count)                                                                      \
    ((Instruction){OP_SEND, .index = (peer), .src = in_frame((at)*N, 0), .words = (count)*N})
#define RECEIVE(peer, at, count)                                                                   \
    ((Instruction){OP_RECEIVE, .index = (peer), .dst = in_frame((at)*N, 0), .words = (count)*N})
#define TALK(plan, device, ...)                                                                    \
    do {                                                                                           \
        const Instruction added[] = {__VA_ARGS__};                                                 \
        for (size_t at = 0; at < COUNT_OF(added); at++)                                            \
            append(&(plan).devices[device].communication, added[at]);                              \
    } while (0)

static void append(Code *code, Instruction op) {
    code->instructions = arena_grow(scratch_arena(), code->instructions, code->count, sizeof op);
    code->instructions[code->count++] = op;
}

/* Device 0 stores the response from words 0 to 4N, and nothing else happens. */
static Plan quiet_plan(uint32_t device_count) {
    Plan plan = sample_plan();
    plan.device_count = device_count;
    plan.devices = arena_alloc(scratch_arena(), device_count, sizeof(DeviceProgram));
    for (uint32_t i = 0; i < device_count; i++)
        plan.devices[i].arena_words = 1000 * N;
    append(&plan.devices[0].compute,
           (Instruction){OP_STORE, .basis = BASIS_01, .src = in_frame(0, 2)});
    return plan;
}

static Plan swapping_plan(void) {
    Plan plan = quiet_plan(2);
    TALK(plan, 0, GROUP(3), SEND(1, 10, 2), SEND(1, 11, 3), RECEIVE(1, 20, 4));
    TALK(plan, 1, GROUP(3), SEND(0, 10, 4), RECEIVE(0, 20, 2), RECEIVE(0, 22, 3));
    return plan;
}

static void assert_change_fails(uint32_t device, uint32_t at, Instruction op, const char *part) {
    Plan plan = swapping_plan();
    plan.devices[device].communication.instructions[at] = op;
    assert_fails_with(plan_verify(&plan), part);
}

TEST(a_group_holds_only_transfers) {
    assert_change_fails(0, 0, GROUP(0), "needs index");
    assert_change_fails(0, 0, GROUP(4), "(group): holds 4 transfers, but the stream ends after 3");
    assert_change_fails(0, 0, GROUP(UINT32_MAX - 1), "but the stream ends");
    assert_change_fails(0, 0, GROUP(UINT32_MAX), "does not exist");
    assert_change_fails(0, 2, GROUP(1), "instruction 2 is neither a send nor a receive");
    Plan plan = swapping_plan();
    append(&plan.devices[1].compute, GROUP(1));
    assert_fails_with(plan_verify(&plan), "cannot stand in a compute stream");
}

TEST(a_receive_has_its_memory_to_itself) {
    assert_change_fails(0, 3, RECEIVE(1, 13, 4), "instructions 2 and 3 share memory");
    assert_change_fails(0, 3, RECEIVE(1, 7, 4), "instructions 3 and 1 share memory");
    assert_change_fails(1, 3, RECEIVE(0, 21, 3), "instructions 2 and 3 share memory");
    assert_change_fails(0, 3, RECEIVE(1, 3, 4), "races with instruction 3");
}

TEST(members_match_in_order) {
    assert_change_fails(0, 1, SEND(1, 10, 3),
                        "instruction 1 (send): sends 3072 words, but instruction 2 of device 1");
    assert_change_fails(1, 1, RECEIVE(0, 10, 2), "sends 3072 words");
    Plan plan = swapping_plan();
    plan.devices[1].communication = (Code){0};
    TALK(plan, 1, RECEIVE(0, 20, 2), SEND(0, 20, 4));
    assert_fails_with(plan_verify(&plan), "instruction 2 (send): deadlock");
    TALK(plan, 1, RECEIVE(0, 20, 3));
    assert_ok(plan_verify(&plan));
}

TEST(groups_are_stored_listed_and_counted) {
    Plan written = swapping_plan(), plan;
    written.target_name = "a100";
    assert_ok(plan_write(&written, scratch_path("groups.plan")));
    assert_ok(plan_read(scratch_arena(), scratch_path("groups.plan"), &plan));
    assert_contains(plan_listing(&plan), "for \"a100\"");
    assert_contains(plan_listing(&plan), "     0  group of 3\n"
                                         "     1    send device 1 @10N words=2N\n");
    PlanStatistics statistics;
    assert_ok(plan_statistics(scratch_arena(), &plan, &statistics));
    assert_int_equal(statistics.devices[0].total.sent_bytes, 5 * N * 8);
    assert_int_equal(statistics.total.sent_bytes, 9 * N * 8);
}

TEST(rounds_among_the_most_devices) {
    const uint32_t count = PLAN_MAX_DEVICES;
    Plan plan = quiet_plan(count);
    for (uint32_t round = 1; round < count; round++)
        for (uint32_t i = 0; i < count; i++)
            TALK(plan, i, GROUP(2), SEND((i + round) % count, 10, 1),
                 RECEIVE((i + count - round) % count, 10 + round, 1));
    assert_ok(plan_verify(&plan));
    plan.devices[count - 1].communication.count -= 3;
    assert_fails_with(plan_verify(&plan), "deadlock");
}

enum {
    DEVICES = 3,
    TRANSFERS = 5
};

/* A transfer follows those in earlier steps of either of its devices. A cycle is a deadlock. */
static bool has_cycle(int order[TRANSFERS][TRANSFERS]) {
    for (int via = 0; via < TRANSFERS; via++)
        for (int a = 0; a < TRANSFERS; a++)
            for (int b = 0; b < TRANSFERS; b++)
                order[a][b] |= order[a][via] && order[via][b];
    for (int a = 0; a < TRANSFERS; a++)
        if (order[a][a])
            return true;
    return false;
}

/* Each transfer has a link of its own, and a random one of three steps at each end. */
static bool talk_at_random(Plan *plan, TestRandom *random) {
    int order[TRANSFERS][TRANSFERS] = {{0}};
    for (uint32_t device = 0; device < DEVICES; device++) {
        int steps[TRANSFERS];
        for (uint32_t t = 0; t < TRANSFERS; t++) {
            bool involved = t / 2 == device || (t / 2 + 1 + t % 2) % DEVICES == device;
            steps[t] = involved ? (int)random_below(random, 3) : -1;
        }
        Code *code = &plan->devices[device].communication;
        for (int step = 0; step < 3; step++) {
            uint32_t group = code->count;
            append(code, GROUP(0));
            for (uint32_t t = 0; t < TRANSFERS; t++) {
                if (steps[t] != step)
                    continue;
                append(code, t / 2 == device ? SEND((t / 2 + 1 + t % 2) % DEVICES, 10, 1)
                                             : RECEIVE(t / 2, 20 + t, 1));
                code->instructions[group].index++;
                for (uint32_t later = 0; later < TRANSFERS; later++)
                    order[t][later] |= steps[later] > step;
            }
            code->count -= code->instructions[group].index == 0;
        }
    }
    return has_cycle(order);
}

TEST(deadlock_matches_a_search_for_cycles) {
    TestRandom random = {3};
    int stuck = 0;
    for (int trial = 0; trial < 500; trial++) {
        Plan plan = quiet_plan(DEVICES);
        bool deadlocks = talk_at_random(&plan, &random);
        stuck += deadlocks;
        if (deadlocks)
            assert_fails_with(plan_verify(&plan), "deadlock");
        else
            assert_ok(plan_verify(&plan));
    }
    assert_in_range(stuck, 50, 450);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_group_holds_only_transfers),
        cmocka_unit_test(a_receive_has_its_memory_to_itself),
        cmocka_unit_test(members_match_in_order),
        cmocka_unit_test(groups_are_stored_listed_and_counted),
        cmocka_unit_test(rounds_among_the_most_devices),
        cmocka_unit_test(deadlock_matches_a_search_for_cycles),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
