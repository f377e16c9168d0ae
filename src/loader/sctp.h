/* SPDX-License-Identifier: GPL-2.0 */
/* The SCTP programs: what they need of the kernel, and attaching them. */
#ifndef RTOR_LOADER_SCTP_H
#define RTOR_LOADER_SCTP_H

#include "object.h"

#define SCTP_IS_ON "SCTP is on, for associations that opt in."

#define MAX_SCTP_LINKS 24

struct sctp_links {
	struct bpf_link *link[MAX_SCTP_LINKS];
	size_t count;
};

/* Fails, naming the cause, unless SCTP and the module are there. */
enum status sctp_probe(bool load_modules);

/* Starts the programs, until @links is closed or, once they are kept, until sctp_stop(). */
enum status sctp_attach(struct sctp_links *links, const struct object *object);

/* They replace those that were kept before. */
enum status sctp_keep(const struct sctp_links *links, const char *dir);
void sctp_close(struct sctp_links *links);

/* Removes the programs and their maps, if there are any. */
enum status sctp_stop(const char *dir);

#endif
