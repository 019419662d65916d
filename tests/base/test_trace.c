#include "base/file.h"
#include "base/json.h"
#include "base/trace.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

TEST(a_trace_is_json_in_microseconds) {
    Trace *trace;
    assert_ok(trace_open(scratch_path("a.json"), &trace));
    trace_name_track(trace, 3, 1, "a \"b\"\\\n\xff\xc3\xa9");
    trace_slice(trace, &(TraceSlice){3, 1, "send", "link", 0.5, 0.75, {{"bytes", 9}, {"peer", 2}}});
    assert_ok(trace_close(trace, STATUS_OK));

    json_t *root;
    assert_ok(json_file_read(scratch_path("a.json"), &root));
    const char *track;
    int process, bytes, peer;
    double start, length;
    assert_int_equal(json_unpack(root, "{s:[{s:{s:s}}, {s:i, s:f, s:f, s:{s:i, s:i}}]}",
                                 "traceEvents", "args", "name", &track, "pid", &process, "ts",
                                 &start, "dur", &length, "args", "bytes", &bytes, "peer", &peer),
                     0);
    assert_string_equal(track, "a \"b\"\\\n?\xc3\xa9");
    assert_true(process == 3 && bytes == 9 && peer == 2);
    assert_close(start, 500000, 0);
    assert_close(length, 250000, 0);
    json_decref(root);
}

TEST(a_failed_run_leaves_no_trace) {
    Trace *trace;
    assert_ok(trace_open(scratch_path("b.json"), &trace));
    assert_fails_with(trace_close(trace, status_error("spoiled")), "spoiled");
    assert_false(file_exists(scratch_path("b.json")));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_trace_is_json_in_microseconds),
        cmocka_unit_test(a_failed_run_leaves_no_trace),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
