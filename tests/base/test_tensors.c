#include <math.h>
#include <string.h>

#include "base/floats.h"
#include "base/npy.h"
#include "base/safetensors.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define BYTES(literal) (literal), sizeof(literal) - 1

static const char *with_header(const char *lead, size_t lead_size, const char *header,
                               const char *data, size_t size) {
    char file[1024];
    char *end = mempcpy(stpcpy(mempcpy(file, lead, lead_size), header), data, size);
    return scratch_bytes("tensor", file, (size_t)(end - file));
}

/* `header` is JSON with single quotes. */
static Status open_raw(const char *header, const char *data, size_t size, Safetensors *file) {
    char *json = arena_format(scratch_arena(), "%s", header);
    for (char *quote; (quote = strchr(json, '\''));)
        *quote = '"';
    uint64_t length = strlen(json);
    return safetensors_open(with_header((char *)&length, sizeof length, json, data, size), file);
}

static Status read_npy(const char *type, const char *fortran, const char *shape, const char *data,
                       size_t size, Sequence *sequence) {
    const char *header =
        scratch_format("{'descr': '%s', 'fortran_order': %s, 'shape': %s}\n", type, fortran, shape);
    char lead[10] = "\x93NUMPY\x01";
    lead[8] = (char)strlen(header);
    return npy_read_sequence(scratch_arena(), with_header(lead, sizeof lead, header, data, size),
                             sequence);
}

TEST(every_half_converts_exactly_both_ways) {
    for (uint32_t bits = 0; bits < 1 << 16; bits++) {
        uint16_t half = (uint16_t)bits, back = 0;
        int exponent = (int)(bits >> 10) & 31, mantissa = (int)bits & 1023;
        double value = float_load(FLOAT_F16, &half);
        if (exponent == 31) {
            assert_true(mantissa ? isnan(value) : isinf(value));
            continue;
        }
        double magnitude = exponent ? ldexp(1024 + mantissa, exponent - 25) : ldexp(mantissa, -24);
        assert_close(value, bits >> 15 ? -magnitude : magnitude, 0);
        assert_true(float_narrow(FLOAT_F16, (float)value, &back));
        assert_int_equal(back, half);
    }
    uint16_t stored;
    assert_false(float_narrow(FLOAT_F16, 0.1F, &stored));
    assert_false(float_narrow(FLOAT_F16, 0x1p20F, &stored));
    assert_true(float_narrow(FLOAT_BF16, 0x1p20F, &stored));
}

TEST(safetensors_of_every_float_type_load_unaligned) {
    Safetensors file;
    assert_ok(open_raw("{'__metadata__':{'format':'pt'},"
                       "'u':{'dtype':'U8','shape':[1],'data_offsets':[0,1]},"
                       "'a':{'dtype':'F16','shape':[1],'data_offsets':[1,3]},"
                       "'b':{'dtype':'BF16','shape':[],'data_offsets':[3,5]},"
                       "'c':{'dtype':'F32','shape':[1,1],'data_offsets':[5,9]},"
                       "'d':{'dtype':'F64','shape':[1],'data_offsets':[9,17]}}",
                       BYTES("\1\0\xbe\xc0\xbf\0\0\xc0\xbf\0\0\0\0\0\0\xf8\xbf"), &file));
    const float *values = NULL;
    for (char name[] = "a"; name[0] <= 'd'; name[0]++) {
        assert_ok(safetensors_load(&file, name, NULL, scratch_arena(), &values));
        assert_close(values[0], -1.5, 0);
    }
    assert_fails_with(safetensors_load(&file, "u", NULL, scratch_arena(), &values), "has type U8");
    safetensors_close(&file);
}

TEST(bad_weights_are_named) {
    ScratchTensor tensor = {"dense.weight", {2, {1, 2}}, (float[]){1, NAN}};
    Safetensors file;
    assert_ok(safetensors_open(scratch_safetensors("w.safetensors", &tensor, 1), &file));
    Arena *arena = scratch_arena();
    const float *values = NULL;
    assert_fails_with(safetensors_load(&file, "dense.wieght", NULL, arena, &values),
                      "did you mean 'dense.weight'?");
    assert_fails_with(safetensors_load(&file, tensor.name, &(Shape){2, {2, 1}}, arena, &values),
                      "has shape [1, 2]; expected [2, 1]");
    assert_fails_with(safetensors_load(&file, tensor.name, NULL, arena, &values), "NaN at index 1");
    safetensors_close(&file);
}

TEST(bad_safetensors_headers_are_refused) {
    const char *const cases[][2] = {
        {"{'a':{'dtype':'F32','shape':[2],'data_offsets':[0,8]}}", "truncated"},
        {"{'a':{'dtype':'F32','shape':[2],'data_offsets':[0,4]}}", "does not match F32 [2]"},
        {"{'a':{'dtype':'F32','shape':[4611686018427387905],'data_offsets':[0,4]}}", "not match"},
        {"{'a':{'dtype':'F32','shape':[-1],'data_offsets':[0,4]}}", "lacks a valid"},
        {"{'a':{'dtype':'F32','shape':[1],'data_offsets':[4,0]}}", "lacks a valid"},
        {"{'a':{'dtype':'U8','shape':[3],'data_offsets':[0,3]},"
         "'b':{'dtype':'U8','shape':[2],'data_offsets':[2,4]}}",
         "overlap"},
        {"{'a':1,'a':1}", "duplicate"},
        {"[]", "not a safetensors file"},
    };
    Safetensors file;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_fails_with(open_raw(cases[i][0], BYTES("\0\0\0\0"), &file), cases[i][1]);
    assert_fails_with(safetensors_open(scratch_text("m.bin", "PK\3\4 and more"), &file), "pickle");
}

TEST(npy_layouts_give_the_same_tokens) {
    const double expected[] = {1, 2, 3, 4, 5, 6};
    Sequence sequence;
    assert_ok(read_npy(">f2", "True", "(1, 2, 3)", BYTES("\x3c\0\x44\0\x40\0\x45\0\x42\0\x46\0"),
                       &sequence));
    assert_int_equal(sequence.tokens, 2);
    assert_int_equal(sequence.width, 3);
    assert_all_close(sequence.values, expected, 6, 0);
    assert_ok(read_npy("<f4", "False", "(1L, 2L)", BYTES("\0\0\x80\x3f\0\0\0\x40"), &sequence));
    assert_all_close(sequence.values, expected, 2, 0);
    assert_ok(npy_read_sequence(scratch_arena(), scratch_npy("x.npy", expected, 3, 2), &sequence));
    assert_all_close(sequence.values, expected, 6, 0);
}

TEST(bad_npy_files_are_refused) {
    Sequence out;
    assert_fails_with(read_npy("<i8", "False", "(1, 1)", BYTES("12345678"), &out), "token ids");
    assert_fails_with(read_npy("|O", "False", "(1, 1)", BYTES(""), &out), "type 'O'");
    assert_fails_with(read_npy("<f2", "False", "(2,)", BYTES("1234"), &out), "has shape [2]");
    assert_fails_with(read_npy("<f2", "False", "(0, 2)", BYTES(""), &out), "empty");
    assert_fails_with(read_npy("<f2", "False", "(2, 2)", BYTES("1234"), &out), "truncated");
    assert_fails_with(read_npy("<f2", "False", "(1, 1)", BYTES("1234"), &out), "more data");
    assert_fails_with(read_npy("<f2", "False", "(1, x)", BYTES(""), &out), "header is invalid");
    assert_fails_with(read_npy("<f2", "False", "(1, 1)", BYTES("\1\x7e"), &out), "is NaN");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_half_converts_exactly_both_ways),
        cmocka_unit_test(safetensors_of_every_float_type_load_unaligned),
        cmocka_unit_test(bad_weights_are_named),
        cmocka_unit_test(bad_safetensors_headers_are_refused),
        cmocka_unit_test(npy_layouts_give_the_same_tokens),
        cmocka_unit_test(bad_npy_files_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
