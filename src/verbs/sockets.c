// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/output.h"
#include "report/endpoint.h"
#include "system/diag.h"
#include "system/netns.h"
#include "verbs.h"

struct listing {
	const struct instance *instance;
	json_object *list; /* NULL for text */
	ino_t netns;
};

static void add_json(const struct listing *listing, const struct connection *connection)
{
	json_object *entry = put_object(listing->list, NULL);

	put_number(entry, "netns", listing->netns);
	endpoints_to_json(entry, connection->family, &connection->local, &connection->remote);
	put_text(entry, "algorithm", connection->algo.text);
	put_number(entry, "rtt_us", connection->info.tcpi_rtt);
	put_number(entry, "rto_us", connection->info.tcpi_rto);
	put_number(entry, "retransmits", connection->info.tcpi_total_retrans);
	put_number(entry, "restarts", connection->flow.figures.restarts);
	put_number(entry, "fired", connection->flow.figures.fired);
	put_number(entry, "needless", connection->flow.figures.needless);
	put_number(entry, "saved_us", connection->flow.figures.saved_us);
	put_bool(entry, "thin", connection->flow.thin.is_thin);
	if (connection->flow.thin.floor_us)
		put_number(entry, "floor_us", connection->flow.thin.floor_us);
}

static void print_header(void)
{
	printf("%-10s %-21s %-21s %-10s %4s %8s %6s %7s %8s %5s %8s %8s\n", "NETNS", "LOCAL",
	       "REMOTE", "ALGORITHM", "THIN", "RTT_MS", "RTO_MS", "RETRANS", "RESTARTS", "FIRED",
	       "NEEDLESS", "SAVED_MS");
}

static void print_row(const struct listing *listing, const struct connection *connection)
{
	const struct figures *figures = &connection->flow.figures;
	const struct tcp_info *info = &connection->info;

	printf("%-10lu %-21s %-21s %-10s %4s %8.1f %6u %7u %8u %5u %8u %8llu\n", listing->netns,
	       endpoint_format(connection->family, &connection->local).text,
	       endpoint_format(connection->family, &connection->remote).text, connection->algo.text,
	       connection->flow.thin.is_thin ? "yes" : "-", info->tcpi_rtt / 1e3,
	       info->tcpi_rto / 1000, info->tcpi_total_retrans, figures->restarts, figures->fired,
	       figures->needless, figures->saved_us / 1000);
}

static void show(const struct connection *connection, void *context)
{
	const struct listing *listing = context;

	if (algo_find(listing->instance->meta.name, connection->algo.text) == ALGO_COUNT)
		return;
	if (listing->list)
		add_json(listing, connection);
	else
		print_row(listing, connection);
}

static enum status list_namespace(ino_t inode, void *context)
{
	struct listing *listing = context;

	listing->netns = inode;
	return diag_each(listing->instance->maps.fd[MAP_FLOWS], show, listing);
}

enum status verb_sockets(const struct options *options, struct instance *instance)
{
	struct listing listing = { .instance = instance };
	enum status status = instance_open(instance);
	json_object *report;

	if (status)
		return status;
	if (!(options->given & OPT(JSON))) {
		print_header();
		return netns_each(list_namespace, &listing);
	}

	report = json_object_new_object();
	listing.list = put_array(report, "sockets");
	status = netns_each(list_namespace, &listing);
	if (status)
		json_object_put(report);
	else
		print_json(report);
	return status;
}
