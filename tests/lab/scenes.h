/* SPDX-License-Identifier: GPL-2.0 */
/* Traffic that the demo and several tests share. */
#ifndef RTOR_SCENES_H
#define RTOR_SCENES_H

#include "stream.h"

#define MESSAGE_SIZE 100

/* Enough for either engine to have lowered its floor all the way. */
#define WARM_MESSAGES 32

/* The size of the sender's full segments. */
uint32_t full_segment(const struct stream *stream);

/* Writes @count full segments, one by one. Returns the offset of the first. */
uint32_t send_segments(struct stream *stream, unsigned int count);

/* Gives the sender RTT samples: two rounds of @burst segments. */
void warm_up(struct stream *stream, unsigned int burst);

/* Sends @count segments and loses the last. Returns its offset once it has arrived. */
uint32_t lose_last_of(struct stream *stream, unsigned int count);

/* Sends @count small messages, each once the last has been acknowledged. */
void send_messages(struct stream *stream, unsigned int count);

/* Sends @count messages of @bytes, with a pause after each. */
void send_paced(struct stream *stream, unsigned int count, uint32_t bytes, double gap_ms);

/* Sends one more, which is lost @times. Returns its offset once it has arrived. */
uint32_t lose_message(struct stream *stream, unsigned int times);

/* A command for the sender's namespace. Other packets than those of the next function go to 1:2. */
#define QDISC_WITH_FULL_BAND \
	ADD_QDISC "root handle 1: prio && " ADD_QDISC "parent 1:1 pfifo limit 0"

/* That qdisc drops what is sent during this write. TCP keeps it, and adds the next write to it. */
void send_into_full_band(struct stream *stream, uint32_t bytes);

/* A lone message is lost on a connection that has been in use for a while. */
uint32_t scene_lone_message(struct stream *stream);

/* RFC 7765, Figure 1: the last of three. */
uint32_t scene_figure_1(struct stream *stream);

#endif
