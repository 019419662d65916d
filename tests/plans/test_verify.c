#include <math.h>
#include <string.h>

#include "plans/verify.h"
#include "tests/plans/sample.h"
#include "tests/support/check.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"

/* Each applies a change to a fresh sample, named `plan`. */
#define REJECTS(message, ...)                                                                      \
    do {                                                                                           \
        Plan plan = sample_plan();                                                                 \
        __VA_ARGS__;                                                                               \
        assert_fails_with(plan_verify(&plan), message);                                            \
    } while (0)
#define ACCEPTS(...)                                                                               \
    do {                                                                                           \
        Plan plan = sample_plan();                                                                 \
        __VA_ARGS__;                                                                               \
        assert_ok(plan_verify(&plan));                                                             \
    } while (0)

#define ROTATE(i) plan.routines[0].code.instructions[i]
#define LINEAR(i) plan.routines[1].code.instructions[i]
#define COMPUTE(device, i) plan.devices[device].compute.instructions[i]
#define TRANSFER(device, i) plan.devices[device].communication.instructions[i]
#define TERM(i) COMPUTE(1, 2).terms[i]

static void swap(Instruction *a, Instruction *b) {
    Instruction kept = *a;
    *a = *b;
    *b = kept;
}

TEST(errors_say_where) {
    ACCEPTS((void)0);
    REJECTS("routine 0 (rotate): instruction 2 (key_switch, line 7): key 3 does not exist",
            ROTATE(2).index = 3);
    REJECTS("device 1, compute stream: instruction 2 (combine): term 4: scalar 0.5",
            TERM(4).scalar = 0.5);
}

TEST(outline) {
    REJECTS("0 devices", plan.device_count = 0);
    REJECTS("65 devices", plan.device_count = 65);
    REJECTS("has no name", plan.source_name = NULL);
    REJECTS("layer 1 needs", plan.layers[1].work = NAN);
    REJECTS("arena takes more", plan.devices[0].arena_words = UINT64_MAX);
    REJECTS("frame takes more", plan.routines[0].frame_words = UINT64_MAX);
    REJECTS("parameter 1 takes more", plan.routines[0].parameters[1].words = UINT64_MAX);
    REJECTS("1025 parameters", plan.routines[0].parameter_count = 1025);
}

TEST(ring) {
    REJECTS("log_n is 9", plan.ring.log_n = 9);
    REJECTS("log_n is 18", plan.ring.log_n = 18);
    REJECTS("129 primes", plan.ring.prime_count = 129);
    REJECTS("is not a prime", plan.ring.primes[1] = UINT64_C(12289) * 40961);
    REJECTS("is not a prime", plan.ring.primes[1] = 7681);
    REJECTS("is not a prime", plan.ring.primes[1] = 1);
    REJECTS("is not a prime", plan.ring.primes[1] = UINT64_C(4179340454199820289));
    REJECTS("primes 0 and 1 are equal", plan.ring.primes[1] = 12289);
    REJECTS("exceeds N", plan.ring.sparse_weight = 1025);
    REJECTS("needs a sparse secret", plan.ring.sparse_weight = 0);
    REJECTS("basis 1: has 0 limbs", plan.ring.bases[1].count = 0);
    REJECTS("do not ascend", plan.ring.bases[1].primes[1] = 0);
    REJECTS("prime 6 does not exist", plan.ring.bases[1].primes[1] = 6);
    REJECTS("not among the ring's", plan.ring.gadgets[0].special_count = UINT32_MAX);
    REJECTS("0 digits", plan.ring.gadgets[0].digit_count = 0);
    REJECTS("digit 1 is empty", plan.ring.gadgets[0].digit_end[1] = 2);
    REJECTS("above every digit", plan.ring.gadgets[0].digit_end[1] = 5);
    REJECTS("key 0: unknown kind", plan.ring.keys[0].kind = 99);
    REJECTS("step 1 is out", plan.ring.keys[0].step = 1);
    REJECTS("step 0 is out", plan.ring.keys[1].step = 0);
    REJECTS("step 512 is out", plan.ring.keys[1].step = 512);
    REJECTS("gadget 2 does not exist", plan.ring.keys[1].gadget = 2);
    REJECTS("basis 6 does not exist", plan.ring.keys[1].basis = 6);
    REJECTS("do not cover", plan.ring.keys[1].gadget = 1);
}

TEST(packing) {
    REJECTS("powers of two", plan.packing.layout.batch = 3);
    REJECTS("512 slots", plan.packing.layout.batch = 128);
    REJECTS("512 slots", plan.packing.layout.batch = 1U << 31);
    REJECTS("do not suit 5 tokens", plan.packing.layout.tokens = 5);
    REJECTS("layout takes 2", plan.packing.inputs[0].count = 3);
    REJECTS("input 1: basis 6", plan.packing.inputs[1].basis = 6);
    REJECTS("scale nan", plan.packing.inputs[1].scale = NAN);
    REJECTS("span 8", plan.packing.inputs[1].span = 8);
    REJECTS("input 2: unknown kind", plan.packing.inputs[2].kind = 99);
    REJECTS("is empty", plan.packing.inputs[0].low = NAN);
    REJECTS("feature 2 is outside", plan.packing.inputs[0].features.width = 2);
    REJECTS("do not fit", plan.packing.inputs[0].features.width = 5);
    REJECTS("has width 4", plan.packing.inputs[1] = plan.packing.inputs[0],
            plan.packing.inputs[1].features.width = 4);
    REJECTS("no input holds features", plan.packing.input_count = 0);
    REJECTS("output: scale 0", plan.packing.output.scale = 0);
    REJECTS("output: the feature map is empty", plan.packing.output.features.groups = 0);
}

TEST(tables_and_encodings) {
    REJECTS("table 0: unknown kind", plan.tables[0].kind = TABLE_KIND_COUNT);
    REJECTS("period 3", plan.tables[0].period = 3);
    REJECTS("period 1024", plan.tables[0].period = 1024);
    REJECTS("no blocks or no rows", plan.tables[0].rows = 0);
    REJECTS("not a finite", ((double *)plan.tables[0].values)[7] = NAN);
    REJECTS("not a finite", ((float *)plan.tables[2].diagonals.weights)[7] = -INFINITY);
    REJECTS("exponent 2048", ((uint32_t *)plan.tables[1].exponents)[3] = 2048);
    REJECTS("3 blocks, but", plan.tables[2].blocks = 3);
    REJECTS("inputs: feature 3", plan.tables[2].diagonals.in_width = 3);
    REJECTS("outputs: feature -2", ((int32_t *)plan.tables[2].diagonals.out_feature)[1] = -2);
    REJECTS("has no data", plan.tables[2].diagonals.weights = NULL);
    ACCEPTS(plan.tables[2].diagonals.weights = NULL, plan.shape_only = true);
    REJECTS("encoding 0: table 3", plan.encodings[0].table = 3);
    REJECTS("encoding 0: basis 6", plan.encodings[0].basis = 6);
    REJECTS("block 1 is outside", plan.encodings[0].block = 1);
    REJECTS("cannot be per_call", plan.encodings[0].per_call = true);
    REJECTS("has no rows", plan.encodings[0].rows = 0);
    REJECTS("past 2^31", plan.encodings[0].first_row = INT32_MAX);
    REJECTS("shift_every", plan.encodings[0].shift_every = 0);
    REJECTS("not finite", plan.encodings[0].scale = INFINITY);
    REJECTS("reaches 2^62", plan.encodings[0].scale = 0x1p59);
    ACCEPTS(plan.encodings[0].scale = 0x1.fp58);
}

TEST(fields_and_indices) {
    REJECTS("unknown opcode", ROTATE(0).opcode = OP_COUNT);
    REJECTS("cannot stand in a routine", ROTATE(0) = COMPUTE(0, 0));
    REJECTS("cannot stand in a routine", ROTATE(0) = COMPUTE(0, 4));
    REJECTS("cannot stand in a compute stream", COMPUTE(0, 0) = TRANSFER(0, 1));
    REJECTS("cannot stand in a communication stream", TRANSFER(0, 0) = COMPUTE(0, 0));
    REJECTS("takes no rows", ROTATE(0).rows = 1);
    REJECTS("takes no index", COMPUTE(1, 2).index = 1);
    REJECTS("takes no basis", COMPUTE(1, 1).basis = 1);
    REJECTS("needs src", ROTATE(0).src = (Ref){0});
    REJECTS("needs repeat", LINEAR(2).repeat = 0);
    REJECTS("needs columns", LINEAR(1).columns = 0);
    REJECTS("needs words", TRANSFER(0, 1).words = 0);
    REJECTS("basis 6 does not exist", ROTATE(0).basis = 6);
    REJECTS("basis 6 does not exist", ROTATE(3).index = 6);
    REJECTS("gadget 2 does not exist", ROTATE(0).index = 2);
    REJECTS("encoding 3 does not exist", LINEAR(0).index = 3);
    REJECTS("request 6 does not exist", COMPUTE(0, 0).index = 6);
    REJECTS("response 1 does not exist", COMPUTE(0, 8).index = 1);
    REJECTS("routine 2 does not exist", COMPUTE(0, 2).index = 2);
    REJECTS("device 2 does not exist", TRANSFER(0, 1).index = 2);
    REJECTS("event 2 does not exist", COMPUTE(0, 6).index = 2);
    REJECTS("layer 2 does not exist", COMPUTE(0, 5).index = 2);
}

TEST(bases_and_polys) {
    REJECTS("differs from the packing's", COMPUTE(0, 0).index = 2);
    REJECTS("differs from the packing's", COMPUTE(0, 8).basis = BASIS_12);
    REJECTS("do not cover", ROTATE(0).index = 1);
    REJECTS("do not cover", ROTATE(1).basis = BASIS_01245);
    REJECTS("(relinearization at 3 limbs) does not cover", COMPUTE(1, 3).basis = BASIS_0123);
    ACCEPTS(COMPUTE(1, 3).basis = BASIS_12);
    REJECTS("not a proper prefix", ROTATE(3).index = BASIS_12);
    REJECTS("not a proper prefix", ROTATE(3).index = BASIS_01245);
    REJECTS("not a proper prefix", COMPUTE(1, 5).index = BASIS_12);
    REJECTS("encoding 1 does not cover", plan.encodings[1].basis = BASIS_01);
    REJECTS("dst has 3 polys; expected 2", COMPUTE(0, 0).dst.polys = 3);
    REJECTS("src has 1 polys; expected 2", COMPUTE(0, 8).src.polys = 1);
    REJECTS("dst has 1 polys; expected 0", LINEAR(0).dst.polys = 1);
    REJECTS("src has 3 polys; expected 2", LINEAR(1).src.polys = 3);
    REJECTS("src has 0 polys", ROTATE(0).src.polys = 0);
    REJECTS("dst has 1 polys; expected 2", ROTATE(1).dst.polys = 1);
    REJECTS("dst has 1 polys; expected 2", ROTATE(2).dst.polys = 1);
    REJECTS("addend has 1 polys", ROTATE(2).addend.polys = 1);
    REJECTS("addend has 1 polys", ROTATE(3).addend.polys = 1);
    REJECTS("dst has 1 polys", COMPUTE(1, 5).dst.polys = 1);
    REJECTS("dst has 4 polys", COMPUTE(1, 2).dst.polys = 4);
    REJECTS("expected at most 3", TRANSFER(0, 1).src.polys = 4);
}

TEST(terms_and_plaintexts) {
    REJECTS("term 0: unknown kind", TERM(0).kind = 5);
    REJECTS("not a whole number", TERM(0).scalar = INFINITY);
    REJECTS("not a whole number", TERM(0).scalar = NAN);
    REJECTS("needs a ciphertext a", TERM(0).a = (Ref){0});
    REJECTS("takes no ciphertext a", TERM(4).a = TERM(0).a);
    REJECTS("takes no b", TERM(0).b = TERM(0).a);
    REJECTS("takes no plaintext", TERM(1).encoding = 1);
    REJECTS("a has 3 polys; expected 1 to 2", COMPUTE(0, 7).terms[0].a.polys = 3);
    REJECTS("a product takes", TERM(1).b.polys = 3);
    REJECTS("a product takes", COMPUTE(1, 2).dst.polys = 2);
    REJECTS("encoding 3 does not exist", TERM(2).encoding = 3);
    REJECTS("uses 3 plaintexts", TERM(2).row = 2);
    REJECTS("uses 4294967296 plaintexts", TERM(2).row = UINT32_MAX);
    REJECTS("uses 4294967296 plaintexts", LINEAR(1).rows = 1U << 31);
    REJECTS("takes no location", TERM(2).b = TERM(3).b);
    REJECTS("needs a location", TERM(3).b = (Ref){0});
    REJECTS("needs a location", LINEAR(1).aux = (Ref){0});
}

TEST(memory) {
    REJECTS("outside the arena", plan.devices[1].arena_words -= 8);
    REJECTS("outside the arena", COMPUTE(0, 0).dst.offset = UINT64_MAX - 7);
    REJECTS("outside the arena", plan.devices[0].arena_words -= 8);
    REJECTS("outside the arena", TRANSFER(0, 1).words = UINT64_MAX);
    REJECTS("outside the arena", TERM(3).b.offset = 44 * N - 16);
    REJECTS("outside the frame", plan.routines[0].frame_words -= 8);
    REJECTS("outside the parameter", plan.routines[1].parameters[0].words -= 8);
    REJECTS("not a multiple of 8", COMPUTE(0, 0).dst.offset = 4);
    REJECTS("has not been given a place", COMPUTE(0, 0).dst.space = REF_BUFFER);
    REJECTS("parameter 0, which does not exist", COMPUTE(0, 0).dst.space = REF_ARGUMENT);
    REJECTS("not marked as written", plan.routines[0].parameters[1].written = false);
    REJECTS("not marked as written", plan.routines[1].parameters[1].written = false);
    REJECTS("dst overlaps aux", ROTATE(2).aux.offset = 8);
    REJECTS("dst overlaps addend", ROTATE(2).addend.offset -= 8);
    REJECTS("dst overlaps src", COMPUTE(1, 5).src.offset = 40 * N);
    REJECTS("dst overlaps a term's plaintext", TERM(3).b.offset = 8 * N - 16);
    REJECTS("dst overlaps a term's ciphertext", TERM(0).a.offset = 8 * N);
    REJECTS("dst overlaps a term's ciphertext", TERM(2).a = in_frame(8 * N, 3));
    ACCEPTS(TERM(0).a = in_frame(8 * N, 3));
    ACCEPTS(ROTATE(3).addend = ROTATE(3).dst);
}

/* Makes device 0's second call go through `depth` routines. */
static void nest_calls(Plan *plan, uint32_t depth) {
    Routine *routines = arena_alloc(scratch_arena(), 2 + depth, sizeof *routines);
    Instruction *calls = arena_alloc(scratch_arena(), depth, sizeof *calls);
    memcpy(routines, plan->routines, 2 * sizeof *routines);
    for (uint32_t i = 0; i < depth; i++) {
        calls[i] = (Instruction){OP_CALL, .index = 2 + i, .repeat = UINT32_MAX};
        routines[2 + i] = (Routine){"nested", .code = {i ? &calls[i - 1] : NULL, i > 0}};
    }
    plan->routines = routines;
    plan->routine_count = 2 + depth;
    plan->devices[0].compute.instructions[3] = calls[depth - 1];
}

TEST(calls) {
    REJECTS("not an earlier one", LINEAR(2).index = 1);
    ACCEPTS(nest_calls(&plan, PLAN_MAX_CALL_DEPTH));
    REJECTS("nest more than 8", nest_calls(&plan, PLAN_MAX_CALL_DEPTH + 1));
    REJECTS("block 2 takes 'linear' outside", COMPUTE(0, 2).block = 2);
    REJECTS("block 1 takes 'linear' outside", plan.encodings[1].block = 1);
    REJECTS("block 1 takes 'linear' outside", ROTATE(0) = LINEAR(0), LINEAR(2).block = 1);
    REJECTS("passes 1 arguments", LINEAR(2).argument_count = 1);
    REJECTS("argument 1 is missing", LINEAR(2).arguments[1].ref = (Ref){0});
    REJECTS("needs a frame", LINEAR(2).dst = (Ref){0});
    REJECTS("its stride", COMPUTE(0, 3).arguments[0].stride = 4);
    REJECTS("outside the arena", COMPUTE(0, 3).repeat = 14);
    REJECTS("outside the arena", COMPUTE(0, 3).repeat = 65537,
            COMPUTE(0, 3).arguments[0].stride = UINT64_C(1) << 48);
    REJECTS("argument 0 overlaps the frame", LINEAR(2).dst.offset = 6 * N);
    REJECTS("written argument 1 overlaps argument 0", COMPUTE(0, 3).arguments[0].stride = 20 * N);
}

TEST(argument_overlap_matches_unrolling) {
    TestRandom random = {1};
    Plan plan = sample_plan();
    Instruction *call = &COMPUTE(0, 3);
    CallArgument *a = &call->arguments[0], *b = &call->arguments[1];
    plan.devices[0].arena_words = 1000 * N;
    for (int trial = 0; trial < 3000; trial++) {
        call->repeat = 1 + random_below(&random, 6);
        for (CallArgument *x = a; x <= b; x++)
            *x = (CallArgument){in_frame((100 + random_below(&random, 50)) * N, 2),
                                random_below(&random, 25) * N};
        bool overlaps = false;
        for (uint64_t r = 0; r < call->repeat; r++) {
            uint64_t x = a->ref.offset + r * a->stride, y = b->ref.offset + r * b->stride;
            overlaps |= x < y + 6 * N && y < x + 6 * N;
        }
        if (overlaps)
            assert_fails_with(plan_verify(&plan), "overlaps");
        else
            assert_ok(plan_verify(&plan));
    }
}

TEST(streams) {
    REJECTS("is never stored", COMPUTE(0, 8) = COMPUTE(0, 9));
    REJECTS("is stored twice", COMPUTE(1, 7) = COMPUTE(0, 8));
    REJECTS("is never recorded", plan.devices[0].event_count = UINT32_MAX);
    REJECTS("event 0 is recorded twice", COMPUTE(0, 5) = COMPUTE(0, 4));
    REJECTS("its own peer", TRANSFER(0, 1).index = 0);
    REJECTS("sends 6144 words, but instruction 0 of device 1 receives 8", TRANSFER(1, 0).words = 8);
    REJECTS("never reaches the matching send", plan.devices[1].communication.count = 3);
    REJECTS("deadlock", swap(&COMPUTE(0, 4), &COMPUTE(0, 6)));
    REJECTS("the record of event 1 is never reached", swap(&COMPUTE(1, 6), &COMPUTE(1, 7)),
            COMPUTE(1, 6) = TRANSFER(1, 2), TRANSFER(0, 2) = TRANSFER(0, 0));
    /* Both send first, which only a buffered transport would survive. */
    REJECTS("never reaches the matching receive", swap(&TRANSFER(1, 0), &TRANSFER(1, 3)));
}

TEST(races) {
    REJECTS("races with instruction 2", swap(&COMPUTE(0, 6), &COMPUTE(0, 7)));
    REJECTS("races with instruction 3", swap(&COMPUTE(1, 5), &COMPUTE(1, 6)));
    REJECTS("races with instruction 3", COMPUTE(1, 7) = COMPUTE(1, 5));
    REJECTS("races with instruction 0", swap(&COMPUTE(1, 0), &COMPUTE(1, 2)));
    /* Reading what is being sent is safe, and so is reusing it afterwards. */
    ACCEPTS(COMPUTE(1, 7) = COMPUTE(0, 7), COMPUTE(1, 7).dst.offset = 0,
            COMPUTE(1, 7).terms[0].a.offset = 40 * N);
    ACCEPTS(COMPUTE(0, 9) = COMPUTE(0, 0), COMPUTE(0, 9).dst.offset = 12 * N);
}

enum {
    TRANSFERS = 6
};

/* At each step device 0 starts a transfer, may await an earlier one, and then writes 4N words
 * and reads 4N. Returns whether some step touches a transfer under way. */
static bool schedule_at_random(Plan *plan, TestRandom *random) {
    Instruction *compute = arena_alloc(scratch_arena(), 4 * TRANSFERS + 1, sizeof *compute);
    Instruction *ours = arena_alloc(scratch_arena(), 3 * TRANSFERS, sizeof *ours);
    Instruction *theirs = arena_alloc(scratch_arena(), TRANSFERS, sizeof *theirs);
    Term *terms = arena_alloc(scratch_arena(), TRANSFERS, sizeof *terms);
    uint32_t count = 0, done = 0;
    bool races = false;
    compute[count++] = plan->devices[0].compute.instructions[8];
    for (uint32_t i = 0; i < TRANSFERS; i++) {
        Ref place = in_frame((50 + random_below(random, 60)) * N, 0);
        uint64_t words = (1 + random_below(random, 8)) * N;
        Instruction send = {OP_SEND, .src = place, .words = words};
        Instruction receive = {OP_RECEIVE, .dst = place, .words = words};
        bool sends = random_below(random, 2);
        ours[3 * i] = (Instruction){OP_WAIT, .index = i};
        ours[3 * i + 1] = sends ? send : receive;
        ours[3 * i + 1].index = 1;
        ours[3 * i + 2] = (Instruction){OP_RECORD, .index = TRANSFERS + i};
        theirs[i] = sends ? receive : send;
        compute[count++] = (Instruction){OP_RECORD, .index = i};
        if (random_below(random, 2)) {
            done += 1 + random_below(random, i + 1 - done);
            compute[count++] = (Instruction){OP_WAIT, .index = TRANSFERS + done - 1};
        }
        uint64_t written = (50 + random_below(random, 60)) * N;
        uint64_t read = written + (4 + random_below(random, 20)) * N;
        terms[i] = (Term){TERM_CIPHER, 1, .a = in_frame(read, 2)};
        compute[count++] = (Instruction){OP_COMBINE, .basis = BASIS_01, .dst = in_frame(written, 2),
                                         .terms = &terms[i], 1};
        for (uint32_t t = done; t <= i; t++) {
            const Instruction *op = &ours[3 * t + 1];
            uint64_t begin = op->src.offset + op->dst.offset, end = begin + op->words;
            races |= written < end && begin < written + 4 * N;
            races |= op->opcode == OP_RECEIVE && read < end && begin < read + 4 * N;
        }
    }
    plan->devices[0] =
        (DeviceProgram){200 * N, 2 * TRANSFERS, {compute, count}, {ours, 3 * TRANSFERS}};
    plan->devices[1] = (DeviceProgram){200 * N, .communication = {theirs, TRANSFERS}};
    return races;
}

TEST(races_match_a_direct_search) {
    TestRandom random = {2};
    int racing = 0;
    for (int trial = 0; trial < 1000; trial++) {
        Plan plan = sample_plan();
        bool races = schedule_at_random(&plan, &random);
        racing += races;
        if (races)
            assert_fails_with(plan_verify(&plan), "races with");
        else
            assert_ok(plan_verify(&plan));
    }
    assert_in_range(racing, 100, 900);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(errors_say_where),
        cmocka_unit_test(outline),
        cmocka_unit_test(ring),
        cmocka_unit_test(packing),
        cmocka_unit_test(tables_and_encodings),
        cmocka_unit_test(fields_and_indices),
        cmocka_unit_test(bases_and_polys),
        cmocka_unit_test(terms_and_plaintexts),
        cmocka_unit_test(memory),
        cmocka_unit_test(calls),
        cmocka_unit_test(argument_overlap_matches_unrolling),
        cmocka_unit_test(streams),
        cmocka_unit_test(races),
        cmocka_unit_test(races_match_a_direct_search),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
