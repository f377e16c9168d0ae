// SPDX-License-Identifier: GPL-2.0
#include <bpf/bpf.h>
#include <internal/jiffies.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/output.h"
#include "loader/associations.h"
#include "report/endpoint.h"
#include "system/cgroup.h"
#include "system/diag.h"
#include "system/netns.h"
#include "system/owners.h"
#include "system/titles.h"
#include "verbs.h"

struct listing {
	struct instance *instance;
	bool all;
	json_object *list, *associations; /* NULL for text */
	ino_t netns;
	struct object describer;
	struct owners owners;

	/* The last connection's, as the next is often the same process's. */
	struct process {
		pid_t pid;
		struct command command;
		struct title service;
	} process;
};

/* What TCP and SCTP have in common. */
struct row {
	const char *algorithm;
	ino_t netns;
	int family;
	const struct endpoint *local, *remote;
	bool thin;
	__u32 rtt_us, rto_us;
	__u64 retransmits;
};

static void print_header(void)
{
	printf("%-10s %-21s %-21s %-10s %4s %8s %6s %7s %8s %5s %8s %8s %6s %s\n", "NETNS", "LOCAL",
	       "REMOTE", "ALGORITHM", "THIN", "RTT_MS", "RTO_MS", "RETRANS", "RESTARTS", "FIRED",
	       "NEEDLESS", "SAVED_MS", "HOOKED", "PROCESS");
}

static void print_row(const struct row *row)
{
	printf("%-10lu %-21s %-21s %-10s %4s %8.1f %6u %7llu ", row->netns,
	       endpoint_format(row->family, row->local).text,
	       endpoint_format(row->family, row->remote).text, row->algorithm,
	       row->thin ? "yes" : "-", row->rtt_us / 1e3, row->rto_us / 1000, row->retransmits);
}

static json_object *add_row(json_object *list, const struct row *row)
{
	json_object *entry = put_object(list, NULL);

	put_number(entry, "netns", row->netns);
	endpoints_to_json(entry, row->family, row->local, row->remote);
	put_number(entry, "rtt_us", row->rtt_us);
	put_number(entry, "rto_us", row->rto_us);
	put_number(entry, "retransmits", row->retransmits);
	put_bool(entry, "thin", row->thin);
	return entry;
}

static void look_up(struct process *process, pid_t pid)
{
	char number[16], cgroup[CGROUP_NAME_SIZE] = "";

	if (pid == process->pid)
		return;
	snprintf(number, sizeof(number), "%d", pid);
	if (cgroup_of_process(number, cgroup))
		error_forget();
	*process = (struct process){ pid, command_of(pid), title_of_service(cgroup, pid) };
}

static void print_process(struct process process)
{
	if (!process.pid)
		puts("-");
	else
		printf("%s[%d]%s%s\n", make_printable(process.command.text), process.pid,
		       *process.service.text ? " " : "", process.service.text);
}

static void put_process(json_object *entry, const struct process *process)
{
	put_number(entry, "pid", process->pid);
	put_text(entry, "process", process->pid ? process->command.text : NULL);
	put_text(entry, "service", *process->service.text ? process->service.text : NULL);
}

static void show_connection(const struct connection *connection, void *context)
{
	struct listing *listing = context;
	const struct restarts *restarts = &connection->flow.restarts;
	const struct repair *repair = &connection->flow.repair;
	const struct thin *thin = &connection->flow.thin;
	const struct tcp_info *info = &connection->info;
	const struct row row = { connection->algo.text,	  listing->netns,
				 connection->family,	  &connection->local,
				 &connection->remote,	  thin->is_thin,
				 info->tcpi_rtt,	  info->tcpi_rto,
				 info->tcpi_total_retrans };
	struct hooked hooked = {};
	const struct copies *copies = &hooked.copies;
	const struct twins *twins = &hooked.twins;
	bool copied = !bpf_map_lookup_elem(listing->instance->maps.fd[MAP_HOOKED],
					   &connection->cookie, &hooked);
	__u64 saved_us = restarts->saved_ms * 1000ULL;
	__u64 thin_saved_us = thin->gain.saved_ms * 1000ULL;
	__u32 thin_fired = thin->gain.fired + copies->sent.copies;
	json_object *entry;

	if (!listing->all && algo_find(listing->instance->meta.name, row.algorithm) == ALGO_COUNT)
		return;
	look_up(&listing->process, owner_of(&listing->owners, connection->inode));
	if (!listing->list) {
		print_row(&row);
		printf("%8u %5u %8u %8llu %6s ", restarts->count, restarts->fired + thin_fired,
		       restarts->needless + copies->judged.needless,
		       (saved_us + thin_saved_us) / 1000, copied ? "yes" : "-");
		print_process(listing->process);
		return;
	}
	entry = add_row(listing->list, &row);
	put_text(entry, "algorithm", row.algorithm);
	put_process(entry, &listing->process);
	put_number(entry, "restarts", restarts->count);
	put_number(entry, "fired", restarts->fired);
	put_number(entry, "needless", restarts->needless);
	put_number(entry, "saved_us", saved_us);
	put_number(entry, "thin_fired", thin_fired);
	put_number(entry, "thin_saved_us", thin_saved_us);
	if (repair->floor_us)
		put_number(entry, "floor_us", repair->floor_us);
	put_bool(entry, "hooked", copied);
	put_number(entry, "copies", copies->sent.copies);
	put_number(entry, "copies_needless", copies->judged.needless);
	put_number(entry, "dup_bytes", twins->sent.bytes + twins->left.bundled_bytes);
	put_number(entry, "dup_hidden", twins->judged.hidden);
	put_bool(entry, "dup_paused", twins->judged.path.pause_left);
	if (copies->orders.tries)
		put_number(entry, "copy_wait_us", copies->orders.wait_us);
}

/* rtor counts for SCTP only in all, and not by association. */
static void show_association(__u64 address, __u32 on, void *context)
{
	const struct listing *listing = context;
	struct description found;
	json_object *entry;
	struct row row;

	if (!object_ask(&listing->describer, address, &found, sizeof(found)) || !found.remote.port)
		return;
	row = (struct row){ "sctp",
			    found.netns,
			    found.family,
			    &found.local,
			    &found.remote,
			    on & WANTS_THIN,
			    jiffies_to_us(found.srtt, kernel_hz()),
			    jiffies_to_us(found.rto, kernel_hz()),
			    found.retransmits };
	if (!listing->list) {
		print_row(&row);
		printf("%8s %5s %8s %8s %6s %s\n", "-", "-", "-", "-", "-", "-");
		return;
	}
	entry = add_row(listing->associations, &row);
	put_bool(entry, "rto_restart", on & WANTS_RESTART);
}

static enum status list_namespace(ino_t inode, void *context)
{
	struct listing *listing = context;

	listing->netns = inode;
	return diag_each(listing->instance->maps.fd[MAP_FLOWS], show_connection, listing);
}

static enum status list(struct listing *listing)
{
	struct instance *instance = listing->instance;
	enum status status;

	owners_list(&listing->owners);
	status = netns_each(list_namespace, listing);
	free(listing->owners.entry);
	if (status || !instance->meta.sctp)
		return status;
	status = object_open(&listing->describer, image_find("sctp/describe"), instance->meta.name);
	status = status ?: object_load(&listing->describer, &instance->maps);
	if (!status)
		associations_each(instance, show_association, listing);
	object_close(&listing->describer);
	return status;
}

enum status verb_sockets(const struct options *options, struct instance *instance)
{
	struct listing listing = { .instance = instance, .all = options->given & OPT(ALL) };
	enum status status = instance_open(instance);
	json_object *report;

	if (status)
		return status;
	if (!(options->given & OPT(JSON))) {
		print_header();
		return list(&listing);
	}

	report = json_object_new_object();
	listing.list = put_array(report, "sockets");
	listing.associations = put_array(report, "associations");
	status = list(&listing);
	if (status)
		json_object_put(report);
	else
		print_json(report);
	return status;
}
