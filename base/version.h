/* The release that the programs report. */
#ifndef AEGIS_BASE_VERSION_H
#define AEGIS_BASE_VERSION_H

#define AEGIS_VERSION "0.1.0"

#endif
