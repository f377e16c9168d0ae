/* SPDX-License-Identifier: GPL-2.0 */
/* The network devices of the current namespace. Functions that return false set errno. */
#ifndef RTOR_SYSTEM_DEVICES_H
#define RTOR_SYSTEM_DEVICES_H

#include <net/if.h>

#include "base/error.h"

#define ALIAS_SIZE 256

struct device {
	unsigned int index;
	unsigned short type; /* ARPHRD_* */
	bool up;
	bool needs_route; /* a tunnel that takes each packet's far end from the packet's route */
	unsigned int secures; /* a MACsec device: the index of the one beneath it */
	unsigned int queues;  /* to transmit by */
	char name[IF_NAMESIZE];
	char alias[ALIAS_SIZE];
};

struct devices {
	struct device *entry; /* from malloc() */
	size_t count;
};

/* By its name, or any of its alternative names. */
bool device_find(const char *name, struct device *device);
bool device_at(unsigned int index, struct device *device);

enum status devices_list(struct devices *devices);

/* Those that a route of the main table leads through, for either family. */
enum status devices_with_route(struct devices *devices, bool only_default);

bool devices_have(const struct devices *devices, unsigned int index);

/* Keeps one of each. */
enum status devices_add(struct devices *devices, const struct device *device);

/*
 * Creates a veth pair that is down, has no addresses and will not send by itself. It takes packets
 * of any size, but @exit has them segmented in software. Once up it carries packets, but stays
 * dormant (RFC 2863), like a port that has yet to authenticate, and so never counts as running.
 * @entry has so many transmit @queues.
 */
bool device_create_pair(const char *entry, const char *exit, unsigned int queues);

bool device_set_alias(unsigned int index, const char *alias);
bool device_bring_up(unsigned int index);
bool device_delete(unsigned int index);

#endif
