// SPDX-License-Identifier: GPL-2.0
/*
 * Chooses rtor for a TCP socket, and carries on with the system's default where it is not loaded.
 */
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

int main(int argc, char **argv)
{
	const char *wanted = argc > 1 ? argv[1] : "rtor";
	int fd = socket(AF_INET, SOCK_STREAM, 0);
	char in_use[17] = "";
	socklen_t size = sizeof(in_use) - 1;

	/* Before or after connect(). On a listener, accepted sockets inherit it. */
	if (setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, wanted, strlen(wanted)))
		perror("rtor is not available");

	if (getsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, in_use, &size))
		return 1;
	printf("using %s\n", in_use);
	return 0;
}
