#include "runtime/identity.h"

#include <string.h>

static unsigned short_id(const uint8_t *id) {
    return (unsigned)id[0] << 24 | (unsigned)id[1] << 16 | (unsigned)id[2] << 8 | id[3];
}

void identity_write(Writer *writer, const Identity *identity) {
    write_bytes(writer, identity->client, sizeof identity->client);
    write_bytes(writer, identity->key_set, sizeof identity->key_set);
}

Status identity_read(Reader *reader, const uint8_t client_id[PLAN_ID_BYTES], Identity *out) {
    read_bytes(reader, out->client, sizeof out->client);
    read_bytes(reader, out->key_set, sizeof out->key_set);
    if (memcmp(out->client, client_id, PLAN_ID_BYTES) != 0)
        return status_error("made for another model (client file %08x, not %08x); make it again "
                            "with the client file that was compiled with the plan",
                            short_id(out->client), short_id(client_id));
    return STATUS_OK;
}

Status identity_check_keys(const Identity *found, const Identity *other, const char *other_name) {
    if (memcmp(found->key_set, other->key_set, KEY_SET_ID_BYTES) != 0)
        return status_error("made with other keys (key set %08x) than %s (key set %08x); use "
                            "files that come from one run of keygen",
                            short_id(found->key_set), other_name, short_id(other->key_set));
    return STATUS_OK;
}
