// SPDX-License-Identifier: GPL-2.0
/*
 * The algorithms that have the thin-stream mechanisms, or can be given them, beside RTO Restart.
 * The loader loads this once for each base algorithm. rtor_thin and rtor_dup share one load.
 */
#include "repair/repair.h"
#include "restarting.h"
#include "thin/core.h"
#include "thin/least_window.h"
#include "thin/nat.h"

static __always_inline bool dup_wanted(const struct sock *sk)
{
	if (host.algo == ALGO_THIN)
		return algo_of(probe_field(inet_csk(sk), icsk_ca_ops)) == ALGO_DUP;
	return setting(RTOR_KEY_DUP) || member_of(sk).asks & ASKS_DUP;
}

static __out_of_line int tell_peer(const struct sock *sk, struct flow *flow)
{
	struct peer *peer =
		flow->thin.has_news && flow->thin.estimator.proof ? peer_refresh(sk) : NULL;

	if (peer) {
		thin_tell_peer(sk, &flow->thin, peer);
		repair_tell_peer(sk, &flow->repair, peer);
	}
	return 0;
}

/* One ACK's way through the thin-stream mechanisms. */
static __always_inline void on_ack(struct sock *sk, struct flow *flow,
				   const struct ack_sample *sample, bool is_wanted)
{
	struct repair *repair = &flow->repair;
	struct thin *thin = &flow->thin;
	struct hooked *hooked = repair_choose(sk, repair, thin, is_wanted);
	struct resends ours = {};
	struct wait wait = {};
	struct ack ack;

	thin_read_ack(sk, thin, sample, &ack);
	tell_brake(sk, repair, hooked, &ack, at_most(sample->rtt_us, usual_us(&thin->estimator)));
	if (ack.segments) {
		repair_explain(sk, repair, thin, hooked, &ack, &ours);
		if (rtor_learn(thin, &ack, &ours))
			tell_peer(sk, flow);
	}
	thin_follow_socket(sk, thin, &ack, is_wanted);
	if (is_wanted)
		ask_for_hook(sk, &repair->asking, hooked, thin->is_thin && ack.segments);
	choose_wait(sk, thin, &wait);
	repair_follow(sk, repair, thin, hooked, &wait);
	if (ack.segments)
		repair_await_next(sk, repair, thin);
}

/* With Fast Open, and after a lost SYN without timestamps, there is no RTT yet. */
void CALLBACK(rtor_init, struct sock *sk)
{
	struct flow *flow = thin_wanted(sk) ? flow_create(sk) : NULL;
	struct wait wait = {};
	struct peer *peer;

	base_init(sk);
	if (!flow)
		return;
	flow->repair.wants.dup = dup_wanted(sk);
	repair_start(sk, &flow->repair);
	ask_for_hook(sk, &flow->repair.asking, false, false);
	if (!tcp_sk(sk)->srtt_us || tcp_sk(sk)->packets_out)
		return;
	thin_start(sk, &flow->thin);
	peer = peer_refresh(sk);
	if (!peer)
		return;
	repair_tell_peer(sk, &flow->repair, peer);

	/* A lowered RTO could not be taken back, should a hook turn out to be there. */
	if (thin_meet_peer(sk, &flow->thin, peer) && host.has_module) {
		choose_wait(sk, &flow->thin, &wait);
		repair_follow(sk, &flow->repair, &flow->thin, NULL, &wait);
	}
}

void CALLBACK(rtor_pkts_acked, struct sock *sk, const struct ack_sample *sample)
{
	const bool is_wanted = thin_wanted(sk);
	const bool may_start = is_wanted && tcp_sk(sk)->srtt_us && !in_handshake(sk);
	struct flow *flow = may_start ? flow_create(sk) : flow_find(sk);

	base_acked(sk, sample);
	if (flow) {
		const bool starts = may_start && !thin_has_started(&flow->thin);

		restart_on_ack(sk, &flow->restarts, sample);
		if (starts)
			thin_start(sk, &flow->thin);
		if (starts || host.algo != ALGO_THIN)
			flow->repair.wants.dup = dup_wanted(sk);
		if (thin_has_started(&flow->thin))
			on_ack(sk, flow, sample, is_wanted);
	}
	plan_restart(sk, flow, sample);
}

void CALLBACK(rtor_in_ack, struct sock *sk, __u32 flags)
{
	const bool is_repeat = !(flags & CA_ACK_WIN_UPDATE) && !tcp_sk(sk)->packets_out;
	struct flow *flow = is_repeat ? flow_find(sk) : NULL;

	if (flow && thin_has_started(&flow->thin) && setting(RTOR_KEY_ENABLED))
		break_repeats(sk, &flow->thin.duplicate_acks);
}

/* A stream's very first segment can time out too. */
void CALLBACK(rtor_set_state, struct sock *sk, __u8 ca)
{
	struct flow *flow = ca == TCP_CA_Loss && thin_wanted(sk) ? flow_create(sk) : flow_find(sk);

	base_set_state(sk, ca);
	if (!flow)
		return;
	if (!in_handshake(sk)) {
		if (is_timeout(sk, ca))
			keep_window_after_timeout(sk);
		repair_on_state(sk, &flow->repair, &flow->thin, ca);
	}
	restart_on_state(sk, &flow->restarts, ca);
}

void CALLBACK(rtor_cong_avoid, struct sock *sk, __u32 ack, __u32 acked)
{
	finish_restart(sk);
	base_cong_avoid(sk, ack, acked);
}

void CALLBACK(rtor_control, CONTROL_PARAMS)
{
	if (!base_is_bbr())
		return;
	finish_restart(sk);
	bbr_main(CONTROL_ARGS);
}

__u32 CALLBACK(rtor_sndbuf, struct sock *sk)
{
	return base_is_bbr() ? bbr_sndbuf_expand(sk) : 0;
}

void CALLBACK(rtor_cwnd_event, struct sock *sk, enum tcp_ca_event event)
{
	const bool is_ours = is_called_back(event) || is_tx_start(event) || is_cwnd_restart(event);
	struct flow *flow = is_ours ? flow_find(sk) : NULL;

	if (!is_called_back(event))
		base_cwnd_event(sk, event);
	if (!flow)
		return;
	if (is_called_back(event)) {
		restart_on_called_back(sk, &flow->restarts);
		repair_on_called_back(sk, &flow->repair, &flow->thin);
	} else if (is_tx_start(event)) {
		repair_await_first(sk, &flow->repair);
	} else {
		repair_on_idle_restart(sk, &flow->repair, &flow->thin);
	}
}

#if INTERFACE >= 701
void CALLBACK(rtor_tx_start, struct sock *sk)
{
	struct flow *flow = flow_find(sk);

	base_tx_start(sk);
	if (flow)
		repair_await_first(sk, &flow->repair);
}
#endif

__u32 CALLBACK(rtor_tso_segs, TSO_PARAMS)
{
	struct flow *flow = flow_find(sk);

	if (flow) {
		keep_window_in_recovery(sk, has_redundancy(&flow->repair));
		repair_before_sending(sk, &flow->repair, &flow->thin);
	}
	return base_tso_answer(sysctls(sk)->sysctl_tcp_min_tso_segs);
}

__u32 CALLBACK(rtor_ssthresh, struct sock *sk)
{
	const struct flow *flow = flow_find(sk);

	return flow ? thin_ssthresh(sk, &flow->thin, base_ssthresh(sk),
				    has_redundancy(&flow->repair)) :
		      base_ssthresh(sk);
}

__u32 CALLBACK(rtor_undo_cwnd, struct sock *sk)
{
	struct flow *flow = flow_find(sk);

	if (flow) {
		outcome_needless(&flow->restarts);
		repair_on_undo(sk);
	}
	return base_undo_cwnd(sk);
}

/* On close, and on a change of algorithm. The flow goes before what a hook makes from it. */
void CALLBACK(rtor_release, struct sock *sk)
{
	struct flow *flow = flow_find(sk);

	if (!flow)
		return;
	restart_on_release(sk, &flow->restarts);
	tell_peer(sk, flow);
	repair_close_claims(sk, &flow->thin);
	bpf_sk_storage_delete(&rtor_flows, sk);
	repair_on_release(sk);
}

struct tcp_congestion_ops {
	COMMON_MEMBERS;
	void (*in_ack_event)(struct sock *sk, __u32 flags);
	__u32 (*TSO_CALLBACK)(struct sock *sk);
	void (*cong_control)(struct sock *sk);
	__u32 (*sndbuf_expand)(struct sock *sk);
};

#define THIN_OPS(suffix)                                         \
	COMMON_OPS(suffix), .in_ack_event = (void *)rtor_in_ack, \
			    .TSO_CALLBACK = (void *)rtor_tso_segs

SEC(".struct_ops")
struct tcp_congestion_ops rtor_thin = { THIN_OPS("_thin"), .cong_avoid = (void *)rtor_cong_avoid };

SEC(".struct_ops")
struct tcp_congestion_ops rtor_dup = { THIN_OPS("_dup"), .cong_avoid = (void *)rtor_cong_avoid };

SEC(".struct_ops")
struct tcp_congestion_ops rtor_reno = { THIN_OPS("_reno"), .cong_avoid = (void *)rtor_cong_avoid };

SEC(".struct_ops")
struct tcp_congestion_ops rtor_bbr = { THIN_OPS("_bbr"), .cong_control = (void *)rtor_control,
				       .sndbuf_expand = (void *)rtor_sndbuf };
