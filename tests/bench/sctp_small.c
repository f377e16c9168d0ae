// SPDX-License-Identifier: GPL-2.0
/* Small SCTP messages, with each remedy off and on. */
#include <bpf/bpf.h>
#include <err.h>
#include <stdio.h>
#include <unistd.h>

#include "bench.h"
#include "lab/small.h"

void set_for_sctp(enum rtor_key key, uint32_t value)
{
	int fd = bpf_obj_get("/sys/fs/bpf/kfunc/config");

	if (bpf_map_update_elem(fd, &(uint32_t){ key }, &value, BPF_ANY))
		err(1, "change a setting");
	close(fd);
}

void run_sctp_window(size_t messages)
{
	static const uint32_t sizes[] = { 10, 30, 60, 100, 200, 300, 500 };
	const struct path wide = { 20, .rate_mbit = 5, .queue_ms = 200 };

	for (size_t i = 0; i < COUNT(sizes); i++) {
		printf("sctp_window,%u", sizes[i]);
		for (int on = 0; on <= 1; on++) {
			struct reading reading;

			set_for_sctp(RTOR_KEY_SCTP_TRUE_RWND, on);
			reading = slow_reader(&(struct experiment){ sizes[i], 120 });
			printf(",%.3f,%.0f", reading.transmitted_over_delivered,
			       reading.bytes_a_second);
			printf(",%.0f", fast_reader(&(struct experiment){ sizes[i], 3 }, wide));
			printf(",%.0f", fast_reader(&(struct experiment){ sizes[i], 1 },
						    (struct path){ 0.1 }));
		}
		putchar('\n');
	}
	set_for_sctp(RTOR_KEY_SCTP_TRUE_RWND, false);
}

static void run_share(bool beside_reno)
{
	static const uint32_t sizes[] = { 12, 29, 60, 108, 204, 1452 };

	for (size_t i = 0; i < COUNT(sizes); i++) {
		printf("sctp_share,%s,%u", beside_reno ? "reno" : "sctp", sizes[i]);
		for (int on = 0; on <= 1; on++) {
			set_for_sctp(RTOR_KEY_SCTP_COUNT_HEADERS, on);
			printf(",%.1f", share_of_link(&(struct experiment){
						sizes[i], 200, .beside_reno = beside_reno }));
		}
		putchar('\n');
	}
	set_for_sctp(RTOR_KEY_SCTP_COUNT_HEADERS, false);
}

void run_sctp_share(size_t messages)
{
	run_share(false);
}

void run_sctp_share_reno(size_t messages)
{
	run_share(true);
}
