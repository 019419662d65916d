# NVIDIA A100 40 GB SXM4, eight to a node on NVSwitch.
# Not measured. The prices follow from the card's published 19.5 INT32 TOPS, 1555 GB/s of memory
# and 32 GB/s of PCIe, and from one published single-GPU bootstrap; see docs/targets.md.
version: 1
name: a100
memory_gib: 40
devices_per_node: 8
links:
  node: {gb_per_second: 230, latency_us: 12}
  network: {gb_per_second: 24, latency_us: 22}
nanoseconds:
  instruction: 10000
  butterfly: 0.00203
  inverse_butterfly: 0.00203
  wide_butterfly: 0
  conversion_product: 0.000677
  pointwise_product: 0.000677
  matrix_product: 0.000677
  blocked_product: 0.000677
  short_run_product: 0
  wide_product: 0
  read_word: 0.00849
  written_word: 0.00849
  key_word: 0.00849
  matrix_word: 0.00849
  weight_word: 0.00849
  encoded_row: 0
  encoded_slot: 0.5
  encoded_word: 0.00849
  short_row_word: 0
