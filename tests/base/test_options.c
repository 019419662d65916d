#include <math.h>
#include <stdlib.h>

#include "base/integers.h"
#include "base/options.h"
#include "base/result.h"
#include "tests/support/check.h"

typedef struct {
    const char *model, *output;
    uint32_t devices, at;
    double rate;
    bool json;
    OptionsRequest request;
    char help[1024];
} Parsed;

static Status parse(Parsed *parsed, char **argv) {
    static const char *const STAGES[] = {"graph", "he", NULL};
    *parsed = (Parsed){.devices = 1};
    const Option options[] = {
        {.name = "MODEL", .text = &parsed->model, .required = true, .help = "the model"},
        {.name = "--output", .letter = 'o', .value_name = "FILE", .text = &parsed->output},
        {.name = "--devices", .integer = &parsed->devices, .low = 1, .high = 64},
        {.name = "--at", .choice = &parsed->at, .choices = STAGES, .help = "the stage"},
        {.name = "--rate", .number = &parsed->rate},
        {.name = "--json", .flag = &parsed->json},
    };
    Command command = {"tool", "Does things.", options, COUNT_OF(options), NULL};
    FILE *stream = fmemopen(parsed->help, sizeof parsed->help, "w");
    options_print_help(&command, stream);
    assert_int_equal(fclose(stream), 0);
    int argc = 0;
    while (argv[argc])
        argc++;
    return options_parse(&command, argc, argv, &parsed->request);
}

#define PARSE(parsed, ...) parse((parsed), (char *[]){"tool", __VA_ARGS__, NULL})

TEST(every_spelling_is_accepted) {
    Parsed parsed;
    assert_ok(PARSE(&parsed, "--devices=4", "m", "-o", "-x-", "--at", "he", "--json", "--rate=.5"));
    assert_string_equal(parsed.model, "m");
    assert_string_equal(parsed.output, "-x-");
    assert_int_equal(parsed.devices, 4);
    assert_int_equal(parsed.at, 1);
    assert_close(parsed.rate, 0.5, 0);
    assert_true(parsed.json);
    assert_ok(PARSE(&parsed, "-oout", "--", "--json"));
    assert_string_equal(parsed.model, "--json");
    assert_string_equal(parsed.output, "out");
    assert_int_equal(parsed.devices, 1);
}

TEST(mistakes_are_explained) {
    Parsed parsed;
    assert_fails_with(PARSE(&parsed, "m", "--devcies=2"), "did you mean '--devices'?");
    assert_fails_with(PARSE(&parsed, "m", "-output", "x"), "did you mean '--output'?");
    assert_fails_with(PARSE(&parsed, "m", "--at", "poly"), "expected one of: graph, he");
    assert_fails_with(PARSE(&parsed, "m", "-o", "--json"), "-o needs a value");
    assert_fails_with(PARSE(&parsed, "m", "--devices"), "needs a value");
    assert_fails_with(PARSE(&parsed, "m", "--json=1"), "takes no value");
    assert_fails_with(PARSE(&parsed, "m", "--rate", "nan"), "positive number");
    assert_fails_with(PARSE(&parsed, "m", "-o", "a", "-o", "b"), "given twice");
    assert_fails_with(PARSE(&parsed, "m", "n"), "unexpected argument 'n'");
    assert_fails_with(PARSE(&parsed, "--json"), "missing MODEL");
    char *bad[] = {"0", "65", "-1", "2x", "", "4294967297", "99999999999999999999999"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_fails_with(PARSE(&parsed, "m", "--devices", bad[i]), "from 1 to 64");
}

TEST(help_needs_no_other_argument) {
    Parsed parsed;
    assert_ok(PARSE(&parsed, "--version"));
    assert_int_equal(parsed.request, OPTIONS_VERSION);
    assert_ok(PARSE(&parsed, "-h"));
    assert_int_equal(parsed.request, OPTIONS_HELP);
    assert_contains(parsed.help, "Usage: tool MODEL [OPTIONS]\n\nDoes things.\n");
    assert_contains(parsed.help, "\n  -o, --output FILE\n");
    assert_contains(parsed.help, "\n  --at graph|he           the stage\n");
}

static void assert_prints(Result result, bool json, const char *expected) {
    char text[256];
    FILE *stream = fmemopen(text, sizeof text, "w");
    result_print(stream, &result, json);
    assert_int_equal(fclose(stream), 0);
    assert_string_equal(text, expected);
}

TEST(results_print_as_documented) {
    const char *labels[] = {"no", "\"yes\""};
    Result result = {(double[]){-1.5, 2}, 1, 2, labels, (int32_t[]){101, 102}, 2};
    assert_prints(result, false, "\"yes\"  [-1.5000, 2.0000]\n");
    assert_prints(result, true,
                  "{\"output\": [-1.5, 2], \"label\": \"\\\"yes\\\"\", \"tokens\": [101, 102]}\n");
    assert_prints((Result){(double[]){1, 2}, 2, 1, labels, NULL, 0}, true,
                  "{\"output\": [[1], [2]]}\n");
    assert_prints((Result){(double[]){NAN, -INFINITY}, 1, 2, labels, NULL, 0}, true,
                  "{\"output\": [null, null], \"label\": null}\n");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_is_accepted),
        cmocka_unit_test(mistakes_are_explained),
        cmocka_unit_test(help_needs_no_other_argument),
        cmocka_unit_test(results_print_as_documented),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
