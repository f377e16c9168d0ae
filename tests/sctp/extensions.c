// SPDX-License-Identifier: GPL-2.0
/*
 * A copy must be a packet that the peer accepts, whatever the association has negotiated. The lab
 * carries only plain SCTP, so these run on loopback, where a socket filter loses the message.
 */
#include <fcntl.h>
#include <linux/filter.h>
#include <stdio.h>
#include <unistd.h>

#include "sctp.h"

#define FLOOR 200
#define PORT 5000
#define UDP_PORT 9899

enum extension {
	INTERLEAVING,
	UDP_ENCAPSULATION,
	AUTHENTICATION,
};

#define set_option(fd, level, name, ...) \
	assert_false(setsockopt(fd, level, name, &__VA_ARGS__, sizeof(__VA_ARGS__)))

static void set_sysctl(const char *name, int value)
{
	char path[64];
	int fd;

	snprintf(path, sizeof(path), "/proc/sys/net/sctp/%s", name);
	fd = open(path, O_WRONLY | O_CLOEXEC);
	assert_true(dprintf(fd, "%d\n", value) > 0);
	close(fd);
}

static int open_socket(int family, enum extension extension)
{
	const struct sctp_assoc_value on = { .assoc_value = 1 };
	int fd = socket(family, SOCK_STREAM, IPPROTO_SCTP);

	set_option(fd, IPPROTO_SCTP, SCTP_DELAYED_SACK, (struct sctp_sack_info){ .sack_freq = 1 });
	if (extension == INTERLEAVING) {
		set_option(fd, IPPROTO_SCTP, SCTP_FRAGMENT_INTERLEAVE, (int){ 1 });
		set_option(fd, IPPROTO_SCTP, SCTP_INTERLEAVING_SUPPORTED, on);
	}
	if (extension == AUTHENTICATION)
		set_option(fd, IPPROTO_SCTP, SCTP_AUTH_CHUNK, (struct sctp_authchunk){ 0 });
	return fd;
}

/* Returns how long it takes to arrive. Its size needs padding. */
static double send_one(int sender, int receiver, bool lost)
{
	struct sock_filter drop = BPF_STMT(BPF_RET | BPF_K, 0);
	char sent[] = "one message of 23 bytes", received[64];
	int64_t start = now_ns();

	if (lost)
		set_option(receiver, SOL_SOCKET, SO_ATTACH_FILTER, (struct sock_fprog){ 1, &drop });
	assert_int_equal(send(sender, sent, sizeof(sent) - 1, 0), sizeof(sent) - 1);
	usleep(10000);
	if (lost)
		set_option(receiver, SOL_SOCKET, SO_DETACH_FILTER, (int){ 0 });
	assert_int_equal(recv(receiver, received, sizeof(received), 0), sizeof(sent) - 1);
	assert_memory_equal(received, sent, sizeof(sent) - 1);
	return to_ms(now_ns() - start);
}

static double repair_time(int family, enum extension extension, bool thin)
{
	const struct sockaddr_in v4 = { AF_INET, htons(PORT), { htonl(INADDR_LOOPBACK) } };
	const struct sockaddr_in6 v6 = { AF_INET6, htons(PORT), 0, IN6ADDR_LOOPBACK_INIT };
	const void *address = family == AF_INET ? (const void *)&v4 : &v6;
	socklen_t size = family == AF_INET ? sizeof(v4) : sizeof(v6);
	struct netns netns = netns_create(SENDER, &(struct route){});
	int listener, sender, receiver;
	double time;

	netns_enter(&netns);
	set_sysctl("intl_enable", extension == INTERLEAVING);
	set_sysctl("auth_enable", extension == AUTHENTICATION);
	set_sysctl("udp_port", extension == UDP_ENCAPSULATION ? UDP_PORT : 0);
	set_sysctl("encap_port", extension == UDP_ENCAPSULATION ? UDP_PORT : 0);
	listener = open_socket(family, extension);
	sender = open_socket(family, extension);
	netns_leave();

	set_option(sender, IPPROTO_SCTP, SCTP_THIN_STREAM, (struct sctp_assoc_value){ 0, thin });
	assert_false(bind(listener, address, size) || listen(listener, 1) ||
		     connect(sender, address, size));
	receiver = accept(listener, NULL, NULL);
	for (int i = 0; i < 16; i++)
		send_one(sender, receiver, false);
	time = send_one(sender, receiver, true);

	close(sender);
	close(receiver);
	close(listener);
	netns_close(&netns);
	return time;
}

static void assert_repaired_after(double timeout, enum extension extension)
{
	assert_timer(repair_time(AF_INET, extension, false), STOCK_RTO);
	assert_timer(repair_time(AF_INET, extension, true), timeout);
	assert_timer(repair_time(AF_INET6, extension, true), timeout);
}

static void i_data_chunks_are_copied(void **state)
{
	assert_repaired_after(FLOOR, INTERLEAVING);
}

static void a_copy_is_encapsulated_in_udp_like_any_packet(void **state)
{
	assert_repaired_after(FLOOR, UDP_ENCAPSULATION);
}

static void authenticated_chunks_are_left_to_the_kernel(void **state)
{
	assert_repaired_after(STOCK_RTO, AUTHENTICATION);
}

int test_extensions(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(i_data_chunks_are_copied),
		wire_test(a_copy_is_encapsulated_in_udp_like_any_packet),
		wire_test(authenticated_chunks_are_left_to_the_kernel),
	};

	return run_group("extensions", tests);
}
