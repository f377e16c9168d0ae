/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The engine that this object is built for. tcp.h, tcp_thin.h and routine.h say what each provides.
 */
#ifndef RTOR_ENGINE_ENGINE_H
#define RTOR_ENGINE_ENGINE_H

#include "kernel/socket.h"
#include "state/maps.h"

/* A floor to aim for: enough for a wait of @wait_us, but within the bounds. */
struct floor {
	__u32 wait_us;
	__u32 min_us, max_us;
};

#ifdef ENGINE_KFUNC
#include "kfunc.h"
#else
#include "bpf_floor.h"
#endif

#endif
