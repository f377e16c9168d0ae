// SPDX-License-Identifier: GPL-2.0
/*
 * A loopback connection. Prints the algorithms of its client and server, then passes standard input
 * through it to the output.
 *
 *   -c ALGO, -s ALGO   the client's and the listener's own choice
 *   -a ADDRESS         to connect to (127.0.0.1); one with a colon makes both sockets IPv6
 *   -p PORT            to listen on (any)
 *   -n PATH            the listener's network namespace
 *   -f, -m             Fast Open; an MPTCP listener
 *   -w                 wait for a line of input between listening and connecting
 */
#include <err.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static int new_socket(int family, int protocol, const char *algo)
{
	int fd = socket(family, SOCK_STREAM, protocol);

	if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int)))
		err(1, "create a socket");
	if (algo && setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, algo, strlen(algo)))
		err(1, "choose %s", algo);
	return fd;
}

static void print_algo(int fd, char end)
{
	char name[17] = "";

	if (getsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, name, &(socklen_t){ 16 }))
		err(1, "ask for the algorithm");
	printf("%s%c", name, end);
}

static void expect_data_in_syn(int fd)
{
	struct tcp_info info = {};

	getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &(socklen_t){ sizeof(info) });
	if (!(info.tcpi_options & TCPI_OPT_SYN_DATA))
		errx(1, "Fast Open was not used");
}

int main(int argc, char **argv)
{
	const char *client_algo = NULL, *server_algo = NULL, *host = "127.0.0.1", *port = "0";
	const char *netns = NULL;
	const int home = open("/proc/self/ns/net", O_RDONLY);
	bool fast_open = false, mptcp = false, wait = false;
	int option, listener, client, server;
	struct addrinfo *to;
	char text[256] = "";

	while ((option = getopt(argc, argv, "c:s:a:p:n:fmw")) != -1) {
		client_algo = option == 'c' ? optarg : client_algo;
		server_algo = option == 's' ? optarg : server_algo;
		host = option == 'a' ? optarg : host;
		port = option == 'p' ? optarg : port;
		netns = option == 'n' ? optarg : netns;
		fast_open |= option == 'f';
		mptcp |= option == 'm';
		wait |= option == 'w';
	}
	setlinebuf(stdout);
	if (getaddrinfo(host, port, &(struct addrinfo){ .ai_flags = AI_NUMERICHOST }, &to))
		errx(2, "bad address");

	if (netns && setns(open(netns, O_RDONLY), CLONE_NEWNET))
		err(1, "enter %s", netns);
	listener = new_socket(to->ai_family, mptcp ? IPPROTO_MPTCP : 0, server_algo);
	if (netns && setns(home, CLONE_NEWNET))
		err(1, "leave %s", netns);
	if (bind(listener, to->ai_addr, to->ai_addrlen) || listen(listener, 1) ||
	    getsockname(listener, to->ai_addr, &to->ai_addrlen))
		err(1, "listen");
	if (wait && (puts("listening") < 0 || !fgets(text, sizeof(text), stdin)))
		errx(1, "no input");

	client = new_socket(to->ai_family, 0, client_algo);
	if (fast_open ? sendto(client, text, 1, MSG_FASTOPEN, to->ai_addr, to->ai_addrlen) != 1 :
			connect(client, to->ai_addr, to->ai_addrlen))
		err(1, "connect");
	server = accept(listener, NULL, NULL);
	close(listener);
	if (fast_open && recv(server, text, 1, 0) == 1)
		expect_data_in_syn(client);
	print_algo(client, ' ');
	print_algo(server, '\n');

	while (fgets(text, sizeof(text), stdin)) {
		ssize_t length = strlen(text);

		if (send(client, text, length, 0) != length ||
		    recv(server, text, length, MSG_WAITALL) != length)
			err(1, "the connection broke");
		fputs(text, stdout);
	}
	freeaddrinfo(to);
	return 0;
}
