// SPDX-License-Identifier: GPL-2.0
/*
 * Reads the association at an address, for `rtor sockets`. It is attached to nothing; the loader
 * runs it for each key of rtor_assocs. One that has ended since reads as having no ports.
 */
#include <internal/association.h>

#include "kernel/sctp.h"

char LICENSE[] SEC("license") = "GPL";

struct description answer;

SEC("raw_tp")
int rtor_describe(const __u64 *address)
{
	const struct sctp_association *asoc = (const void *)*address;
	const struct sctp_transport *path = probe_field(asoc, peer.primary_path);
	const struct sock *sk = probe_field(asoc, base.sk);
	const struct net *net = probe_field(sk, __sk_common.skc_net.net);

	__builtin_memset(&answer, 0, sizeof(answer));
	if (probe_field(path, asoc) != asoc || probe_field(asoc, base.dead))
		return 0;
	answer.netns = probe_field(net, ns.inum);
	answer.family = read_endpoints_of(path, &answer.local, &answer.remote);
	answer.srtt = probe_field(path, srtt);
	answer.rto = probe_field(path, rto);
	answer.retransmits = probe_field(asoc, stats.rtxchunks);
	return 0;
}
