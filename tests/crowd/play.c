// SPDX-License-Identifier: GPL-2.0
/* Plays a crowd with one kind of sender. */
#include <err.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "crowd.h"
#include "lab/assoc.h"
#include "lab/random.h"
#include "lab/sorted.h"
#include "wire/wire.h"

#define MAX_MESSAGES 65536
#define GREEDY_BACKLOG 100000
#define SCTP_BUFFER (8 << 20) /* so that no write has to wait */

/* A message that has not arrived this long after the last was written counts as arriving then. */
#define PATIENCE_MS 3000

/* The router forgets a connection that has repeated itself after so long, and not after 300. */
#define NAT_PATIENCE_S 2

struct member {
	struct play *play;
	struct stream *stream; /* or */
	struct assoc *assoc;
	size_t next; /* of its messages, the first that has not arrived */
	uint64_t arrived;
};

/* Message k is sent by member k % streams. */
struct play {
	const struct crowd *crowd;
	const char *sender;
	struct lab *lab;
	struct stream *greedy;
	uint64_t random;
	int64_t due, stalled_until;
	int devices; /* the sender's /proc/net/dev */
	size_t sent;
	uint64_t arrived;
	struct member member[MAX_STREAMS];
	int64_t sent_at[MAX_MESSAGES], arrived_at[MAX_MESSAGES];
};

static void note_arrivals(struct member *member, uint64_t bytes)
{
	struct play *play = member->play;

	for (; member->arrived < bytes / message_size(play->crowd); member->arrived++) {
		play->arrived_at[member->next] = now_ns();
		play->arrived++;
		member->next += play->crowd->streams;
	}
}

static void on_receive(struct end *end)
{
	if (end->side == RECEIVER)
		note_arrivals(end->stream->context, end->received);
}

static void on_message(struct assoc *assoc)
{
	note_arrivals(assoc->context, assoc->received_bytes);
}

static void hold_acks(struct packet *packet, void *context)
{
	const struct play *play = context;

	if (packet->segment.from == RECEIVER && packet->segment.time < play->stalled_until)
		packet->due += play->stalled_until - packet->segment.time;
}

static void join(struct play *play, struct member *member)
{
	const bool is_ours = strchr(play->sender, '+');
	char variant[8] = "";

	*member = (struct member){ play, .next = play->sent + (member - play->member) };
	if (!strncmp(play->sender, "sctp", 4)) {
		member->assoc =
			assoc_open(play->lab, &(struct assoc_config){ is_ours, is_ours, true,
								      .buffer = { SCTP_BUFFER } });
		member->assoc->on_message = on_message;
		member->assoc->context = member;
		return;
	}
	sscanf(play->sender, "%7[a-z]", variant);
	member->stream = stream_open(play->lab, strcmp(variant, "cubic") ? ours(variant) : variant);
	member->stream->on_receive = on_receive;
	member->stream->context = member;
	member->stream->may_break = true;
}

static void leave(const struct member *member)
{
	if (member->assoc)
		assoc_close(member->assoc);
	else
		stream_close(member->stream);
}

static void send_next(struct play *play)
{
	const struct crowd *crowd = play->crowd;
	const struct member *member = &play->member[play->sent % crowd->streams];
	const int64_t round = SECOND / crowd->per_second, gap = round / crowd->streams;

	if (play->sent == MAX_MESSAGES)
		errx(1, "a crowd sends too many messages");
	play->sent_at[play->sent++] = play->due;
	if (member->assoc)
		assoc_send(member->assoc, message_size(play->crowd), 1);
	else
		stream_send(member->stream, SENDER, message_size(play->crowd));
	if (play->greedy &&
	    play->greedy->end[SENDER].queued - play->greedy->end[RECEIVER].received <
		    GREEDY_BACKLOG)
		stream_send(play->greedy, SENDER, GREEDY_BACKLOG / 10);

	/* Exact periods would lock the streams in phase with the queue. */
	if (!crowd->fans_out)
		play->due += (int64_t)random_between(&play->random, gap / 2, 3 * gap / 2);
	else if (play->sent % crowd->streams == 0)
		play->due +=
			(int64_t)random_between(&play->random, round * 9 / 10, round * 11 / 10);
}

static void send_until(struct play *play, int64_t end)
{
	while (play->due < end) {
		lab_run_until(play->lab, play->due);
		send_next(play);
	}
	lab_run_until(play->lab, end);
}

static void finish_round(struct play *play)
{
	while (play->sent % play->crowd->streams)
		send_until(play, play->due + 1);
}

static void await_messages(struct play *play)
{
	const int64_t deadline = now_ns() + PATIENCE_MS * MS;

	while (play->arrived < play->sent && now_ns() < deadline)
		lab_step(play->lab, deadline);
}

static double packets_sent(const struct play *play)
{
	char table[4096] = {};
	const char *row;
	double packets;

	if (pread(play->devices, table, sizeof(table) - 1, 0) < 0)
		err(1, "read the sender's counters");
	row = strstr(table, LAB_DEVICE ":");
	if (!row || sscanf(row, "%*s %*f %*f %*f %*f %*f %*f %*f %*f %*f %lf", &packets) != 1)
		errx(1, "the sender's device has no counters");
	return packets;
}

static double greedy_bytes(const struct play *play)
{
	return play->greedy ? (double)play->greedy->end[RECEIVER].received : 0;
}

static void measure(struct play *play, const struct choke *choke, struct figures *figures)
{
	static double latency_ms[MAX_MESSAGES];
	const struct crowd *crowd = play->crowd;
	const uint64_t arrived = play->arrived;
	const double greedy = greedy_bytes(play);
	const size_t first = play->sent;
	const int64_t start = now_ns();

	if (!play->lab->config.masquerades)
		play->stalled_until = start + crowd->stall_ms * MS;
	if (crowd->step_ms)
		choke_set_load(choke, crowd->step_load);
	for (unsigned int ms = 0; ms < crowd->measured_ms; ms += 1000) {
		const double packets = packets_sent(play);

		if (ms && ms == crowd->step_ms)
			choke_set_load(choke, crowd->load);
		send_until(play, start + (ms + 1000) * MS);
		figures->packets[ms / 1000] = packets_sent(play) - packets;
	}
	figures->goodput_kbit = 8.0 * message_size(play->crowd) *
				(double)(play->arrived - arrived) / crowd->measured_ms;
	figures->greedy_kbit = 8 * (greedy_bytes(play) - greedy) / crowd->measured_ms;

	await_messages(play);
	for (size_t k = first; k < play->sent; k++)
		latency_ms[k - first] = to_ms((play->arrived_at[k] ?: now_ns()) - play->sent_at[k]);
	figures->p50_ms = percentile(latency_ms, play->sent - first, 50);
	figures->p99_ms = percentile(latency_ms, play->sent - first, 99);
}

/* The crowd falls silent after its stall, which behind NAT comes last. Then each peer speaks first.
 */
static double count_forgotten(struct play *play)
{
	const unsigned int streams = play->crowd->streams;
	double broken = 0;

	play->stalled_until = now_ns() + play->crowd->stall_ms * MS;
	for (unsigned int i = 0; i < streams; i++)
		send_next(play);
	await_messages(play);
	lab_run(play->lab, 2000 * NAT_PATIENCE_S);
	for (unsigned int i = 0; i < streams; i++)
		stream_send(play->member[i].stream, RECEIVER, message_size(play->crowd));
	lab_run(play->lab, 2 * play->crowd->rtt_ms + 1);
	for (unsigned int i = 0; i < streams; i++)
		broken += !!play->member[i].stream->broke_at;
	return broken;
}

static struct lab *open_lab(struct play *play)
{
	const struct crowd *crowd = play->crowd;
	const bool is_tcp = strncmp(play->sender, "sctp", 4) != 0;
	struct lab *lab = lab_open(&(struct lab_config){
		.path = { crowd->rtt_ms, .seed = ~play->random, .script = hold_acks, play },
		.hook = strstr(play->sender, "+copies") ? getenv("RTOR_PIN_DIR") : NULL,
		.way_out = WAY_ETHERNET,
		.no_capture = true,
		.masquerades = crowd->behind_nat && is_tcp,
		.peers = is_tcp ? crowd->peers : 0,
	});
	char patience[64];

	snprintf(patience, sizeof(patience), "../netfilter/nf_conntrack_tcp_timeout_max_retrans=%d",
		 NAT_PATIENCE_S);
	if (lab->config.masquerades && !netns_sysctl(&lab->router, patience))
		errx(1, "the router tracks no connections");
	netns_enter(&lab->netns[SENDER]);
	play->devices = open("/proc/thread-self/net/dev", O_RDONLY | O_CLOEXEC);
	netns_leave();
	return lab;
}

static void gather(struct play *play)
{
	play->lab->link.path.loss = 0;
	for (unsigned int i = 0; i < play->crowd->streams; i++)
		join(play, &play->member[i]);
	play->lab->link.path.loss = play->crowd->loss;
	play->due = now_ns();
}

static void disperse(struct play *play)
{
	for (unsigned int i = 0; i < play->crowd->streams; i++)
		leave(&play->member[i]);
}

struct figures crowd_play(const struct crowd *crowd, const char *sender, uint64_t seed)
{
	struct play *play = malloc(sizeof(*play));
	struct figures figures = {};
	struct choke choke;

	if (!play)
		err(1, "allocate a play");
	memset(play, 0, sizeof(*play));
	play->crowd = crowd;
	play->sender = sender;
	play->random = mix(seed);
	play->lab = open_lab(play);
	choke = choke_open(play->lab, crowd);
	lab_set_phase(play->lab);

	if (crowd->has_greedy_flow)
		play->greedy = stream_open(play->lab, "cubic");
	gather(play);
	send_until(play, now_ns() + crowd->warm_ms * MS);
	if (crowd->reconnects) {
		finish_round(play);
		await_messages(play);
		disperse(play);
		gather(play);
	}
	measure(play, &choke, &figures);
	if (play->lab->config.masquerades)
		figures.broken = count_forgotten(play);

	disperse(play);
	choke_close(&choke);
	close(play->devices);
	lab_close(play->lab);
	free(play);
	return figures;
}
