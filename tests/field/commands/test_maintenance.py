"""Backups, sync files, a full disk and a shared job, through the commands and the app."""

import asyncio
import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from jalon.jobs.job import Job
from tests.support.app_surveyor import SURVEY, on_disk, opened

COMMAND = [sys.executable, "-m", "jalon_field.cli"]


def texts(done):
    return [row["text"] for row in json.loads(done.stdout)]


def test_backup_verify_and_recover(jalon, tmp_path):
    job, copy, new = (tmp_path / f"{name}.jalon" for name in ("job", "copy", "new"))
    jalon("new", job)
    (ref,) = jalon("add", job, "note precious").stdout.split()
    # A commit that is under way must not reach the copy.
    with closing(sqlite3.connect(job, isolation_level=None)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        writer.execute("DELETE FROM events")
        jalon("backup", job, copy)
    assert "sound; 2 events" in jalon("verify", copy).stdout
    assert "exists already" in jalon("backup", job, copy, status=2).stderr

    job.write_bytes(job.read_bytes().replace(b"precious", b"previous"))
    assert f"event 2 (REF {ref}): does not match its hash" in jalon("verify", job, status=1).stderr
    assert "No backup was made" in jalon("backup", job, new, status=1).stderr
    assert "exists already" in jalon("recover", job, copy, status=2).stderr
    assert sorted(tmp_path.iterdir()) == [copy, job]
    assert "Saved 1 event" in jalon("recover", job, new).stdout


def test_a_running_office_is_backed_up_restored_and_refilled_by_file(jalon, office, tmp_path):
    job, stick, copy = tmp_path / "a.jalon", tmp_path / "stick", tmp_path / "copy"
    office.run("new", "village")
    jalon("join", job, office.invite("village", "Aline"))
    assert "village: sound" in office.run("backup", copy).stdout
    if os.name == "posix":
        assert not any(path.stat().st_mode & 0o077 for path in (copy, *copy.rglob("*")))
    office.run("add", "village", "note after the backup")
    jalon("sync", job)

    office.stop()
    office.data.rename(tmp_path / "lost")
    copy.rename(office.data)
    office.start()
    assert "acknowledged by the office: 0" in jalon("sync-file", job, stick, "--write-only").stdout
    assert "Received 1 entry" in office.run("sync-file", "village", stick).stdout
    assert "Sent 0 entries, received 0" in jalon("sync", job).stdout
    assert "Verified 1 job" in office.run("verify").stdout

    office.stop()
    (kept,) = office.data.glob("jobs/*.jalon")
    kept.write_bytes(kept.read_bytes()[:9000])
    assert "village: " in office.run("verify", status=1).stderr
    assert "Keep your older backups" in office.run("backup", copy, status=1).stderr
    assert (copy / "jobs" / kept.name).read_bytes() == kept.read_bytes()


def test_on_a_full_disk_the_command_hands_back_the_entry(jalon, tmp_path):
    resource = pytest.importorskip("resource")
    job, entries = tmp_path / "job.jalon", [f"note {number} " + "x" * 1900 for number in range(5)]
    jalon("new", job)
    size = job.stat().st_size
    done = subprocess.run(
        [*COMMAND, "add", job],
        input="\n".join(entries),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert (done.returncode, done.stdout) == (1, "")
    message, unsaved = done.stderr.split("Not saved:\n")
    assert message.startswith("The disk is full")
    jalon("add", job, stdin=unsaved.encode())
    assert texts(jalon("log", job, "--json"))[1:] == entries
    jalon("verify", job)


async def test_on_a_full_disk_the_app_keeps_the_entry_in_the_line(tmp_path):
    entry = "note " + "語" * 1500
    async with Job.create(tmp_path / "job.jalon") as job:
        await job.add(SURVEY)
        connection = job._store._connection
        await connection.execute_fetchall("PRAGMA max_page_count = 1")
        async with opened(job) as surveyor:
            surveyor.line.value = entry
            surveyor.keys("\n")
            await surveyor.sees("ReplyBar", "The disk is full")
            await surveyor.until(lambda: surveyor.line.value == entry)
            await connection.execute_fetchall("PRAGMA max_page_count = 100000")
            surveyor.keys("\n")
            await surveyor.until(lambda: surveyor.text("ReplyBar").startswith(" saved"))
        assert await on_disk(job.path) == [entry]


async def test_the_app_and_commands_on_one_job_lose_and_double_nothing(tmp_path, jalon):
    expected = []
    async with Job.create(tmp_path / "job.jalon") as job:
        await job.add(SURVEY)

        async def command(name):
            for turn in range(3):
                expected.append(entry := f"note {name} {turn}")
                process = await asyncio.create_subprocess_exec(*COMMAND, "add", job.path, entry)
                assert await process.wait() == 0

        async with opened(job) as surveyor:
            commands = asyncio.gather(command("one"), command("two"))
            while not commands.done():
                count = len(expected)
                expected.append(entry := f"note app {count}")
                surveyor.keys(entry + "\n")
                await surveyor.sees("ReplyBar", entry)
            await commands
        assert sorted(await on_disk(job.path)) == sorted(expected)
    assert "in 1 stream." in jalon("verify", job.path).stdout
