// SPDX-License-Identifier: GPL-2.0
/* hold ALGORITHM: keeps a loopback connection, and passes standard input through it to the output.
 */
#include <err.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <string.h>
#include <unistd.h>

static int new_socket(const char *algo)
{
	int fd = socket(AF_INET, SOCK_STREAM, 0);

	if (setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, algo, strlen(algo)))
		err(1, "choose %s", algo);
	return fd;
}

int main(int argc, char **argv)
{
	struct sockaddr_in address = { .sin_family = AF_INET,
				       .sin_addr = { htonl(INADDR_LOOPBACK) } };
	socklen_t size = sizeof(address);
	int listener, client, server;
	char text[256];
	ssize_t length;

	if (argc != 2)
		errx(2, "usage: hold ALGORITHM");
	listener = new_socket(argv[1]);
	client = new_socket(argv[1]);
	if (bind(listener, &address, size) || listen(listener, 1) ||
	    getsockname(listener, &address, &size) || connect(client, &address, size))
		err(1, "connect");
	server = accept(listener, NULL, NULL);
	close(listener);

	while ((length = read(STDIN_FILENO, text, sizeof(text))) > 0)
		if (send(client, text, length, 0) != length ||
		    recv(server, text, length, MSG_WAITALL) != length ||
		    write(STDOUT_FILENO, text, length) != length)
			err(1, "the connection broke");
	return 0;
}
