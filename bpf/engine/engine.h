/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The engine that this object is built for. The files in bpf/tcp say what they ask of it.
 */
#ifndef RTOR_ENGINE_ENGINE_H
#define RTOR_ENGINE_ENGINE_H

/*
 * What the engine can do:
 *
 *	ENGINE_CALLS_BACK	call the algorithm once more, after an ACK is over
 *	ENGINE_RESENDS		resend a thin stream's segment on a timer of its own
 *	ENGINE_LOWERS_RTO	lower the kernel's RTO instead, for good
 */
#ifdef ENGINE_KFUNC
#define ENGINE_CALLS_BACK 1
#define ENGINE_RESENDS 1
#define ENGINE_LOWERS_RTO 0
#include "kfunc.h"
#else
#define ENGINE_CALLS_BACK 0
#define ENGINE_RESENDS 0
#define ENGINE_LOWERS_RTO 1
#include "bpf.h"
#endif

#endif
