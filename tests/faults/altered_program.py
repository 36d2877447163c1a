"""Runs `jalon` or `jalon-office` with something wrong: python altered_program.py MODULE JSON ARGUMENT..."""

import json
import os
import runpy
import sqlite3
import sys
import time

DIED = 77


def die_at(point):
    """Ends the process, with no clean-up, before the n-th write or commit on a job file, or just after a commit."""
    connect, left = sqlite3.connect, point

    def doomed(path, *arguments, **options):
        connection, writing = connect(path, *arguments, **options), False

        def trace(statement):
            nonlocal left, writing
            writes = statement.startswith(("INSERT", "UPDATE"))
            if writes or (writing and statement.startswith(("COMMIT", "BEGIN"))):
                writing = not statement.startswith("BEGIN")
                left -= 1
                if not left:
                    os._exit(DIED)

        if ".jalon" in str(path):
            connection.set_trace_callback(trace)
        return connection

    sqlite3.connect = doomed


def clock_off_by(seconds):
    true_time = time.time
    time.time = lambda: true_time() + seconds


def protocol_off_by(versions):
    from jalon.journal.sync import messages

    messages.PROTOCOL += versions


def patience(seconds):
    from jalon.journal.sync import http

    assert seconds < http._SILENCE_SECONDS
    http._SILENCE_SECONDS = seconds


if __name__ == "__main__":
    module, alterations = sys.argv.pop(1), json.loads(sys.argv.pop(1))
    for name, value in alterations.items():
        globals()[name](value)
    runpy.run_module(module, run_name="__main__")
