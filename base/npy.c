#include "base/npy.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/floats.h"
#include "base/tensor.h"

#define MAGIC "\x93NUMPY"

enum {
    VERSION_AT = 6,
    LENGTH_AT = 8,
    MAX_HEADER_BYTES = 1 << 16
};

typedef struct {
    FloatType type;
    bool big_endian, fortran_order;
    Shape shape;
    size_t data_start;
} Header;

static Status invalid_header(void) {
    return status_error("the .npy header is invalid; save the array again with numpy.save");
}

static const char *skip_spaces(const char *at) {
    return at + strspn(at, " \t");
}

/* The header is a Python dictionary. Returns where a key's value starts, or "". */
static const char *find_value(const char *dictionary, const char *key) {
    const char *at = strstr(dictionary, key);
    at = at ? strchr(at, ':') : NULL;
    return at ? skip_spaces(at + 1) : "";
}

static Status parse_type(const char *at, Header *header) {
    static const struct {
        const char *name;
        FloatType type;
    } TYPES[] = {{"f2", FLOAT_F16}, {"f4", FLOAT_F32}, {"f8", FLOAT_F64}};
    if (*at != '\'' && *at != '"')
        return *at == '[' ? status_error("holds records; expected floats") : invalid_header();
    at++;
    header->big_endian = *at == '>';
    at += strspn(at, "<>=|");
    size_t length = strcspn(at, "'\"");
    for (size_t i = 0; i < sizeof TYPES / sizeof *TYPES; i++) {
        header->type = TYPES[i].type;
        if (length == 2 && strncmp(at, TYPES[i].name, length) == 0)
            return STATUS_OK;
    }
    if (*at == 'i' || *at == 'u')
        return status_error("holds integers, not embedded tokens; for token ids, write each input "
                            "on a line of a text file, and pass that with --ids");
    return status_error("holds values of type '%.*s'; expected float16, float32 or float64, as "
                        "from array.astype('float32')",
                        (int)(length < 16 ? length : 16), at);
}

static Status parse_shape(const char *at, Shape *shape) {
    if (*at != '(')
        return invalid_header();
    for (at = skip_spaces(at + 1); *at != ')'; at += strspn(at, "L, ")) {
        if (!isdigit((unsigned char)*at) || shape->rank == SHAPE_MAX_RANK)
            return invalid_header();
        char *end;
        shape->sizes[shape->rank++] = strtoull(at, &end, 10);
        at = end;
    }
    return STATUS_OK;
}

static Status parse_header(const FileView *view, Arena *arena, Header *header) {
    if (view->size >= 2 && memcmp(view->bytes, "PK", 2) == 0)
        return status_error("this is an archive (.npz); save one array with numpy.save");
    if (view->size < LENGTH_AT + 4 || memcmp(view->bytes, MAGIC, strlen(MAGIC)) != 0)
        return status_error("not a .npy file; save the array with numpy.save");
    size_t length_bytes = view->bytes[VERSION_AT] == 1 ? 2 : 4;
    uint32_t length = 0;
    memcpy(&length, view->bytes + LENGTH_AT, length_bytes);
    if (length > MAX_HEADER_BYTES)
        return invalid_header();
    header->data_start = LENGTH_AT + length_bytes + length;
    if (header->data_start > view->size)
        return status_error("the file is truncated within its header");
    char *dictionary;
    ARENA_NEW(arena, dictionary, length + 1);
    memcpy(dictionary, view->bytes + LENGTH_AT + length_bytes, length);

    const char *order = find_value(dictionary, "fortran_order");
    header->fortran_order = *order == 'T';
    if (*order != 'T' && *order != 'F')
        return invalid_header();
    TRY(parse_type(find_value(dictionary, "descr"), header));
    return parse_shape(find_value(dictionary, "shape"), &header->shape);
}

static Status check_shape(const Header *header, size_t file_size, Sequence *sequence) {
    const Shape *shape = &header->shape;
    if (shape->rank != 2 && (shape->rank != 3 || shape->sizes[0] != 1))
        return status_error("has shape %s; expected [tokens, width] or [1, tokens, width]",
                            shape_text(shape).text);
    uint64_t tokens = shape->sizes[shape->rank - 2], width = shape->sizes[shape->rank - 1], bytes;
    if (tokens == 0 || width == 0)
        return status_error("has shape %s, which is empty", shape_text(shape).text);
    if (tokens > UINT32_MAX || width > UINT32_MAX ||
        !shape_bytes(shape, float_bytes(header->type), &bytes) ||
        bytes > file_size - header->data_start)
        return status_error("the file is truncated: it is too short for shape %s",
                            shape_text(shape).text);
    if (bytes < file_size - header->data_start)
        return status_error("more data follows the array; save one array a file");
    *sequence = (Sequence){.tokens = (uint32_t)tokens, .width = (uint32_t)width};
    return STATUS_OK;
}

static double load_element(const Header *header, const unsigned char *data, size_t index) {
    size_t size = float_bytes(header->type);
    unsigned char little[sizeof(double)];
    for (size_t i = 0; i < size; i++)
        little[i] = data[index * size + (header->big_endian ? size - 1 - i : i)];
    return float_load(header->type, little);
}

static Status parse(const FileView *view, Arena *arena, Sequence *sequence) {
    Header header = {0};
    TRY(parse_header(view, arena, &header));
    TRY(check_shape(&header, view->size, sequence));
    size_t tokens = sequence->tokens, width = sequence->width;
    double *values;
    ARENA_NEW(arena, values, tokens * width);
    for (size_t i = 0; i < tokens * width; i++) {
        size_t token = i / width, feature = i % width;
        values[i] = load_element(&header, view->bytes + header.data_start,
                                 header.fortran_order ? feature * tokens + token : i);
        if (!isfinite(values[i]))
            return status_error("token %zu, feature %zu is %s; inputs must be finite", token,
                                feature, isnan(values[i]) ? "NaN" : "infinite");
    }
    sequence->values = values;
    return STATUS_OK;
}

Status npy_read_sequence(Arena *arena, const char *path, Sequence *sequence) {
    FileView view;
    TRY(file_map(path, &view));
    Status status = parse(&view, arena, sequence);
    file_unmap(&view);
    return status_context(status, "%s", path);
}
