#include "base/safetensors.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/floats.h"
#include "base/integers.h"
#include "base/json.h"
#include "base/path.h"
#include "base/suggest.h"

enum {
    LENGTH_BYTES = 8,
    MAX_SHARDS = 4096,
    MAX_HEADER_BYTES = 100000000 /* the format's own limit */
};

static bool find_float_type(const char *dtype, FloatType *type) {
    static const char *const NAMES[] = {
        [FLOAT_F16] = "F16", [FLOAT_BF16] = "BF16", [FLOAT_F32] = "F32", [FLOAT_F64] = "F64"};
    for (size_t i = 0; i < COUNT_OF(NAMES); i++) {
        *type = (FloatType)i;
        if (strcmp(dtype, NAMES[i]) == 0)
            return true;
    }
    return false;
}

static bool get_size(const json_t *array, size_t index, uint64_t *size) {
    const json_t *item = json_array_get(array, index);
    *size = (uint64_t)json_integer_value(item);
    return json_is_integer(item) && json_integer_value(item) >= 0;
}

static bool parse_shape(const json_t *array, Shape *shape) {
    if (!json_is_array(array) || json_array_size(array) > SHAPE_MAX_RANK)
        return false;
    shape->rank = (uint32_t)json_array_size(array);
    for (uint32_t i = 0; i < shape->rank; i++)
        if (!get_size(array, i, &shape->sizes[i]))
            return false;
    return true;
}

/* Only the float types are ever read, so only their sizes need to agree with their shapes. */
static Status check_size(const StoredTensor *tensor) {
    FloatType type;
    uint64_t bytes;
    if (!find_float_type(tensor->dtype, &type) ||
        (shape_bytes(&tensor->shape, float_bytes(type), &bytes) && bytes == tensor->bytes))
        return STATUS_OK;
    return status_error("tensor '%s' has %" PRIu64 " bytes, which does not match %s %s",
                        tensor->name, tensor->bytes, tensor->dtype,
                        shape_text(&tensor->shape).text);
}

static Status add_tensor(Safetensors *file, const Shard *shard, size_t data_start, const char *name,
                         const json_t *entry) {
    ARENA_PUSH(&file->arena, file->tensors, file->count, (StoredTensor){.path = shard->path});
    StoredTensor *tensor = &file->tensors[file->count - 1];
    const char *dtype = json_string_value(json_object_get(entry, "dtype"));
    const json_t *offsets = json_object_get(entry, "data_offsets");
    uint64_t begin, end;
    if (!dtype || !parse_shape(json_object_get(entry, "shape"), &tensor->shape) ||
        json_array_size(offsets) != 2 || !get_size(offsets, 0, &begin) ||
        !get_size(offsets, 1, &end) || begin > end)
        return status_error("tensor '%s' lacks a valid dtype, shape or data_offsets", name);
    if (end > shard->view.size - data_start)
        return status_error("the file is truncated: tensor '%s' ends past it; download it again",
                            name);
    tensor->name = arena_format(&file->arena, "%s", name);
    tensor->dtype = arena_format(&file->arena, "%s", dtype);
    tensor->data = shard->view.bytes + data_start + begin;
    tensor->bytes = end - begin;
    return tensor->name && tensor->dtype ? check_size(tensor) : status_out_of_memory();
}

static int compare_places(const void *a, const void *b) {
    const StoredTensor *x = a, *y = b;
    if (x->data != y->data)
        return x->data < y->data ? -1 : 1;
    return (x->bytes > y->bytes) - (x->bytes < y->bytes);
}

static int compare_names(const void *a, const void *b) {
    return strcmp(((const StoredTensor *)a)->name, ((const StoredTensor *)b)->name);
}

static Status add_tensors(Safetensors *file, const Shard *shard, size_t data_start,
                          json_t *header) {
    size_t first = file->count;
    for (void *at = json_object_iter(header); at; at = json_object_iter_next(header, at))
        if (strcmp(json_object_iter_key(at), "__metadata__") != 0)
            TRY(add_tensor(file, shard, data_start, json_object_iter_key(at),
                           json_object_iter_value(at)));
    if (file->count == first)
        return STATUS_OK;
    StoredTensor *tensors = file->tensors;
    qsort(tensors + first, file->count - first, sizeof *tensors, compare_places);
    for (size_t i = first + 1; i < file->count; i++)
        if (tensors[i - 1].data + tensors[i - 1].bytes > tensors[i].data)
            return status_error("tensors '%s' and '%s' overlap", tensors[i - 1].name,
                                tensors[i].name);
    return STATUS_OK;
}

static Status not_safetensors(const FileView *view) {
    if (view->size >= 2 && (!memcmp(view->bytes, "PK", 2) || !memcmp(view->bytes, "\x80\x02", 2)))
        return status_error("this looks like a PyTorch pickle, which is never loaded; save the "
                            "model with save_pretrained(FOLDER, safe_serialization=True)");
    return status_error("not a safetensors file");
}

static Status parse_header(Safetensors *file, const Shard *shard) {
    const FileView *view = &shard->view;
    if (view->size <= LENGTH_BYTES || view->bytes[LENGTH_BYTES] != '{')
        return not_safetensors(view);
    uint64_t length;
    memcpy(&length, view->bytes, sizeof length);
    if (length > MAX_HEADER_BYTES)
        return not_safetensors(view);
    if (length > view->size - LENGTH_BYTES)
        return status_error("the file is truncated within its header; download it again");
    json_error_t error;
    json_t *header = json_loadb((const char *)view->bytes + LENGTH_BYTES, length,
                                JSON_REJECT_DUPLICATES, &error);
    if (!header)
        return status_error("the safetensors header is invalid: %s", error.text);
    Status status = add_tensors(file, shard, LENGTH_BYTES + length, header);
    json_decref(header);
    return status;
}

/* `path` lives in the file's arena, or is NULL if that ran out. */
static Status add_shard(Safetensors *file, const char *path) {
    if (!path)
        return status_out_of_memory();
    ARENA_PUSH(&file->arena, file->shards, file->shard_count, (Shard){.path = path});
    Shard *shard = &file->shards[file->shard_count - 1];
    TRY(file_map(path, &shard->view));
    return status_context(parse_header(file, shard), "%s", path);
}

static Status add_listed_shard(Safetensors *file, const char *tensor, const char *name) {
    if (!name || strchr(name, '/') || !path_stays_inside(name))
        return status_error("%s: the shard of '%s' must be the name of a file in the same folder",
                            file->path, tensor);
    for (size_t i = file->shard_count; i-- > 0;)
        if (strcmp(path_name(file->shards[i].path), name) == 0)
            return STATUS_OK;
    if (file->shard_count == MAX_SHARDS)
        return status_error("%s lists more than %d shards", file->path, MAX_SHARDS);
    const char *path = path_beside(&file->arena, file->path, name);
    if (path && !file_exists(path))
        return status_error("%s is missing, though %s lists it; download every shard", path,
                            path_name(file->path));
    return add_shard(file, path);
}

static Status add_listed_shards(Safetensors *file) {
    json_t *index;
    TRY(json_file_read(file->path, &index));
    json_t *map = json_object_get(index, "weight_map");
    Status status = STATUS_OK;
    if (json_object_size(map) == 0)
        status = status_error("%s has no 'weight_map', so it is no index of shards", file->path);
    for (void *at = json_object_iter(map); at && !status; at = json_object_iter_next(map, at))
        status = add_listed_shard(file, json_object_iter_key(at),
                                  json_string_value(json_object_iter_value(at)));
    json_decref(index);
    return status;
}

static Status read_tensors(Safetensors *file) {
    if (!file->path)
        return status_out_of_memory();
    TRY(path_has_extension(file->path, ".json") ? add_listed_shards(file)
                                                : add_shard(file, file->path));
    StoredTensor *tensors = file->tensors;
    if (file->count)
        qsort(tensors, file->count, sizeof *tensors, compare_names);
    for (size_t i = 1; i < file->count; i++)
        if (compare_names(&tensors[i - 1], &tensors[i]) == 0)
            return status_error("tensor '%s' is in both %s and %s; use the shards of one save",
                                tensors[i].name, tensors[i - 1].path, tensors[i].path);
    return STATUS_OK;
}

Status safetensors_open(const char *path, Safetensors *file) {
    *file = (Safetensors){0};
    file->path = arena_format(&file->arena, "%s", path);
    Status status = read_tensors(file);
    if (status)
        safetensors_close(file);
    return status;
}

void safetensors_close(Safetensors *file) {
    for (size_t i = 0; i < file->shard_count; i++)
        file_unmap(&file->shards[i].view);
    arena_release(&file->arena);
    *file = (Safetensors){0};
}

const StoredTensor *safetensors_find(const Safetensors *file, const char *name) {
    StoredTensor key = {.name = name};
    return file->count ? bsearch(&key, file->tensors, file->count, sizeof key, compare_names)
                       : NULL;
}

static Status missing(const Safetensors *file, const char *name) {
    Suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < file->count; i++)
        suggestion_offer(&suggestion, file->tensors[i].name);
    return status_error("'%s' has no tensor '%s'%s", file->path, name,
                        suggestion_hint(&suggestion).text);
}

Status safetensors_load(const Safetensors *file, const char *name, const Shape *expected,
                        Arena *arena, const float **values) {
    const StoredTensor *tensor = safetensors_find(file, name);
    if (!tensor)
        return missing(file, name);
    FloatType type;
    if (!find_float_type(tensor->dtype, &type))
        return status_error("tensor '%s' in '%s' has type %s; weights must be F32, F16, BF16 or "
                            "F64, so use a checkpoint that is not quantised",
                            name, tensor->path, tensor->dtype);
    if (expected && !shape_equal(expected, &tensor->shape))
        return status_error("tensor '%s' in '%s' has shape %s; expected %s", name, tensor->path,
                            shape_text(&tensor->shape).text, shape_text(expected).text);
    size_t count = tensor->bytes / float_bytes(type);
    float *converted;
    ARENA_NEW(arena, converted, count);
    size_t good = floats_load(type, tensor->data, count, converted);
    if (good < count)
        return status_error("tensor '%s' in '%s' holds %s at index %zu; weights must be finite, so "
                            "download or save them again",
                            name, tensor->path, isnan(converted[good]) ? "NaN" : "infinity", good);
    *values = converted;
    return STATUS_OK;
}
