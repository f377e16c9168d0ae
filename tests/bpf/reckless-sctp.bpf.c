// SPDX-License-Identifier: GPL-2.0
/* Tracing programs that call the module's SCTP kfuncs with whatever comes to mind. */
#include "kernel/sctp.h"

char LICENSE[] SEC("license") = "GPL";

extern int LINUX_KERNEL_VERSION __kconfig;

__u64 accepted, refused;

static __always_inline void tally(int result)
{
	__sync_fetch_and_add(result ? &refused : &accepted, 1);
}

static __always_inline __u32 any_number(void)
{
	return bpf_get_prandom_u32() >> (bpf_get_prandom_u32() & 31);
}

/* From Linux 7.0 the verifier lets any number pass for a pointer. */
static __always_inline void pass_for_every_pointer(__u64 address)
{
	if (LINUX_KERNEL_VERSION < KERNEL_VERSION(7, 0, 0))
		return;
	rtor_sctp_answer((void *)address, -1);
	tally(rtor_sctp_set_alarm((void *)address, 0));
	tally(rtor_sctp_send_copy((void *)address, address));
	tally(rtor_sctp_close_cwnd((void *)address, address, 0, 0));
	tally(rtor_sctp_advertise((void *)address, 0, 0));
	tally(rtor_sctp_limit_flush((void *)address, 0));
	tally(rtor_sctp_open_cwnd((void *)address, any_number(), 0));
}

static __always_inline int meddle(struct sctp_transport *path)
{
	struct sctp_association *asoc = path->asoc;
	__u32 dice = bpf_get_prandom_u32();
	__u64 address = address_of(path) + (dice & 1 ? any_number() : 0);

	/* Reading a member also makes clang describe the type in full, as the kfuncs need. */
	tally(rtor_sctp_set_alarm(asoc, any_number() + asoc->unack_data));
	if (dice & 2)
		rtor_sctp_cancel_alarm(dice & 4 ? address_of(asoc) : address);
	if (!(dice >> 4 & 7))
		tally(rtor_sctp_send_copy(asoc, address));
	if (!(dice >> 8 & 7))
		tally(rtor_sctp_close_cwnd(asoc, address, any_number(), any_number()));
	if (!(dice >> 12 & 7))
		tally(rtor_sctp_limit_flush(path, any_number()));
	tally(rtor_sctp_open_cwnd(path, any_number(), any_number()));
	pass_for_every_pointer(dice & 8 ? address : any_number());
	return 0;
}

#define MEDDLING_HOOK(name)                                                         \
	SEC("fentry/" #name) int BPF_PROG(name##_hook, struct sctp_transport *path) \
	{                                                                           \
		return meddle(path);                                                \
	}

MEDDLING_HOOK(sctp_transport_reset_t3_rtx)
MEDDLING_HOOK(sctp_transport_raise_cwnd)
MEDDLING_HOOK(sctp_transport_burst_limited)
MEDDLING_HOOK(sctp_transport_free)

SEC("fentry/sctp_outq_sack")
int BPF_PROG(sack_received, struct sctp_outq *queue, struct sctp_chunk *chunk)
{
	tally(rtor_sctp_set_alarm(queue->asoc, any_number()));
	tally(rtor_sctp_advertise(chunk, any_number(), any_number()));
	return 0;
}

SEC("fexit/sctp_make_sack")
int BPF_PROG(sack_made, struct sctp_association *asoc, struct sctp_chunk *sack)
{
	if (sack && !(bpf_get_prandom_u32() & 7))
		tally(rtor_sctp_advertise(sack, any_number(), any_number()));
	return 0;
}
