#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0
"""Chooses rtor for a TCP socket, and carries on with the system's default where it is not loaded."""

import socket
import sys


def choose(sock: socket.socket, name: str) -> str:
    """Call before or after connect(). On a listener, accepted sockets inherit the choice."""
    try:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, name.encode())
    except OSError as error:
        print(f"rtor is not available: {error}", file=sys.stderr)
    return sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, 16).rstrip(b"\0").decode()


if __name__ == "__main__":
    with socket.socket() as example:
        print("using", choose(example, sys.argv[1] if len(sys.argv) > 1 else "rtor"))
