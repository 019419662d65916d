# NVIDIA RTX A6000 48 GB, four to a node: NVLink joins pairs only, and PCIe the rest.
# Not measured. The prices follow from the card's published 19.4 INT32 TOPS, 768 GB/s of memory
# and 32 GB/s of PCIe, and from one published single-GPU bootstrap; see docs/targets.md.
version: 1
name: a6000
memory_gib: 48
devices_per_node: 4
links:
  pair: {gb_per_second: 48, latency_us: 12}
  node: {gb_per_second: 20, latency_us: 14}
  network: {gb_per_second: 12, latency_us: 22}
nanoseconds:
  instruction: 10000
  butterfly: 0.00205
  inverse_butterfly: 0.00205
  wide_butterfly: 0
  conversion_product: 0.000681
  pointwise_product: 0.000681
  matrix_product: 0.000681
  blocked_product: 0.000681
  short_run_product: 0
  wide_product: 0
  read_word: 0.0172
  written_word: 0.0172
  key_word: 0.0172
  matrix_word: 0.0172
  weight_word: 0.0172
  encoded_row: 0
  encoded_slot: 0.5
  encoded_word: 0.0172
  short_row_word: 0
