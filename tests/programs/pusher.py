# SPDX-License-Identifier: GPL-2.0
"""pusher.py ADDRESS CLIENTS: once all have joined, sends each the time, 20 times a second."""
import asyncio
import sys
import time

import websockets

PERIOD_SECONDS = 0.05
MESSAGE_BYTES = 100


async def main(address, count):
    clients = []

    async def join(client):
        clients.append(client)
        await client.wait_closed()

    async with websockets.serve(join, address, 80, ping_interval=None):
        print("listening", file=sys.stderr)
        while len(clients) < int(count):
            await asyncio.sleep(1)
        while any(client.open for client in clients):
            await asyncio.sleep(PERIOD_SECONDS - time.time() % PERIOD_SECONDS)
            # Each has its own time, so that its place in the round is not part of its latency.
            for client in clients:
                websockets.broadcast([client], f"{time.time():{MESSAGE_BYTES}.6f}")
        await asyncio.Future()


asyncio.run(main(*sys.argv[1:]))
