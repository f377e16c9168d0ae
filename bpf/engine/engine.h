/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The engine that this object is built for. The files in bpf/tcp say what they ask of it.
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

/*
 * What the engine can do:
 *
 *	ENGINE_SETS_RTO		set the RTO to a value of our choice, up or down
 *	ENGINE_SKIPS_PROBES	have a timeout take the place of a tail loss probe
 *	ENGINE_STRETCHES	lengthen one segment's timer, by pacing it
 */
#ifdef ENGINE_KFUNC
#define ENGINE_SETS_RTO true
#define ENGINE_SKIPS_PROBES true
#define ENGINE_STRETCHES false
#include "kfunc.h"
#else
#define ENGINE_SETS_RTO false
#define ENGINE_SKIPS_PROBES false
#define ENGINE_STRETCHES true
#include "bpf_floor.h"
#endif

#endif
