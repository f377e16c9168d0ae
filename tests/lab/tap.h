/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The sender's packets in the order in which its kernel handled them. The lab's capture can swap
 * an ACK with a segment that a timer sent microseconds before it.
 */
#ifndef RTOR_TAP_H
#define RTOR_TAP_H

#include "packet.h"

int tap_open(const struct netns *sender);

/* False after the last one. Sequence numbers are as on the wire. */
bool tap_read(int tap, struct segment *segment);

#endif
