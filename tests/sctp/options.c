// SPDX-License-Identifier: GPL-2.0
/* The socket options, as RFC 7765 section 7.2 and RFC 6458 have them, on loopback. */
#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

#include "sctp.h"

#define NO_SUCH_ID 0x7ffffff0

static const int options[] = { SCTP_RTO_RESTART, SCTP_THIN_STREAM };

/* Both return the negated errno on failure. */
static int set(int fd, int option, sctp_assoc_t id, uint32_t value)
{
	struct sctp_assoc_value argument = { id, value };

	return setsockopt(fd, IPPROTO_SCTP, option, &argument, sizeof(argument)) ? -errno : 0;
}

static int get(int fd, int option, sctp_assoc_t id)
{
	struct sctp_assoc_value argument = { id, 99 };
	socklen_t size = sizeof(argument);

	if (getsockopt(fd, IPPROTO_SCTP, option, &argument, &size))
		return -errno;
	assert_int_equal(argument.assoc_id, id);
	return (int)argument.assoc_value;
}

struct server {
	int fd;
	struct sockaddr_in address;
};

static struct server serve(int type)
{
	struct server server = { socket(AF_INET, type, IPPROTO_SCTP),
				 { AF_INET, 0, { htonl(INADDR_LOOPBACK) } } };
	socklen_t size = sizeof(server.address);

	assert_int_equal(bind(server.fd, &server.address, size), 0);
	assert_int_equal(listen(server.fd, 8), 0);
	assert_int_equal(getsockname(server.fd, &server.address, &size), 0);
	return server;
}

static sctp_assoc_t join(int fd, struct server server)
{
	sctp_assoc_t id = 0;

	assert_int_equal(sctp_connectx(fd, (void *)&server.address, 1, &id), 0);
	return id;
}

static int first_free_fd;
static struct netns netns;

static int as_nobody_in_a_namespace(void **state)
{
	netns = netns_create(SENDER, &(struct route){});
	netns_enter(&netns);
	first_free_fd = dup(STDIN_FILENO);
	return seteuid(NOBODY);
}

static int back_again(void **state)
{
	int error = seteuid(0);

	close_range(first_free_fd, ~0U, 0);
	netns_leave();
	netns_close(&netns);
	return error;
}

static void one_to_one_ignores_the_id(void **state)
{
	for (int i = 0; i < 2; i++) {
		int fd = socket(AF_INET, SOCK_STREAM, IPPROTO_SCTP), option = options[i];

		assert_int_equal(get(fd, option, 0), 0);
		assert_int_equal(set(fd, option, NO_SUCH_ID, 0x100), 0);
		assert_int_equal(get(fd, option, SCTP_ALL_ASSOC), 1);
		join(fd, serve(SOCK_STREAM));
		assert_int_equal(get(fd, option, NO_SUCH_ID), 1);
		assert_int_equal(get(fd, options[!i], 0), 0);
		assert_int_equal(set(fd, option, SCTP_CURRENT_ASSOC, 0), 0);
		assert_int_equal(get(fd, option, 0), 0);
	}
}

static void one_to_many_has_future_current_and_all(void **state)
{
	for (int i = 0; i < 2; i++) {
		int fd = socket(AF_INET, SOCK_SEQPACKET, IPPROTO_SCTP), option = options[i];
		sctp_assoc_t early = join(fd, serve(SOCK_SEQPACKET)), late;

#define assert_values(future, of_early, of_late)                      \
	assert_true(get(fd, option, SCTP_FUTURE_ASSOC) == (future) && \
		    get(fd, option, early) == (of_early) && get(fd, option, late) == (of_late))

		assert_int_equal(set(fd, option, SCTP_FUTURE_ASSOC, 1), 0);
		late = join(fd, serve(SOCK_SEQPACKET));
		assert_values(1, 0, 1);
		assert_int_equal(set(fd, option, SCTP_CURRENT_ASSOC, 0), 0);
		assert_values(1, 0, 0);
		assert_int_equal(set(fd, option, early, 1), 0);
		assert_values(1, 1, 0);
		assert_int_equal(set(fd, option, SCTP_ALL_ASSOC, 0), 0);
		assert_values(0, 0, 0);
		assert_int_equal(set(fd, option, SCTP_CURRENT_ASSOC, 1), 0);
		assert_values(0, 1, 1);
	}
}

static void bad_ids_are_invalid_and_change_nothing(void **state)
{
	int fd = socket(AF_INET, SOCK_SEQPACKET, IPPROTO_SCTP);
	int other = socket(AF_INET, SOCK_SEQPACKET, IPPROTO_SCTP);
	sctp_assoc_t others = join(other, serve(SOCK_SEQPACKET));
	const sctp_assoc_t bad[] = { NO_SUCH_ID, -1, others };

	for (int i = 0; i < 3; i++) {
		assert_int_equal(set(fd, SCTP_RTO_RESTART, bad[i], 1), -EINVAL);
		assert_int_equal(get(fd, SCTP_RTO_RESTART, bad[i]), -EINVAL);
	}
	assert_int_equal(get(fd, SCTP_RTO_RESTART, SCTP_CURRENT_ASSOC), -EINVAL);
	assert_int_equal(get(fd, SCTP_RTO_RESTART, SCTP_ALL_ASSOC), -EINVAL);
	assert_int_equal(get(fd, SCTP_RTO_RESTART, SCTP_FUTURE_ASSOC), 0);
	assert_int_equal(get(other, SCTP_RTO_RESTART, others), 0);
}

#define assert_fails(call, error) assert_true((call) == -1 && errno == (error))

static void bad_buffers_are_refused(void **state)
{
	int fd = socket(AF_INET, SOCK_STREAM, IPPROTO_SCTP);
	void *unmapped = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	uint32_t words[4] = { 0, 1, 2, 3 };
	socklen_t size = 4;

	assert_fails(setsockopt(fd, IPPROTO_SCTP, SCTP_RTO_RESTART, words, 4), EINVAL);
	assert_fails(setsockopt(fd, IPPROTO_SCTP, SCTP_RTO_RESTART, words, 16), EINVAL);
	assert_fails(setsockopt(fd, IPPROTO_SCTP, SCTP_RTO_RESTART, unmapped, 8), EFAULT);
	assert_fails(getsockopt(fd, IPPROTO_SCTP, SCTP_RTO_RESTART, words, &size), EINVAL);
	size = sizeof(words);
	assert_fails(getsockopt(fd, IPPROTO_SCTP, SCTP_RTO_RESTART, unmapped, &size), EFAULT);

	assert_int_equal(getsockopt(fd, IPPROTO_SCTP, SCTP_RTO_RESTART, words, &size), 0);
	assert_true(size == 8 && words[1] == 0 && words[2] == 2);
}

static void an_association_keeps_what_it_had_when_it_moves(void **state)
{
	struct server server = serve(SOCK_STREAM);
	int fd = socket(AF_INET, SOCK_SEQPACKET, IPPROTO_SCTP);
	sctp_assoc_t early = join(fd, server), late;

	assert_int_equal(set(server.fd, SCTP_RTO_RESTART, 0, 1), 0);
	join(socket(AF_INET, SOCK_STREAM, IPPROTO_SCTP), server);
	assert_int_equal(get(accept(server.fd, NULL, NULL), SCTP_RTO_RESTART, 0), 0);
	assert_int_equal(get(accept(server.fd, NULL, NULL), SCTP_RTO_RESTART, 0), 1);

	assert_int_equal(set(fd, SCTP_RTO_RESTART, SCTP_FUTURE_ASSOC, 1), 0);
	late = join(fd, serve(SOCK_SEQPACKET));
	assert_int_equal(set(fd, SCTP_THIN_STREAM, late, 1), 0);
	assert_int_equal(get(sctp_peeloff(fd, early), SCTP_RTO_RESTART, 0), 0);
	fd = sctp_peeloff(fd, late);
	assert_int_equal(get(fd, SCTP_RTO_RESTART, 0) + get(fd, SCTP_THIN_STREAM, 0), 2);
}

static void other_options_and_protocols_are_as_before(void **state)
{
	int fd = socket(AF_INET, SOCK_STREAM, IPPROTO_SCTP);

	assert_int_equal(set(fd, SCTP_MAX_BURST, 0, 7), 0);
	assert_int_equal(get(fd, SCTP_MAX_BURST, 0), 7);
	assert_int_equal(set(fd, SCTP_THIN_STREAM + 1, 0, 1), -ENOPROTOOPT);
	assert_int_equal(get(fd, SCTP_THIN_STREAM + 1, 0), -ENOPROTOOPT);
	assert_fails(setsockopt(fd, IPPROTO_IP, SCTP_RTO_RESTART, &fd, sizeof(fd)), ENOPROTOOPT);
	assert_int_equal(set(socket(AF_INET, SOCK_STREAM, 0), SCTP_RTO_RESTART, 0, 1),
			 -ENOPROTOOPT);
}

#define option_test(name) \
	cmocka_unit_test_setup_teardown(name, as_nobody_in_a_namespace, back_again)

int test_options(void)
{
	const struct CMUnitTest tests[] = {
		option_test(one_to_one_ignores_the_id),
		option_test(one_to_many_has_future_current_and_all),
		option_test(bad_ids_are_invalid_and_change_nothing),
		option_test(bad_buffers_are_refused),
		option_test(an_association_keeps_what_it_had_when_it_moves),
		option_test(other_options_and_protocols_are_as_before),
	};

	return run_group("options", tests);
}
