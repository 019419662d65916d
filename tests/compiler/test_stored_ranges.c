/* A ranges file from the first release, which every later one must accept for the same model and
 * weights: never write it again. Its samples were the rows -2, 0; and 1, 0 with 0, 3. */
#include <math.h>

#include "base/integers.h"
#include "compiler/graph/ranges.h"
#include "compiler/graph/ranges_file.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#define FIRST_RANGES "tests/compiler/data/version1.ranges.yaml"

static Model first_model(void) {
    const ScratchTensor tensors[] = {{"w", {2, {2, 2}}, (float[]){1, -2, 0.5f, 0}},
                                     {"g", {1, {2}}, (float[]){1, -3}}};
    scratch_safetensors("w.safetensors", tensors, COUNT_OF(tensors));
    Model model;
    assert_ok(model_load_text(scratch_path("first.aegis"),
                              "checkpoint \"w.safetensors\"\n"
                              "weight w: [2, 2] = \"w\"; weight g: [2] = \"g\"\n"
                              "input x: [4, 2]\n"
                              "output gelu(layer_norm(attention(x, x, linear(x, w), 1), g))\n",
                              0, &model));
    return model;
}

TEST(the_first_ranges_file_still_fits_its_model) {
    Model model = first_model();
    Calibration read;
    assert_ok(ranges_file_read(scratch_arena(), FIRST_RANGES, &model, &read));
    assert_int_equal(read.samples, 2);
    assert_close(read.nodes[1].output.low, -6, 0);
    assert_close(read.nodes[2].heads->score.high, 9 / M_SQRT2, 1e-5);
    assert_close(read.nodes[2].heads->soft_maximum[6].high, 64 * log(exp(9 / M_SQRT2 / 64) + 1),
                 1e-5);
    assert_close(read.nodes[3].variance.low, 0.25 + 1e-5, 1e-7);
    assert_close(read.nodes[4].argument.low, -3, 1e-5);
    assert_ok(graph_resolve_ranges(&model, &read));
    model_release(&model);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_ranges_file_still_fits_its_model),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
