/* Writes an input's content into its sample file. */
#include <sodium.h>
#include <string.h>

#include "base/file.h"
#include "base/framing.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/harness.h"

bool variation_parse(const uint8_t *input, size_t size, Variation *out) {
    static const char *const FORMS[FORM_COUNT] = {"text ", "bytes ", "header ", "content "};
    const uint8_t *end = size ? memchr(input, '\n', size) : NULL;
    size_t length = end ? (size_t)(end - input) : 0;
    for (Form form = 0; form < FORM_COUNT; form++) {
        size_t word = strlen(FORMS[form]);
        if (length <= word || length >= sizeof out->path || memcmp(input, FORMS[form], word) != 0)
            continue;
        *out = (Variation){form, "", length + 1, end + 1, size - length - 1};
        memcpy(out->path, input + word, length - word);
        return !leaves_folder(out->path) && file_exists(out->path) && !file_is_folder(out->path);
    }
    return false;
}

static Status write_header(const Variation *variation, const char *sample, size_t sample_size) {
    uint64_t length = variation->size, data_start;
    memcpy(&data_start, sample, sizeof data_start);
    data_start += sizeof data_start;
    Output output;
    TRY(output_open(variation->path, OUTPUT_DEFAULT, &output));
    fwrite(&length, sizeof length, 1, output.stream);
    fwrite(variation->content, 1, variation->size, output.stream);
    fwrite(sample + data_start, 1, sample_size - data_start, output.stream);
    return output_close(&output, STATUS_OK);
}

static Status write_content(const Variation *variation, const char *sample) {
    Format format = 0;
    while (format < FORMAT_COUNT && memcmp(sample, format_info(format)->magic, MAGIC_BYTES) != 0)
        format++;
    require(format < FORMAT_COUNT, "the sample is a container");
    uint32_t version;
    memcpy(&version, sample + MAGIC_BYTES, sizeof version);
    Writer *writer;
    TRY(writer_open(variation->path, format, version, OUTPUT_DEFAULT, &writer));
    uint8_t id[CONTENT_ID_BYTES];
    size_t skip = format == FORMAT_CLIENT && variation->size >= sizeof id ? sizeof id : 0;
    if (skip)
        crypto_generichash(id, skip, variation->content + skip, variation->size - skip, NULL, 0);
    write_bytes(writer, id, skip);
    write_bytes(writer, variation->content + skip, variation->size - skip);
    return writer_close(writer, STATUS_OK);
}

static Status write_variation(const Variation *variation, const char *sample, size_t sample_size) {
    if (variation->form == FORM_HEADER)
        return write_header(variation, sample, sample_size);
    if (variation->form == FORM_CONTENT)
        return write_content(variation, sample);
    return output_write_file(variation->path, OUTPUT_DEFAULT, variation->content, variation->size);
}

Status variation_apply(const Variation *variation, Status (*use)(const char *path, void *context),
                       void *context) {
    Arena arena = {0};
    char *sample = NULL;
    size_t size = 0;
    require_ok(file_read(&arena, variation->path, &sample, &size));
    require_ok(write_variation(variation, sample, size));
    Status status = use(variation->path, context);
    require_ok(output_write_file(variation->path, OUTPUT_DEFAULT, sample, size));
    arena_release(&arena);
    return status;
}
