#include "runtime/ciphertext_file.h"

#include "plans/sections.h"

enum {
    VERSION = 1
};

Status ciphertext_file_create(const char *path, Role role, const CiphertextHeader *header,
                              Writer **writer) {
    TRY(writer_open(path, FORMAT_CIPHERTEXTS, VERSION, OUTPUT_DEFAULT, writer));
    write_u8(*writer, (uint8_t)role);
    identity_write(*writer, &header->identity);
    write_u64(*writer, header->batch_count);
    return STATUS_OK;
}

void ciphertext_file_write(Writer *writer, const Host *host, Ciphertexts *batch) {
    write_bytes(writer, batch->sealed_lengths, batch->sealed_bytes);
    for (uint32_t i = 0; i < batch->count; i++)
        pairs_write(writer, host, &batch->items[i]);
}

static Status read_header(Reader *reader, Role role, const uint8_t client_id[PLAN_ID_BYTES],
                          CiphertextHeader *header) {
    uint8_t found = read_u8(reader);
    if (found > ROLE_RESPONSE)
        return format_unknown("kind of message", found);
    if (found != role)
        return status_error("%s", found == ROLE_REQUEST
                                      ? "this is a request, not a response; give it to aegis-run "
                                        "with --in, and decrypt what that writes"
                                      : "this is a response, not a request; read it with "
                                        "aegis-client decrypt");
    TRY(identity_read(reader, client_id, &header->identity));
    header->batch_count = read_u64(reader);
    if (header->batch_count == 0 || header->batch_count > reader_left(reader))
        return status_error("its count of batches is impossible");
    return STATUS_OK;
}

Status ciphertext_file_open(const char *path, Role role, const uint8_t client_id[PLAN_ID_BYTES],
                            CiphertextHeader *header, Reader **reader) {
    TRY(reader_open(path, FORMAT_CIPHERTEXTS, VERSION, reader));
    Status status = read_header(*reader, role, client_id, header);
    return status ? reader_close(*reader, status) : STATUS_OK;
}

Status ciphertext_file_read(Reader *reader, const Host *host, Ciphertexts *batch) {
    read_bytes(reader, batch->sealed_lengths, batch->sealed_bytes);
    for (uint32_t i = 0; i < batch->count && !reader_failed(reader); i++)
        pairs_read(reader, host, &batch->items[i]);
    return reader_failed(reader) ? status_error("a batch could not be read") : STATUS_OK;
}

Status ciphertext_file_close(Reader *reader, Status status) {
    if (!status || reader_failed(reader))
        return reader_close(reader, status);
    status_free(reader_close(reader, STATUS_OK));
    return status;
}
