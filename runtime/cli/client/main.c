/* aegis-client: everything that needs the secret key. */
#include "base/cli.h"
#include "base/integers.h"
#include "runtime/cli/client/commands.h"

int main(int argc, char **argv) {
    static const Subcommand SUBCOMMANDS[] = {
        {"keygen", "make a secret key, and evaluation keys for the server", keygen_main},
        {"encrypt", "tokenise, embed and encrypt input into a request", encrypt_main},
        {"decrypt", "print the answers in a response", decrypt_main},
    };
    cli_start();
    return cli_dispatch("aegis-client", "Makes keys, encrypts requests and decrypts responses.",
                        SUBCOMMANDS, COUNT_OF(SUBCOMMANDS), argc, argv);
}
