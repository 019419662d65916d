#include "tests/support/scratch.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/json.h"
#include "base/output.h"
#include "base/path.h"
#include "tests/support/check.h"

static Arena arena;
static char *folder;
static pid_t owner; /* a forked child must leave the folder alone */

Arena *scratch_arena(void) {
    return &arena;
}

const char *scratch_format(const char *format, ...) {
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    assert_true(length >= 0);
    const char *copy = arena_format(&arena, "%s", text);
    free(text);
    assert_non_null(copy);
    return copy;
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk) {
    (void)info, (void)type, (void)walk;
    return remove(path);
}

static void remove_folder(void) {
    if (getpid() == owner)
        nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

const char *scratch_path(const char *name) {
    if (!folder) {
        const char *parent = getenv("TMPDIR");
        folder = mkdtemp(arena_format(&arena, "%s/aegis-test-XXXXXX", parent ? parent : "/tmp"));
        assert_non_null(folder);
        owner = getpid();
        assert_int_equal(atexit(remove_folder), 0);
    }
    const char *path = scratch_format("%s/%s", folder, name);
    assert_ok(folder_create(path_folder(&arena, path)));
    return path;
}

const char *scratch_bytes(const char *name, const void *bytes, size_t size) {
    const char *path = scratch_path(name);
    assert_ok(output_write_file(path, OUTPUT_DEFAULT, bytes, size));
    return path;
}

const char *scratch_text(const char *name, const char *text) {
    return scratch_bytes(name, text, strlen(text));
}

const char *scratch_npy(const char *name, const double *values, uint32_t tokens, uint32_t width) {
    const char *path = scratch_path(name);
    const char *header = scratch_format(
        "{'descr': '<f8', 'fortran_order': False, 'shape': (%u, %u), }", tokens, width);
    Output output;
    assert_ok(output_open(path, OUTPUT_DEFAULT, &output));
    fprintf(output.stream, "\x93NUMPY%c%c%c%c%-117s\n", 1, 0, 118, 0, header);
    assert_ok(output_write(&output, values, sizeof *values * tokens * width));
    assert_ok(output_close(&output, STATUS_OK));
    return path;
}

static json_int_t tensor_bytes(const ScratchTensor *tensor) {
    uint64_t bytes = 0;
    assert_true(shape_bytes(&tensor->shape, sizeof(float), &bytes));
    return (json_int_t)bytes;
}

static char *safetensors_header(const ScratchTensor *tensors, size_t count) {
    json_t *header = json_object();
    json_int_t offset = 0;
    for (size_t i = 0; i < count; i++) {
        json_t *shape = json_loads(shape_text(&tensors[i].shape).text, 0, NULL);
        json_int_t end = offset + tensor_bytes(&tensors[i]);
        json_object_set_new(header, tensors[i].name,
                            json_pack("{ss so s[II]}", "dtype", "F32", "shape", shape,
                                      "data_offsets", offset, end));
        offset = end;
    }
    char *text = json_dumps(header, JSON_COMPACT);
    json_decref(header);
    assert_non_null(text);
    return text;
}

const char *scratch_safetensors(const char *name, const ScratchTensor *tensors, size_t count) {
    const char *path = scratch_path(name);
    char *header = safetensors_header(tensors, count);
    uint64_t length = strlen(header);
    Output output;
    assert_ok(output_open(path, OUTPUT_DEFAULT, &output));
    assert_ok(output_write(&output, &length, sizeof length));
    assert_ok(output_write(&output, header, length));
    free(header);
    for (size_t i = 0; i < count; i++)
        assert_ok(output_write(&output, tensors[i].values, (size_t)tensor_bytes(&tensors[i])));
    assert_ok(output_close(&output, STATUS_OK));
    return path;
}

char *scratch_read(const char *path, size_t *size) {
    char *bytes = NULL;
    size_t unused;
    assert_ok(file_read(&arena, path, &bytes, size ? size : &unused));
    return bytes;
}

const char *data_path(const char *name) {
    const char *data = getenv("DATA");
    if (!data || !file_is_folder(data))
        fail_msg("set DATA to the folder that holds models/ and data/");
    return path_join(&arena, data, name);
}
