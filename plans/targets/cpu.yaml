# One core of a Xeon with AVX-512: estimates.
version: 1
name: cpu
memory_gib: 24
devices_per_node: 64
links:
  node: {gb_per_second: 5, latency_us: 20}
  network: {gb_per_second: 1.1, latency_us: 50}
nanoseconds:
  instruction: 2000
  butterfly: 0.35
  inverse_butterfly: 0.5
  wide_butterfly: 0.1
  conversion_product: 0.13
  pointwise_product: 0.2
  matrix_product: 0.13
  short_run_product: 0.05
  wide_product: 0.04
  read_word: 0.7
  written_word: 0.9
  key_word: 0.6
  matrix_word: 2
  weight_word: 2
  encoded_row: 100
  encoded_slot: 20
  encoded_word: 1
