// SPDX-License-Identifier: GPL-2.0
#include "scenes.h"

#include <linux/pkt_sched.h>

uint32_t full_segment(const struct stream *stream)
{
	return stream_info(stream).tcpi_snd_mss;
}

uint32_t send_segments(struct stream *stream, unsigned int count)
{
	uint32_t first = stream->end[SENDER].queued;

	while (count--)
		stream_send(stream, SENDER, full_segment(stream));
	return first;
}

void warm_up(struct stream *stream, unsigned int burst)
{
	for (int round = 0; round < 2; round++) {
		send_segments(stream, burst);
		stream_settle(stream);
	}
}

uint32_t lose_last_of(struct stream *stream, unsigned int count)
{
	uint32_t last = stream->end[SENDER].queued + (count - 1) * full_segment(stream);

	link_drop(&stream->lab->link, last, 1);
	send_segments(stream, count);
	stream_settle(stream);
	return last;
}

uint32_t scene_figure_1(struct stream *stream)
{
	warm_up(stream, 2);
	return lose_last_of(stream, 3);
}

void send_messages(struct stream *stream, unsigned int count)
{
	while (count--) {
		stream_send(stream, SENDER, MESSAGE_SIZE);
		stream_settle(stream);
	}
}

void send_paced(struct stream *stream, unsigned int count, uint32_t bytes, double gap_ms)
{
	while (count--) {
		stream_send(stream, SENDER, bytes);
		lab_run(stream->lab, gap_ms);
	}
}

uint32_t lose_message(struct stream *stream, unsigned int times)
{
	uint32_t offset = stream->end[SENDER].queued;

	link_drop(&stream->lab->link, offset, times);
	send_messages(stream, 1);
	return offset;
}

void send_into_full_band(struct stream *stream, uint32_t bytes)
{
	end_set_option(&stream->end[SENDER], SOL_SOCKET, SO_PRIORITY, TC_PRIO_INTERACTIVE);
	stream_send(stream, SENDER, bytes);
	end_set_option(&stream->end[SENDER], SOL_SOCKET, SO_PRIORITY, TC_PRIO_BESTEFFORT);
}

uint32_t scene_lone_message(struct stream *stream)
{
	send_messages(stream, WARM_MESSAGES);
	return lose_message(stream, 1);
}
