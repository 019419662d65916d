/* Stands in for the kernels' launchers, and counts each launch with the global memory that it must
 * move: every word that it reads or writes, once, roots included. */
#ifndef AEGIS_TESTS_CUDA_CENSUS_TRAFFIC_H
#define AEGIS_TESTS_CUDA_CENSUS_TRAFFIC_H

/* Starts the lines "SECTION KERNEL BYTES", one for each later launch, on standard output. */
void traffic_begin(const char *section);

#endif
