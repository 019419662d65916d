#include "compiler/poly/dft.h"

#include "plans/butterflies.h"

Diagonals dft_factor(Catalog *catalog, uint32_t index, uint32_t count, bool inverse) {
    uint32_t log_n = catalog->params->ring.log_n, low = (log_n - 1) * index / count;
    Table table = butterflies_table(log_n, low, (log_n - 1) * (index + 1) / count, inverse);
    return (Diagonals){.table = catalog_table(catalog, table),
                       .first = butterflies_first(&table, log_n),
                       .stride = 1U << low,
                       .inputs = 1,
                       .outputs = 1};
}
