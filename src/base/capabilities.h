/* SPDX-License-Identifier: GPL-2.0 */
/* This process's capabilities. */
#ifndef RTOR_BASE_CAPABILITIES_H
#define RTOR_BASE_CAPABILITIES_H

#include <stdbool.h>

/* Whether a CAP_* is in the effective set. */
bool capability_held(int capability);

bool capabilities_drop(void);

#endif
