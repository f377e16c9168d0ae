// SPDX-License-Identifier: GPL-2.0
#include "counters.h"

const struct counter counters[RTOR_COUNTER_COUNT] = {
#define X(ID, name, help) { #name, help },
	RTOR_COUNTERS(X)
#undef X
};
