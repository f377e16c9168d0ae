/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What rtor remembers in a connection's socket. Programs from before a reload keep the map that
 * they have, so a new layout needs a new pin; see src/loader/maps.c.
 */
#ifndef RTOR_CC_FLOW_H
#define RTOR_CC_FLOW_H

#include "repair/state.h"
#include "restart/state.h"
#include "thin/state.h"

struct flow {
	struct restarts restarts;
	struct thin thin;
	struct repair repair;
};

_Static_assert(sizeof(struct flow) <= 184, "with the kernel's header, it is to fit into 256 bytes");

#endif
