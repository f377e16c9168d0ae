// SPDX-License-Identifier: GPL-2.0
/* The ingress program alone: a packet in, and the packet expected out. */
#include <arpa/inet.h>
#include <bpf/bpf.h>
#include <linux/pkt_cls.h>
#include <net/ethernet.h>
#include <netinet/ip.h>
#include <string.h>
#include <unistd.h>

#include "repair/state.h"
#include "wire.h"

#define KEY 0x7fffffff
#define SO_NETNS_COOKIE 71

/* The connection has copied the bytes from 0x100 to 0x200, and the peer acknowledges 0x300. */
#define OURS 0, 0, 1, 0, 0, 0, 2, 0
#define KERNELS 0, 0, 2, 0, 0, 0, 3, 0
#define ABOVE 0, 0, 4, 0, 0, 0, 5, 0
#define AROUND 0, 0, 1, 0, 0, 0, 3, 0
#define STAMP 1, 1, 8, 10, 0, 0, 0, 7, 0, 0, 0, 8
#define NOPS 1, 1, 1, 1, 1, 1, 1, 1
#define MD5 1, 1, 19, 18, NOPS, NOPS

struct fixture {
	const char *what;
	uint8_t size, in[40], out[40]; /* the options; with no out, they stay */
	uint32_t ack;
	uint8_t flags; /* beside ACK */
	uint16_t port, fragment;
	uint8_t ip_options;
};

static const struct fixture fixtures[] = {
	{ "alone", 12, { 1, 1, 5, 10, OURS }, { NOPS, 1, 1, 1, 1 } },
	{ "after a timestamp", 24, { STAMP, 1, 1, 5, 10, OURS }, { STAMP, NOPS, 1, 1, 1, 1 } },
	{ "unaligned, before one", 24, { 1, 5, 10, OURS, 1, STAMP }, { NOPS, 1, 1, 1, 1, STAMP } },
	{ "before a SACK", 20, { 1, 1, 5, 18, OURS, ABOVE }, { NOPS, 1, 1, 5, 10, ABOVE } },
	{ "above a hole", 20, { 1, 1, 5, 18, OURS, AROUND }, { NOPS, 1, 1, 5, 10, AROUND }, 0x80 },
	{ "with IP options", 12, { 1, 1, 5, 10, OURS }, { NOPS, 1, 1, 1, 1 }, .ip_options = 40 },
	{ "the kernel's", 12, { 1, 1, 5, 10, KERNELS } },
	{ "an ordinary SACK", 12, { 1, 1, 5, 10, OURS }, .ack = 0x80 },
	{ "another connection's", 12, { 1, 1, 5, 10, OURS }, .port = 1 },
	{ "signed with MD5", 32, { MD5, 1, 1, 5, 10, OURS } },
	{ "signed with AO", 28, { 29, 16, 0, 0, 1, 1, 1, 1, NOPS, 1, 1, 5, 10, OURS } },
	{ "MPTCP's", 20, { 1, 1, 5, 10, OURS, 30, 8, 0x20, 1 } },
	{ "in a reset", 12, { 1, 1, 5, 10, OURS }, .flags = TH_RST },
	{ "in a fragment", 12, { 1, 1, 5, 10, OURS }, .fragment = IP_MF },
	{ "longer than the header", 12, { 1, 1, 5, 18, OURS } },
	{ "beside an option of no length", 16, { 1, 1, 5, 10, OURS, 8, 0, 1, 1 } },
	{ "after the end", 12, { 0, 1, 5, 10, OURS } },
	{ "twice", 20, { 5, 10, OURS, 5, 10, OURS } },
};

struct frame {
	uint8_t bytes[ETH_HLEN + 60 + 60];
	uint32_t size;
};

static uint32_t sum_of(const uint8_t *bytes, size_t size)
{
	uint32_t sum = 0;

	for (size_t at = 0; at < size; at += 2)
		sum += bytes[at] << 8 | bytes[at + 1];
	return sum;
}

static struct frame build(const struct fixture *fixture, const uint8_t *options)
{
	const size_t ip_size = sizeof(struct iphdr) + fixture->ip_options;
	const size_t tcp_size = sizeof(struct tcphdr) + fixture->size;
	struct frame frame = { .bytes[12] = ETHERTYPE_IP >> 8,
			       .size = ETH_HLEN + ip_size + tcp_size };
	const struct iphdr ip = { .version = 4,
				  .ihl = ip_size / 4,
				  .tot_len = htons(ip_size + tcp_size),
				  .frag_off = htons(fixture->fragment),
				  .protocol = IPPROTO_TCP,
				  .saddr = htonl(2),
				  .daddr = htonl(1) };
	const struct tcphdr tcp = { .th_sport = htons(20 + fixture->port),
				    .th_dport = htons(10),
				    .th_ack = htonl(fixture->ack ?: 0x300),
				    .th_off = tcp_size / 4,
				    .th_flags = TH_ACK | fixture->flags };
	uint8_t *const at = frame.bytes + ETH_HLEN;
	uint16_t sum;

	memcpy(at, &ip, sizeof(ip));
	memcpy(at + ip_size, &tcp, sizeof(tcp));
	memcpy(at + ip_size + sizeof(tcp), options, fixture->size);
	sum = htons(~((sum_of(at + offsetof(struct iphdr, saddr), 8) + IPPROTO_TCP + tcp_size +
		       sum_of(at + ip_size, tcp_size)) %
		      0xffff));
	memcpy(at + ip_size + offsetof(struct tcphdr, th_sum), &sum, sizeof(sum));
	return frame;
}

/* The newest program of that name which uses this instance's maps. */
static int find_program(const char *name, int map)
{
	struct bpf_map_info wanted = {};
	int found = -1;

	assert_int_equal(bpf_obj_get_info_by_fd(map, &wanted, &(uint32_t){ sizeof(wanted) }), 0);
	for (uint32_t id = 0; !bpf_prog_get_next_id(id, &id);) {
		uint32_t maps[16] = {};
		struct bpf_prog_info info = { .nr_map_ids = 16, .map_ids = (uintptr_t)maps };
		const int fd = bpf_prog_get_fd_by_id(id);

		bpf_obj_get_info_by_fd(fd, &info, &(uint32_t){ sizeof(info) });
		for (int i = 0; i < 16; i++)
			if (maps[i] == wanted.id && !strcmp(info.name, name))
				found = fd;
		if (found != fd)
			close(fd);
	}
	assert_true(found >= 0);
	return found;
}

static void run(int program, const struct fixture *fixture, bool is_expected)
{
	const struct frame in = build(fixture, fixture->in);
	const struct frame expected =
		is_expected && *fixture->out ? build(fixture, fixture->out) : in;
	uint8_t out[sizeof(in.bytes)];
	LIBBPF_OPTS(bpf_test_run_opts, options, .data_in = in.bytes, .data_size_in = in.size,
		    .data_out = out, .data_size_out = sizeof(out));

	assert_int_equal(bpf_prog_test_run_opts(program, &options), 0);
	if ((int)options.retval != TC_ACT_UNSPEC || options.data_size_out != in.size ||
	    memcmp(out, expected.bytes, in.size) != 0)
		fail_msg("a DSACK %s came out wrong", fixture->what);
}

static void it_takes_out_our_dsack_once_and_leaves_all_else(void **state)
{
	const struct lab_config config = hooked((struct lab_config)AT(1, ACKS_PROMPT));
	const struct hooked copied = { .copies.duplicates.record = {
					       { { 0x100, 0x200 }, .sent = 1 } } };
	struct tuple tuple = { { htonl(1) }, { htonl(2) }, { htons(10), htons(20) } };
	struct lab *lab = lab_open(&config);
	const int tuples = open_pin("tuples"), states = open_pin("hooked-2");
	const int program = find_program("rtor_hear", tuples);
	const uint32_t key = KEY;
	uint64_t netns;

	/* A test run passes the loopback device of this process's namespace. */
	assert_int_equal(getsockopt(socket(AF_UNIX, SOCK_DGRAM, 0), SOL_SOCKET, SO_NETNS_COOKIE,
				    &netns, &(socklen_t){ sizeof(netns) }),
			 0);
	tuple.netns = netns;
	assert_int_equal(bpf_map_update_elem(tuples, &tuple, &key, BPF_ANY), 0);
	for (size_t i = 0; i < sizeof(fixtures) / sizeof(*fixtures); i++) {
		assert_int_equal(bpf_map_update_elem(states, &key, &copied, BPF_ANY), 0);
		run(program, &fixtures[i], true);
		run(program, &fixtures[i], false);
	}
	bpf_map_delete_elem(states, &key);
	lab_close(lab);
}

int test_fixtures(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(it_takes_out_our_dsack_once_and_leaves_all_else),
	};

	return run_group("fixtures", tests);
}
