#include "tests/plans/sample.h"

#include <stdlib.h>

#include "base/integers.h"
#include "plans/disassemble.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define COPY(array) arena_copy(scratch_arena(), array, COUNT_OF(array), sizeof(array)[0])
#define CODE(array) ((Code){COPY(array), COUNT_OF(array)})

static Ring sample_ring(void) {
    const Basis bases[] = {{1, {0}},          {2, {0, 1}},          {3, {0, 1, 2}},
                           {4, {0, 1, 2, 3}}, {5, {0, 1, 2, 4, 5}}, {2, {1, 2}}};
    const Gadget gadgets[] = {{4, 2, 2, {2, 4}}, {4, 1, 1, {1}}};
    const KeySpec keys[] = {{KEY_RELINEARIZE, 0, 0, BASIS_012},
                            {KEY_ROTATE, 509, 0, BASIS_0123},
                            {KEY_TO_SPARSE, 0, 1, BASIS_0}};
    return (Ring){"sample", 10,          6, {12289, 40961, 65537, 786433, 998244353, 2013265921},
                  32,       COPY(bases), 6, COPY(gadgets),
                  2,        COPY(keys),  3, 0};
}

static Packing sample_packing(void) {
    const int32_t in[] = {2, 0, -1, 1}, out[] = {-1, 1, 0, -1};
    const PackedInput inputs[] = {
        {INPUT_FEATURES, 2, BASIS_012, 0x1p16, {3, 1, COPY(in)}, .low = -4, .high = 5},
        {.kind = INPUT_KEY_MASK, .count = 2, .basis = BASIS_01, .scale = 0x1p15, .span = 2},
        {.kind = INPUT_MEAN_WEIGHTS, .count = 2, .basis = BASIS_01, .scale = 0x1p14},
    };
    return (Packing){
        {3, 2, 2, 2, 4}, COPY(inputs), 3, {true, BASIS_01, 0x1p13, .features = {2, 1, COPY(out)}}};
}

static void add_constants(Plan *plan) {
    const double values[] = {1, 2, 3, 4, -5, 6, 7, 8};
    const uint32_t exponents[] = {0, 512, TABLE_ZERO_ROOT, 1280};
    const int32_t in[] = {0, 1, -1, 2, 3, -1, -1, -1}, out[] = {1, -1, 0, -1};
    const float weights[] = {1, 2, 3, 4, 5, 6, 7, 8};
    const Table tables[] = {
        {TABLE_VALUES, 4, 1, 2, .values = COPY(values)},
        {TABLE_ROOTS, 4, 1, 1, .exponents = COPY(exponents)},
        {TABLE_DIAGONALS, 4, 2, 7,
         .diagonals = {4, 2, 2, 1, -3, 1, COPY(in), COPY(out), COPY(weights)}},
    };
    const Encoding encodings[] = {
        {.table = 0, .resident = true, .rows = 2, .shift_every = 1, BASIS_0123, 256},
        {.table = 2, .per_call = true, .first_row = -1, 2, -1, -2, 1, BASIS_012, 512},
        {.table = 1, .rows = 1, .shift_every = 1, BASIS_012, 1024},
    };
    plan->tables = COPY(tables);
    plan->encodings = COPY(encodings);
    plan->table_count = plan->encoding_count = 3;
}

static Routine rotate_routine(void) {
    const Parameter parameters[] = {{6 * N, false}, {6 * N, true}};
    const Ref digits = in_frame(0, 0), sum = in_frame(10 * N, 2), x = in_argument(0, 2);
    const Instruction code[] = {
        {OP_DECOMPOSE, .basis = BASIS_012, .dst = digits, .src = x},
        {OP_EXTEND, .basis = BASIS_012, .dst = sum, .src = x},
        {OP_KEY_SWITCH, 7, BASIS_012, 1, .dst = sum, .src = x, .aux = digits, .addend = sum},
        {OP_DIVIDE, 0, BASIS_01245, BASIS_012, .dst = in_argument(1, 2), .src = sum, .addend = x},
    };
    return (Routine){"rotate", COPY(parameters), 2, 20 * N, CODE(code)};
}

static Routine linear_routine(void) {
    const Parameter parameters[] = {{12 * N, false}, {6 * N, true}};
    const CallArgument arguments[] = {{in_frame(N, 2), 0}, {in_argument(1, 2), 0}};
    const Instruction code[] = {
        {OP_ENCODE, .index = 1, .dst = in_frame(0, 0)},
        {OP_MATMUL, 0, BASIS_012, 1, in_frame(N, 2), in_argument(0, 2), in_frame(0, 0), .rows = 1,
         .columns = 2, .accumulate = true},
        {OP_CALL, .dst = in_frame(8 * N, 0), .repeat = 1, .arguments = COPY(arguments), 2},
    };
    return (Routine){"linear", COPY(parameters), 2, 32 * N, CODE(code)};
}

static DeviceProgram first_device(void) {
    const CallArgument once[] = {{in_frame(0, 2), 0}, {in_frame(12 * N, 2), 0}};
    const CallArgument twice[] = {{in_frame(0, 2), 6 * N}, {in_frame(18 * N, 2), 6 * N}};
    const Term copy[] = {{TERM_CIPHER, 1, .a = in_frame(30 * N, 2)}};
    const Ref frame = in_frame(64 * N, 0);
    const Instruction compute[] = {
        {OP_LOAD, .basis = BASIS_012, .index = 0, .dst = in_frame(0, 2)},
        {OP_LOAD, .basis = BASIS_012, .index = 1, .dst = in_frame(6 * N, 2)},
        {OP_CALL, .index = 1, .dst = frame, .repeat = 1, .block = 1, .arguments = COPY(once), 2},
        {OP_CALL, .index = 0, .dst = frame, .repeat = 2, .arguments = COPY(twice), 2},
        {OP_RECORD, .index = 0},
        {OP_LAYER, .index = 0},
        {OP_WAIT, .index = 1},
        {OP_COMBINE, .basis = BASIS_01, .dst = in_frame(40 * N, 2), .terms = COPY(copy), 1},
        {OP_STORE, .basis = BASIS_01, .src = in_frame(40 * N, 2)},
        {OP_LAYER, .index = 1},
    };
    const Instruction communication[] = {
        {OP_WAIT, .index = 0},
        {OP_SEND, .index = 1, .src = in_frame(12 * N, 2), .words = 6 * N},
        {OP_RECEIVE, .index = 1, .dst = in_frame(30 * N, 2), .words = 4 * N},
        {OP_RECORD, .index = 1},
    };
    return (DeviceProgram){96 * N, 2, CODE(compute), CODE(communication)};
}

static DeviceProgram second_device(void) {
    const Ref x = in_frame(0, 2), plain = in_frame(6 * N, 0), square = in_frame(8 * N, 3);
    const Term terms[] = {
        {TERM_CIPHER, -3, .a = x},
        {TERM_PRODUCT, 1, .a = x, .b = x},
        {TERM_PLAIN_PRODUCT, 1, .a = x, .encoding = 0, .row = 1},
        {TERM_PLAIN, 2, .b = plain, .encoding = 2},
        {TERM_CONSTANT, .scalar = 0x1p70},
    };
    const Instruction compute[] = {
        {OP_WAIT, .index = 0},
        {OP_ENCODE, .index = 2, .dst = plain},
        {OP_COMBINE, .basis = BASIS_012, .dst = square, .terms = COPY(terms), 5},
        {OP_KEY_SWITCH, .basis = BASIS_012, .dst = in_frame(20 * N, 2), .src = square},
        {OP_DIVIDE, 0, BASIS_01245, BASIS_0, in_frame(30 * N, 2), .src = in_frame(20 * N, 2)},
        {OP_RAISE, 0, BASIS_0, BASIS_01, in_frame(40 * N, 2), .src = in_frame(30 * N, 2)},
        {OP_RECORD, .index = 1},
        {OP_LAYER, .index = 1},
    };
    const Instruction communication[] = {
        {OP_RECEIVE, .index = 0, .dst = x, .words = 6 * N},
        {OP_RECORD, .index = 0},
        {OP_WAIT, .index = 1},
        {OP_SEND, .index = 0, .src = in_frame(40 * N, 2), .words = 4 * N},
    };
    return (DeviceProgram){44 * N, 2, CODE(compute), CODE(communication)};
}

Plan sample_plan(void) {
    const Routine routines[] = {rotate_routine(), linear_routine()};
    const DeviceProgram devices[] = {first_device(), second_device()};
    const PlanLayer layers[] = {{"body", 3}, {"head", 0.5}};
    Plan plan = {.client_id = {1, 2, [31] = 3},
                 .source_name = "sample.aegis",
                 .ring = sample_ring(),
                 .packing = sample_packing(),
                 .routines = COPY(routines),
                 .routine_count = 2,
                 .devices = COPY(devices),
                 .device_count = 2,
                 .layers = COPY(layers),
                 .layer_count = 2};
    add_constants(&plan);
    return plan;
}

ClientFile sample_client(void) {
    static const char *const labels[] = {"no", "yes"};
    static const char *const words[] = {"[UNK]", "[CLS]", "[SEP]", "good"};
    static const float rows[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 0.1F};
    Embedding embedding[] = {{.width = 3, .words = 4, .word = rows}};
    assert_ok(tokenizer_create(scratch_arena(), words, 4, (TokenizerOptions){true, true},
                               &embedding->tokenizer));
    ClientFile client = {.ring = sample_ring(),
                         .packing = sample_packing(),
                         .embedding = COPY(embedding),
                         .labels = labels,
                         .label_count = 2};
    assert_ok(client_file_seal(&client));
    return client;
}

const char *plan_listing(const Plan *plan) {
    char *text;
    size_t size;
    FILE *stream = open_memstream(&text, &size);
    assert_non_null(stream);
    plan_disassemble(plan, stream);
    assert_int_equal(fclose(stream), 0);
    const char *copy = scratch_format("%s", text);
    free(text);
    return copy;
}
