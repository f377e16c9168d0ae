/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A connection tells the loader which device it leaves by: when it starts, when that changes, and
 * once if a hook that was there has missed its data. It rings a bell, and `rtor watch` decides
 * whether to hook the device. Nothing waits for that but the lowering of the RTO, which is final.
 */
#ifndef RTOR_REPAIR_ASKING_H
#define RTOR_REPAIR_ASKING_H

#include <internal/hook.h>

#include "state.h"
#include "thin/detection.h"

/* A watcher takes under a second. Without one, a device's first connections wait so long in vain.
 */
#define HOOK_EXPECTED_NS 1500000000ULL

/* Only the loader removes those of devices that have gone, and it may not be watching. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 8192);
	__type(key, struct need_key);
	__type(value, struct need);
} rtor_needs SEC(".maps");

/* What is in it means nothing. */
struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 65536); /* a page, on any architecture */
} rtor_bell SEC(".maps");

enum question {
	IS_NEW_DEVICE,
	IS_MISSED, /* a hook would have seen the data that has just been acknowledged */
	IS_WAITING,
};

/* Returns whether a hook is expected soon. */
__noinline int rtor_ask(const struct need_key *given, __u32 inode, __u32 is_asked_for,
			__u32 question)
{
	const struct need_key key =
		given ? *given : (struct need_key){}; /* on the stack, for 6.1 */
	const struct need *known = bpf_map_lookup_elem(&rtor_needs, &key);
	const __u64 now_ns = bpf_ktime_get_ns();
	struct need need = { .inode = inode, .state = NEED_OPEN };

	if (known && now_ns < known->awaited_until_ns)
		return true;
	if (question == IS_WAITING ||
	    (known && !(question == IS_MISSED && known->state == NEED_SERVED)))
		return false;
	if (known || is_asked_for)
		need.awaited_until_ns = now_ns + HOOK_EXPECTED_NS;
	bpf_map_update_elem(&rtor_needs, &key, &need, BPF_ANY);
	bpf_ringbuf_output(&rtor_bell, &need.state, sizeof(need.state), BPF_RB_FORCE_WAKEUP);
	return need.awaited_until_ns != 0;
}

static __out_of_line int ask_for_device(const struct sock *sk, __u32 device, enum question question)
{
	const struct net *net = probe_net(sk);
	const struct member member = member_of(sk);
	const struct need_key key = { { probe_field(net, net_cookie), device }, member.attachment };

	return device != LOOPBACK_IFINDEX && !is_encrypted_later(sk, device) &&
	       (question != IS_MISSED || setting(RTOR_KEY_COPIES)) &&
	       rtor_ask(&key, probe_field(net, ns.inum), member.asks, question);
}

/* At the start, and for each ACK. That may acknowledge data of a stream that @was_thin. */
static __always_inline void ask_for_hook(const struct sock *sk, struct asking *asking,
					 bool is_hooked, bool was_thin)
{
	const struct dst_entry *dst = sk->sk_dst_cache;
	const __u32 device = dst ? dst->dev->ifindex : 0;
	enum question question;

	if (is_hooked)
		asking->awaits_hook = asking->has_complained = false;
	if (!device)
		return;
	if ((__u16)device != asking->device)
		question = IS_NEW_DEVICE;
	else if (asking->awaits_hook)
		question = IS_WAITING;
	else if (was_thin && !is_hooked && !asking->has_complained)
		question = IS_MISSED;
	else
		return;
	asking->device = device;
	asking->has_complained =
		question == IS_MISSED || (question == IS_WAITING && asking->has_complained);
	asking->awaits_hook = ask_for_device(sk, device, question);
}

#endif
