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
#define ENGINE_CALLS_BACK true
#define ENGINE_RESENDS true
#define ENGINE_LOWERS_RTO false
#include "kfunc.h"
#else
#define ENGINE_CALLS_BACK false
#define ENGINE_RESENDS false
#define ENGINE_LOWERS_RTO true
#include "bpf.h"
#endif

#endif
