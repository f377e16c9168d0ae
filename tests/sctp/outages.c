// SPDX-License-Identifier: GPL-2.0
/* When a path fails, the options must leave it to the kernel to notice, and to give anything up. */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "sctp.h"

#define RTT 50
#define WARM 16
#define FOR_GOOD 1e6

#define DEBUGFS "/sys/kernel/debug"

static struct outage {
	int64_t from, until;
	bool second_path;
} outage;

static void drop_during_outage(struct packet *packet, void *context)
{
	struct segment *segment = &packet->segment;

	if (segment->from == SENDER && segment->second_path == outage.second_path &&
	    segment->time >= outage.from && segment->time < outage.until)
		segment->dropped = true;
}

static void cut(struct assoc *assoc, bool second_path, double ms)
{
	assoc_exchange(assoc, WARM);
	outage = (struct outage){ now_ns(), now_ns() + (int64_t)(ms * MS), second_path };
	assoc->lab->link.path.script = drop_during_outage;
}

/* The two runs meet the timer wheel at different points. */
static void assert_as_stock_sctp(struct both both)
{
	double rounding = wheel_rounding(both.stock) + jiffy_ms();

	assert_between(both.ours, both.stock - rounding, both.stock + rounding);
}

/* What the scenes below vary. */
static int gap_ms, outage_ms;
static struct sctp_prinfo policy;

/* Returns the worst latency of the messages in 30 seconds. */
static double with_the_backup_cut(struct assoc *assoc)
{
	double worst = 0;

	cut(assoc, true, FOR_GOOD);
	while (now_ns() < outage.from + 30 * SECOND) {
		int64_t next = now_ns() + (int64_t)(gap_ms * MS);
		double latency = assoc_stream(assoc, (uint32_t[]){ MESSAGE_SIZE, 0 }, 1);

		worst = latency > worst ? latency : worst;
		while (now_ns() < next) {
			lab_step(assoc->lab, next);
			assert_int_equal(assoc_status(assoc).sstat_primary.spinfo_state,
					 SCTP_ACTIVE);
		}
	}
	assert_int_equal(count_resent(assoc->lab), 0);
	return worst;
}

static void a_dead_backup_does_no_harm_to_the_primary(void **state)
{
	const struct assoc_config config = { BOTH_OPTIONS, .multihomed = true };

	for (gap_ms = 500; gap_ms <= 2000; gap_ms *= 4)
		assert_as_stock_sctp(play_both(with_the_backup_cut, RTT, config));
}

static double a_loss_with_the_backup_cut(struct assoc *assoc)
{
	cut(assoc, true, FOR_GOOD);
	link_drop(&assoc->lab->link, WARM, 1);
	return assoc_stream(assoc, (uint32_t[]){ MESSAGE_SIZE, 0 }, 1);
}

static void nor_does_it_draw_an_early_retransmission(void **state)
{
	struct both both = play_both(a_loss_with_the_backup_cut, RTT,
				     (struct assoc_config){ BOTH_OPTIONS, .multihomed = true });

	assert_between(both.ours, 200, 0.6 * STOCK_RTO);
	assert_true(both.stock > STOCK_RTO);
}

/* Returns when a message first took the second path, or 0. */
static double failover(struct assoc *assoc)
{
	const struct lab *lab = assoc->lab;

	cut(assoc, false, outage_ms);
	while (now_ns() < outage.from + 3 * SECOND) {
		assoc_send(assoc, MESSAGE_SIZE, 1);
		lab_run(assoc->lab, gap_ms);
	}
	assoc_settle(assoc);

	for (uint32_t message = WARM; message < assoc->sent; message++)
		if (lab_transmission(lab, message, 0)->second_path)
			return to_ms(lab_transmission(lab, message, 0)->time - outage.from);
	return 0;
}

static void a_brief_outage_causes_no_failover(void **state)
{
	struct both both;

	gap_ms = 100;
	outage_ms = 550;
	both = play_both(failover, 100,
			 (struct assoc_config){ .thin = true, .prompt = true, .multihomed = true });
	assert_true(both.ours == 0 && both.stock == 0);
	assert_true(both.counter[RTOR_SCTP_SPARED] > 0);
}

/* New messages change paths with the first that is written after the kernel's timeout. */
static void a_lasting_one_causes_it_when_stock_would(void **state)
{
	static const double gaps[] = { 30, 100, 300 };
	struct assoc_config config = { BOTH_OPTIONS, .multihomed = true };

	outage_ms = FOR_GOOD;
	for (int i = 0; i < 6; i++) {
		struct both both;
		double latest;

		gap_ms = gaps[i / 2];
		config.prompt = i & 1;
		both = play_both(failover, RTT, config);
		latest = STOCK_RTO + wheel_rounding(STOCK_RTO) + gap_ms;
		assert_between(both.stock, STOCK_RTO - jiffy_ms(), latest);
		assert_between(both.ours, STOCK_RTO - jiffy_ms(), latest);
	}
}

/*
 * With a limit of three, as signalling networks set it. A path that is potentially failed would
 * bring heartbeat timers into it, which run for random times.
 */
static double time_to_give_up(struct assoc *assoc)
{
	const struct sctp_paddrthlds paths = { .spt_pathpfthld = 10 };
	const struct sctp_assocparams limit = { .sasoc_asocmaxrxt = 3 };
	int fd = assoc->fd[SENDER];
	int64_t start;

	assert_false(setsockopt(fd, IPPROTO_SCTP, SCTP_PEER_ADDR_THLDS, &paths, sizeof(paths)));
	assert_false(setsockopt(fd, IPPROTO_SCTP, SCTP_ASSOCINFO, &limit, sizeof(limit)));
	assoc_exchange(assoc, WARM);
	assoc->lab->link.path.loss = 1;
	start = now_ns();
	assoc_send(assoc, MESSAGE_SIZE, 1);
	while (assoc_status(assoc).sstat_state)
		lab_run(assoc->lab, 10);
	assert_true(count_resent(assoc->lab) < 30);
	return to_ms(now_ns() - start);
}

static void the_association_gives_up_when_stock_would(void **state)
{
	struct assoc_config config = { BOTH_OPTIONS, .prompt = true };

	for (int paths = 1; paths <= 2; paths++) {
		struct both both;

		config.multihomed = paths == 2;
		both = play_both(time_to_give_up, 100, config);
		assert_as_stock_sctp(both);
		assert_true(both.counter[RTOR_SCTP_SPARED] >= 4);
	}
}

/* Aborts it while a lost message waits. Returns how long its port stays bound. */
static double time_to_free_the_port(struct assoc_config config)
{
	struct assoc *assoc = open_at(500, config);
	struct lab *lab = assoc->lab;
	struct sockaddr_in address;
	socklen_t size = sizeof(address);
	int fd, waited = 0;

	cut(assoc, false, FOR_GOOD);
	assoc_send(assoc, MESSAGE_SIZE, 1);
	assert_false(getsockname(assoc->fd[SENDER], &address, &size));
	assoc_close(assoc);

	netns_enter(&lab->netns[SENDER]);
	fd = socket(AF_INET, SOCK_STREAM, IPPROTO_SCTP);
	netns_leave();
	while (bind(fd, &address, size) && waited++ < 1000)
		lab_run(lab, 1);
	close(fd);
	lab_close(lab);
	return waited;
}

/* The kernel frees it after a grace period or two. The alarm would ring after half a second. */
static void an_alarm_does_not_outlive_its_association(void **state)
{
	assert_between(time_to_free_the_port((struct assoc_config){ .prompt = true }), 0, 200);
	assert_between(time_to_free_the_port((struct assoc_config){ BOTH_OPTIONS, .prompt = true }),
		       0, 200);
}

static bool switch_kprobes(bool on)
{
	int fd = open(DEBUGFS "/kprobes/enabled", O_WRONLY | O_CLOEXEC);
	bool done = fd >= 0 && write(fd, on ? "1" : "0", 1) == 1;

	close(fd);
	return done;
}

static double time_to_give_up_without_kprobes(struct assoc *assoc)
{
	double time;

	assert_true(switch_kprobes(false));
	time = time_to_give_up(assoc);
	assert_true(switch_kprobes(true));
	return time;
}

static bool status_blames_kprobes(void)
{
	json_object *report = rtor_report("status");
	bool blames = strstr(json_object_to_json_string(report), "kprobes are switched off");

	json_object_put(report);
	return blames;
}

static void also_with_kprobes_switched_off(void **state)
{
	struct both both = play_both(time_to_give_up_without_kprobes, RTT,
				     (struct assoc_config){ BOTH_OPTIONS, .prompt = true });

	assert_as_stock_sctp(both);
	assert_true(both.counter[RTOR_SCTP_SPARED] >= 4);

	assert_false(status_blames_kprobes());
	assert_true(switch_kprobes(false));
	assert_true(status_blames_kprobes());
}

static int mount_debugfs(void **state)
{
	return mount("debugfs", DEBUGFS, "debugfs", 0, NULL);
}

static int unmount_debugfs(void **state)
{
	return !switch_kprobes(true) || umount(DEBUGFS);
}

static void note_arrival(struct assoc *assoc)
{
	*(double *)assoc->context = to_ms(now_ns() - outage.from);
}

/* A reliable message and one under the policy meet an outage. Returns when the second arrives. */
static double partially_reliable(struct assoc *assoc)
{
	static double arrival;

	cut(assoc, false, outage_ms);
	assoc->on_message = note_arrival;
	assoc->context = &arrival;
	assoc_send(assoc, MESSAGE_SIZE, 1);
	assoc->policy = policy;
	assoc_send(assoc, MESSAGE_SIZE, 1);
	lab_run(assoc->lab, 5000);
	return assoc->received == assoc->sent ? arrival : 0;
}

static void a_limit_on_retransmissions_is_not_used_up(void **state)
{
	static const double outages[] = { 10, 800, 1500 };
	const struct assoc_config config = { BOTH_OPTIONS, .no_heartbeats = true };

	policy = (struct sctp_prinfo){ SCTP_PR_SCTP_RTX, 2 };
	for (int i = 0; i < 3; i++) {
		struct both both;

		outage_ms = outages[i];
		both = play_both(partially_reliable, RTT, config);
		assert_true(both.stock > 0);
		assert_as_stock_sctp(both);
	}
}

static void a_message_with_a_lifetime_is_copied_only_while_it_lives(void **state)
{
	const struct assoc_config config = { BOTH_OPTIONS, .prompt = true };
	struct both both;

	policy = (struct sctp_prinfo){ SCTP_PR_SCTP_TTL, 500 };
	outage_ms = 300;
	both = play_both(partially_reliable, RTT, config);
	assert_between(both.ours, outage_ms, policy.pr_value);
	assert_true(both.stock == 0);

	outage_ms = 550;
	both = play_both(partially_reliable, RTT, config);
	assert_true(both.ours == 0 && both.stock == 0);
}

int test_outages(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(a_dead_backup_does_no_harm_to_the_primary),
		wire_test(nor_does_it_draw_an_early_retransmission),
		wire_test(a_brief_outage_causes_no_failover),
		wire_test(a_lasting_one_causes_it_when_stock_would),
		wire_test(the_association_gives_up_when_stock_would),
		cmocka_unit_test_setup_teardown(also_with_kprobes_switched_off, mount_debugfs,
						unmount_debugfs),
		wire_test(an_alarm_does_not_outlive_its_association),
		wire_test(a_limit_on_retransmissions_is_not_used_up),
		wire_test(a_message_with_a_lifetime_is_copied_only_while_it_lives),
	};

	return run_group("outages", tests);
}
