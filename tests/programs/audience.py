# SPDX-License-Identifier: GPL-2.0
"""audience.py ADDRESS CLIENTS MESSAGES: the clients of pusher.py, which time so many messages each.

They read the frames themselves. With a library, they would queue for the guest's one processor.
"""
import select
import socket
import sys
import time

FRAME_HEADER = 2
FRAME = FRAME_HEADER + 100


def join(address):
    client = socket.create_connection((address, 80))
    client.sendall(
        f"GET / HTTP/1.1\r\nHost: {address}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
        f"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: {'A' * 22}==\r\n\r\n".encode()
    )
    # The reply is one segment, but a frame may follow it.
    reply = client.recv(1024, socket.MSG_PEEK)
    if not reply.startswith(b"HTTP/1.1 101"):
        sys.exit(f"audience: the server said {reply}")
    client.recv(reply.index(b"\r\n\r\n") + 4)
    return client


def listen(clients, messages):
    """For each client, when each message arrived and when it was sent."""
    poll = select.epoll()
    arrivals = {number: [] for number in clients}
    unread = dict.fromkeys(clients, b"")
    for number in clients:
        poll.register(number, select.EPOLLIN)
    while unread:
        for number, _ in poll.poll():
            more = clients[number].recv(FRAME - len(unread[number]))
            unread[number] += more or sys.exit("audience: the server has gone")
            if len(unread[number]) == FRAME:
                arrivals[number].append((time.time(), float(unread[number][FRAME_HEADER:])))
                unread[number] = b""
            if len(arrivals[number]) == messages:
                poll.unregister(number)
                del unread[number]
    return arrivals.values()


def main(address, count, messages):
    clients = [join(address) for _ in range(int(count))]
    for arrivals in listen({client.fileno(): client for client in clients}, int(messages)):
        for arrived, sent in arrivals:
            print(f"{arrived:.6f} {1000 * (arrived - sent):.3f}")


main(*sys.argv[1:])
