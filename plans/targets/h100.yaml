# NVIDIA H100 80 GB SXM5, eight to a node on NVSwitch.
# Not measured. The prices follow from the card's published 33.5 INT32 TOPS, 3350 GB/s of memory
# and 64 GB/s of PCIe, and from one published single-GPU bootstrap; see docs/targets.md.
version: 1
name: h100
memory_gib: 80
devices_per_node: 8
links:
  node: {gb_per_second: 370, latency_us: 12}
  network: {gb_per_second: 48, latency_us: 22}
nanoseconds:
  instruction: 10000
  butterfly: 0.00118
  inverse_butterfly: 0.00118
  wide_butterfly: 0
  conversion_product: 0.000394
  pointwise_product: 0.000394
  matrix_product: 0.000394
  blocked_product: 0.000394
  short_run_product: 0
  wide_product: 0
  read_word: 0.00394
  written_word: 0.00394
  key_word: 0.00394
  matrix_word: 0.00394
  weight_word: 0.00394
  encoded_row: 0
  encoded_slot: 0.25
  encoded_word: 0.00394
  short_row_word: 0
