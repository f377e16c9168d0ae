# SPDX-License-Identifier: GPL-2.0
"""typist.py KEYS SESSIONS COMMAND...: types into each session at seeded intervals, and times the echoes.

COMMAND prints one byte when it is ready. Like a person, the typist does not wait for an echo.
"""
import collections
import os
import random
import select
import subprocess
import sys
import time

GAP_SECONDS = (0.05, 0.25)

# For the programs to finish starting.
SETTLING_SECONDS = 2


def schedule(sessions, keys):
    """When each key is due and in which session, the earliest first."""
    chance = random.Random(int(os.environ.get("SEED", 0)))
    start = time.time() + SETTLING_SECONDS
    strokes = []
    for session in sessions:
        due = start
        for _ in range(keys):
            due += chance.uniform(*GAP_SECONDS)
            strokes.append((due, session))
    return collections.deque(sorted(strokes, key=lambda stroke: stroke[0]))


def read(output):
    return os.read(output.fileno(), 4096) or sys.exit("typist: a session has ended")


def type_keys(sessions, keys):
    strokes = schedule(sessions, keys)
    unechoed = {session.stdout: collections.deque() for session in sessions}
    echoes = []
    while len(echoes) < keys * len(sessions):
        wait = max(strokes[0][0] - time.time(), 0) if strokes else None
        ready = select.select(unechoed, [], [], wait)[0]
        now = time.time()
        for output in ready:
            echoes += [(now, now - unechoed[output].popleft()) for _ in read(output)]
        if not ready:
            session = strokes.popleft()[1]
            unechoed[session.stdout].append(now)
            session.stdin.write(b"k")
    return echoes


def main(keys, count, *command):
    sessions = [subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for _ in range(int(count))]
    try:
        for session in sessions:
            read(session.stdout)
        for end, seconds in type_keys(sessions, int(keys)):
            print(f"{end:.6f} {1000 * seconds:.3f}")
    finally:
        for session in sessions:
            session.terminate()
            session.wait()


main(*sys.argv[1:])
