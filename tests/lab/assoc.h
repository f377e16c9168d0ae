/* SPDX-License-Identifier: GPL-2.0 */
/* A real SCTP association across the lab, with every message checked on arrival. */
#ifndef RTOR_ASSOC_H
#define RTOR_ASSOC_H

#include <netinet/in.h>
#include <netinet/sctp.h>
#include <rtor/sctp.h>

#include "lab.h"

/* How the sender comes by its socket. The options are set before there is an association. */
enum origin {
	CONNECTED,
	ACCEPTED,
	ONE_TO_MANY,
	PEELED_OFF,
};

struct assoc_config {
	bool restart, thin;
	bool prompt; /* the receiver does not delay its SACKs */
	bool nagle;
	bool no_heartbeats; /* the lab stands still while a test runs a command */
	bool multihomed;    /* the receiver has two addresses, and both are confirmed */
	bool unread;	    /* only assoc_read() reads */
	int buffer[SIDES];  /* for sending, and for receiving, in bytes; 0 for the default */
	enum origin origin;
};

struct assoc {
	struct watcher watcher;
	struct lab *lab;
	uint16_t flow;
	int fd[SIDES];
	sctp_assoc_t id;
	bool to_second;		   /* messages go to the receiver's second address */
	struct sctp_prinfo policy; /* PR-SCTP's, for the messages to come */
	uint32_t sent, received;   /* messages; each is one chunk, so these are offsets too */
	uint64_t received_bytes;
	int64_t ended_at;

	void (*on_message)(struct assoc *assoc);
	void *context;
};

struct assoc *assoc_open(struct lab *lab, const struct assoc_config *config);

/* Aborts it, and frees it. It must be closed before its lab. */
void assoc_close(struct assoc *assoc);
void close_with_lab(struct assoc *assoc);

/* Sets one of rtor's options on the sender, as a user without privileges. */
void assoc_set(const struct assoc *assoc, int option, bool on);

/* Writes one message of at least 4 bytes. False if there is no room, or it has ended. */
bool assoc_offer(struct assoc *assoc, uint32_t bytes);

/* The same for @count that must fit. Returns the number of the first. */
uint32_t assoc_send(struct assoc *assoc, uint32_t bytes, unsigned int count);

/*
 * Writes messages of @sizes, a list that ends with 0, @times over and as fast as there is room.
 * Returns the milliseconds until the last was read.
 */
double assoc_stream(struct assoc *assoc, const uint32_t *sizes, unsigned int times);

/* Reads one message, if there is one. */
bool assoc_read(struct assoc *assoc);

/* The sender's. Its state is 0 once the association has ended. */
struct sctp_status assoc_status(const struct assoc *assoc);

/* Runs the lab until all that was sent has been read, and the sender knows that it arrived. */
void assoc_settle(struct assoc *assoc);

/* Sends @count small messages, each once the last has been acknowledged. */
void assoc_exchange(struct assoc *assoc, unsigned int count);

/* After a few exchanges, loses the second of two messages. Returns its number. */
uint32_t assoc_lose_tail(struct assoc *assoc);

/* Milliseconds from the @nth transmission of a message, counted from 0, to the next. */
double assoc_gap_ms(const struct assoc *assoc, uint32_t message, unsigned int nth);

#endif
