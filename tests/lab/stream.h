/* SPDX-License-Identifier: GPL-2.0 */
/* A real TCP connection across the lab, with every byte checked on arrival. */
#ifndef RTOR_STREAM_H
#define RTOR_STREAM_H

#include "lab.h"

#define NOBODY 65534

enum writing {
	BY_SEND,
	BY_ZERO_COPY,
	BY_SENDFILE,
	WAYS_OF_WRITING
};

struct end {
	struct watcher watcher;
	struct stream *stream;
	enum side side;
	int fd;
	bool connected;
	bool blocked;	    /* waiting for room to write */
	bool closed;	    /* the peer's FIN has arrived */
	bool waits_to_read; /* for end_read() */
	bool closing;	    /* its own FIN is to follow what is queued */
	uint64_t queued, written, received;
	enum writing writes;
	bool awaits_completions;
	int64_t completed_at; /* when the kernel last gave back the pages of a zero-copy send */
};

struct stream {
	struct lab *lab;
	struct stream *next;
	uint16_t flow;
	struct end end[SIDES];

	bool may_break;
	int64_t broke_at;

	/* Called when bytes have arrived at an end. */
	void (*on_receive)(struct end *end);
	void *context;
};

/*
 * Begins to connect. The sender uses @algo, or with NULL whatever it is given; the receiver cubic.
 */
struct stream *stream_start(struct lab *lab, const char *algo);

bool stream_connected(const struct stream *stream);

/* Runs the lab until both ends are connected. */
void stream_await(struct stream *stream);

/* One after the other. */
struct stream *stream_open(struct lab *lab, const char *algo);

/* Chooses the sender's algorithm, as a user without privileges if it is one of rtor's. */
void stream_set_algo(struct stream *stream, const char *algo);

/* Writes @bytes in one call, or as the socket takes them. Returns the offset of the first. */
uint32_t stream_send(struct stream *stream, enum side from, uint64_t bytes);

/* Ends the process unless a side sends these bytes, at most 64 KiB, from @offset on. */
void stream_check(const struct stream *stream, enum side from, uint64_t offset,
		  const uint8_t *bytes, size_t size);

void end_set_option(struct end *end, int level, int name, int value);

/* From now on both ends sign their segments with MD5. */
void stream_sign(struct stream *stream);

/* While it is on, the receiver drops all that reaches it. */
void stream_lose_all(struct stream *stream, bool on);

/* Sends the FIN once the socket has taken all that is queued. */
void end_shut_down(struct end *end);

/* An end reads whatever arrives, unless told not to. Then each end_read() takes up to 64 KiB. */
void end_read_by_itself(struct end *end, bool on);
void end_read(struct end *end);

/* Whether all that was sent has arrived, and the sender knows it. */
bool stream_settled(const struct stream *stream);

/* Runs the lab until it is so. */
void stream_settle(struct stream *stream);

struct tcp_info stream_info(const struct stream *stream);

/* Resets it, and frees it. Not from on_receive(). */
void stream_close(struct stream *stream);

/* For lab.c: the listener is ready. */
void stream_on_accept(struct lab *lab);

#endif
