// SPDX-License-Identifier: GPL-2.0
/* ordeal ALGORITHM: its connections must deliver every byte across a bad link, and close. */
#include <err.h>

#include "lab/random.h"
#include "lab/stream.h"

#define CONNECTIONS 10
#define ROUNDS 30

int main(int argc, char **argv)
{
	uint64_t seed = 1;

	if (argc != 2)
		errx(2, "usage: ordeal ALGORITHM");
	for (int accepts = 0; accepts <= 1; accepts++) {
		struct lab *lab = lab_open(&(struct lab_config){
			.path = { 30, .loss = 0.1, .ack_loss = 0.05, .reorder = 0.1,
				  .duplicate = 0.05, .ce_mark = 0.05, .seed = 1 },
			.sender_accepts = accepts,
			.no_capture = true,
			.sysctl = { "tcp_ecn=1" },
		});

		for (int i = 0; i < CONNECTIONS; i++) {
			struct stream *stream = stream_open(lab, argv[1]);

			for (int round = 0; round < ROUNDS; round++) {
				stream_send(stream, SENDER, random_between(&seed, 1, 6000));
				lab_run(lab, 40);
			}
			end_shut_down(&stream->end[SENDER]);
			stream_settle(stream);
		}
		lab_close(lab);
	}
	return 0;
}
