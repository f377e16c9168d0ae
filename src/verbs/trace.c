// SPDX-License-Identifier: GPL-2.0
#include <bpf/bpf.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>

#include "loader/stats.h"
#include "report/events.h"
#include "verbs.h"

/* Listening is a lease that we renew, so that being killed does not leave events switched on. */
#define LEASE_NS (60 * 1000000000ULL)
#define CHORES_EVERY_MS 500

struct tracer {
	const struct instance *instance;
	bool json;
	__u64 started_ns; /* older events are what an earlier listener left */
	__u64 chores_due_ns;
	__u64 dropped; /* the counter, when we last looked */
	struct object object;
	struct bpf_link *links[2];
	struct ring_buffer *ring;
};

static volatile sig_atomic_t stopping;

static void stop(int signal)
{
	stopping = signal;
}

static enum status listen_until(const struct instance *instance, __u64 until_ns)
{
	const __u32 key = 0;

	if (bpf_map_update_elem(instance->maps.fd[MAP_LISTENER], &key, &until_ns, BPF_ANY))
		return fail_errno("cannot switch events on or off");
	return OK;
}

static enum status do_chores(struct tracer *tracer)
{
	__u64 totals[RTOR_COUNTER_COUNT];
	enum status status = instance_check_still_loaded(tracer->instance);

	status = status ?: listen_until(tracer->instance, monotonic_ns() + LEASE_NS);
	status = status ?: stats_read(tracer->instance, totals, false);
	if (status)
		return status;
	if (tracer->chores_due_ns && totals[RTOR_TRACE_DROPPED] > tracer->dropped)
		event_print_drops(totals[RTOR_TRACE_DROPPED] - tracer->dropped, tracer->json);
	tracer->dropped = totals[RTOR_TRACE_DROPPED];
	tracer->chores_due_ns = monotonic_ns() + CHORES_EVERY_MS * 1000000ULL;
	return OK;
}

static int take_event(void *context, void *data, size_t size)
{
	struct tracer *tracer = context;
	struct event event = {};

	memcpy(&event, data, size < sizeof(event) ? size : sizeof(event));
	if (event.time_ns >= tracer->started_ns)
		event_print(&event, tracer->json);

	/* A flood would otherwise keep libbpf in here for good. */
	return monotonic_ns() >= tracer->chores_due_ns ? -EINTR : 0;
}

static enum status start(struct tracer *tracer, struct instance *instance)
{
	enum status status =
		object_open(&tracer->object, image_find("observe/trace"), instance->meta.name);
	struct bpf_link **link = tracer->links;
	struct bpf_program *program;

	status = status ?: object_load(&tracer->object, &instance->maps);
	if (status)
		return status;
	tracer->ring = ring_buffer__new(instance->maps.fd[MAP_EVENTS], take_event, tracer, NULL);
	if (!tracer->ring)
		return fail_errno("cannot open the ring buffer");

	tracer->started_ns = monotonic_ns();
	bpf_object__for_each_program(program, tracer->object.bpf) {
		*link = bpf_program__attach(program);
		if (!*link++)
			return fail_errno("cannot attach to %s",
					  bpf_program__section_name(program));
	}
	return do_chores(tracer);
}

static enum status follow(struct tracer *tracer)
{
	const struct sigaction action = { .sa_handler = stop };
	static const int signals[] = { SIGINT, SIGTERM, SIGHUP, SIGPIPE };
	enum status status = OK;

	for_each(signal, signals) {
		struct sigaction inherited;

		/* Respect nohup. */
		if (*signal != SIGHUP ||
		    (!sigaction(SIGHUP, NULL, &inherited) && inherited.sa_handler != SIG_IGN))
			sigaction(*signal, &action, NULL);
	}
	fputs("Tracing, with times in ms; Ctrl-C ends it.\n", stderr);
	while (!status && !stopping && !fflush(stdout)) {
		ring_buffer__poll(tracer->ring, CHORES_EVERY_MS);
		if (stopping || monotonic_ns() >= tracer->chores_due_ns)
			status = do_chores(tracer);
	}
	/* A write that the signal cut short is no failure, nor is a reader that has seen enough. */
	if (stopping) {
		fflush(stdout);
		clearerr(stdout);
	}
	return status;
}

enum status verb_trace(const struct options *options, struct instance *instance)
{
	struct tracer tracer = { .instance = instance, .json = options->given & OPT(JSON) };
	enum status status = instance_open(instance);
	int dir_fd;

	if (status)
		return status;
	dir_fd = open(instance->dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (dir_fd < 0 || flock(dir_fd, LOCK_EX | LOCK_NB)) {
		close_fd(&dir_fd);
		return fail(FAILED, "another `rtor trace` is reading the events; end it first");
	}

	status = start(&tracer, instance) ?: follow(&tracer);
	listen_until(instance, 0);
	for_each(link, tracer.links)
		bpf_link__destroy(*link);
	ring_buffer__free(tracer.ring);
	object_close(&tracer.object);
	close_fd(&dir_fd);
	return status;
}
