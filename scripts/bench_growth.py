"""Grows each dimension of a job alone, and times every command and office page at a tenth of the size and at all of it.

    python scripts/bench_growth.py [DIMENSION...] [--run PATTERN...] [--scale 1] [--limit 60] [--keep FOLDER] [--list]

Ten times the input may cost at most fifteen times the processor time and the peak memory; otherwise the status is 1.
Each run has a process of its own, and first does the same on a tiny job, so start-up does not count. A page is timed on
a job that is already computed. This script needs POSIX.
"""

import argparse
import asyncio
import gc
import multiprocessing
import os
import pkgutil
import re
import resource
import secrets
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, contextmanager, redirect_stderr, redirect_stdout
from fnmatch import fnmatch
from importlib import import_module
from inspect import isawaitable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import httpx2
from growth_jobs import DIMENSIONS, SETTINGS
from typer.main import get_command

from jalon.errors import InputError
from jalon.exports.registry import FORMATS
from jalon.jobs.job import Job
from jalon.journal.device import LocalDevice
from jalon_field.cli import program
from jalon_office.auth.accounts import add_account
from jalon_office.auth.sessions import log_in
from jalon_office.compute.live_job import LiveJob
from jalon_office.compute.worker_pool import Task, WorkerPool
from jalon_office.jobs import create_job, open_crews, open_job
from jalon_office.storage.office_store import open_office_store
from jalon_office.sync.endpoint import SyncEndpoint
from jalon_office.web.request import SESSION_COOKIE
from jalon_office.web.site import create_site

T = TypeVar("T")

MOST_GROWTH = 15
# Less than this is noise, so the smaller run counts as at least this much.
FLOOR_SECONDS, FLOOR_MEGABYTES = 0.02, 4.0
_URL = "https://office.invalid"
_JALON = get_command(program)

COMMANDS = {
    "compute": "compute {job}",
    "compute-json": "compute {job} --json",
    "explain": "explain {job} P",
    **{name: f"{name} {{job}}" for name in ("plan", "slips", "adjust", "log", "verify")},
    **{f"export-{form.name}": f"export {{job}} --format {form.name} -o {{out}}" for form in FORMATS},
}
PAGES = {
    "page-overview": "",
    "page-point": "/point?id=P",
    "page-entry": "/entry?ref={ref}",
    "page-adjustment": "/adjustment?show=observations",
    "page-separate": "/separate?id=P",
    "page-merge": "/merge?old=P&new=A",
    **{
        f"page-{name}": f"/{name}"
        for name in (
            *("points", "map-features", "entries", "consolidate", "return-trip"),
            *("mutation", "sign-off", "files", "crews", "manage"),
        )
    },
}


class Cost(NamedTuple):
    """`refusal` is the message of a command or page that declined the job."""

    seconds: float
    megabytes: float
    refusal: str = ""


class _PoolInProcess(WorkerPool):
    """Answers the pages in this process, where the work can be measured."""

    live: LiveJob

    async def _request(self, task: Task, job: bytes, content: Any, copy: int = 0) -> Any:
        function, arguments, keywords = content
        answer = function(self.live, *arguments, **keywords)
        return await answer if isawaitable(answer) else answer


async def _build(folder: Path, lines: Iterable[str]) -> None:
    """Has crews enter the lines and sync with an office. The first crew's file ends up with everything."""
    async with AsyncExitStack() as stack:
        office = await stack.enter_async_context(aclosing(open_office_store(str(folder / "office"), create=True)))
        endpoint = await stack.enter_async_context(aclosing(SyncEndpoint(office, lambda name, job: None)))
        await create_job(office, "job", SETTINGS)

        async def send(message: bytes) -> bytes:
            return (await endpoint.receive(message)).reply

        @asynccontextmanager
        async def transport(url: str) -> AsyncIterator[Callable[[bytes], Awaitable[bytes]]]:
            yield send

        async def joined(crew: str) -> Job:
            device = LocalDevice(folder / f"{crew}.device")
            job = await stack.enter_async_context(Job.create(folder / f"{crew}.jalon", None, device))
            async with open_crews(office, "job") as crews:
                invitation = await crews.invite(crew, _URL, 1)
            await job.join(invitation, transport)
            return job

        jobs, waiting, refs, shot = [await joined("job")], list[str](), list[str](), 0

        async def store() -> None:
            refs.extend(record.ref for record in await jobs[-1].add(waiting))
            waiting.clear()

        for line in lines:
            count = len(refs) + len(waiting)
            shot = shot or count * line.startswith("shot P ")
            if line.startswith("crew "):
                await store()
                jobs.append(await joined(line.split()[1]))
                continue
            if mark := re.search(r"@(-\d+)?", line):
                target = count + int(mark[1]) if mark[1] else shot
                if target >= len(refs):
                    await store()
            waiting.append(line.replace(mark[0], refs[target]) if mark else line)
        await store()
        for job in (*jobs[1:], jobs[0]):
            await job.sync(transport)
        await add_account(office, "surveyor", "surveyor", password := secrets.token_urlsafe())
        login = await log_in(office, "surveyor", password, "", "")
        assert login
    (folder / "visit").write_text(f"{login.session} {refs[shot]}")


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


@contextmanager
def _measured(limit: float, costs: list[Cost]) -> Iterator[None]:
    """Appends the cost of the block. The timer's signal ends the process, even inside a library."""
    gc.collect()
    gc.enable()
    signal.setitimer(signal.ITIMER_PROF, limit)
    megabytes, started, refusal = _peak_megabytes(), time.process_time(), ""
    try:
        yield
    except InputError as error:
        refusal = error.cause
    costs.append(Cost(time.process_time() - started, _peak_megabytes() - megabytes, refusal))
    signal.setitimer(signal.ITIMER_PROF, 0)


def _run_command(run: str, folder: Path, limit: float, costs: list[Cost]) -> None:
    with tempfile.TemporaryDirectory(dir=folder) as scratch, Path(os.devnull).open("w") as nowhere:
        words = [word.format(job=folder / "job.jalon", out=Path(scratch, "out.gpkg")) for word in COMMANDS[run].split()]
        with redirect_stdout(nowhere), redirect_stderr(nowhere), _measured(limit, costs):
            _JALON(words, standalone_mode=False)


async def _ask_page(run: str, folder: Path, limit: float, costs: list[Cost]) -> None:
    session, ref = (folder / "visit").read_text().split()
    async with aclosing(open_office_store(str(folder / "office"))) as office, open_job(office, "job") as job:
        pool = _PoolInProcess(office)
        pool.live = LiveJob(job)
        signal.setitimer(signal.ITIMER_PROF, limit + 10)
        pool.live.compute()
        address = f"/jobs/{(await office.jobs())['job'].hex()}{PAGES[run].format(ref=ref)}"
        transport = httpx2.ASGITransport(create_site(office, pool))
        async with httpx2.AsyncClient(transport=transport, base_url=_URL, cookies={SESSION_COOKIE: session}) as client:
            await client.get("/password")
            with _measured(limit, costs):
                status = (await client.get(address)).status_code
                if status in (400, 404):
                    raise InputError(f"status {status}")
                if status != 200:
                    raise RuntimeError(f"{address} gave status {status}")


def _cost(run: str, tiny: Path, folder: Path, limit: float) -> Cost:
    costs: list[Cost] = []
    for job, seconds in ((tiny, 60), (folder, limit)):
        if run in COMMANDS:
            _run_command(run, job, seconds, costs)
        else:
            asyncio.run(_ask_page(run, job, seconds, costs))
    return costs[-1]


def _in_child(work: Callable[[], T]) -> T | None:
    """The result of the work in a forked process, or None if it ran out of time."""
    context = multiprocessing.get_context("fork")
    receiving, sending = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sending.send(work()))
    child.start()
    child.join()
    if child.exitcode not in (0, -signal.SIGPROF):
        raise ChildProcessError(f"ended with status {child.exitcode}")
    return None if child.exitcode else receiving.recv()


def _job(root: Path, name: str, size: int) -> Path:
    folder = root / f"{name}-{size}"
    if not (folder / "visit").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        _in_child(lambda: asyncio.run(_build(folder, DIMENSIONS[name].lines(size))))
    return folder


def _compare(run: str, tiny: Path, small_job: Path, large_job: Path, limit: float) -> tuple[bool, str]:
    """Whether the growth is within bounds, and the figures."""
    if (small := _in_child(lambda: _cost(run, tiny, small_job, limit))) is None:
        return False, f"over {limit:.0f} s at the smaller size"
    seconds, megabytes = max(small.seconds, FLOOR_SECONDS), max(small.megabytes, FLOOR_MEGABYTES)
    # There is no need to wait for the end of a run that has long failed.
    limit = min(limit, 2 * MOST_GROWTH * seconds)
    if (large := _in_child(lambda: _cost(run, tiny, large_job, limit))) is None:
        return False, f"{small.seconds:7.2f} s, then stopped at {limit:.1f} s, which is {limit / seconds:.0f} times"
    slower, larger = large.seconds / seconds, large.megabytes / megabytes
    figures = f"{small.seconds:7.2f} {large.seconds:7.2f} s {slower:5.1f} times"
    figures += f" {small.megabytes:6.0f} {large.megabytes:6.0f} MB {larger:5.1f} times"
    return max(slower, larger) <= MOST_GROWTH, figures + (f"  refused: {large.refusal[:50]}" if large.refusal else "")


def _import_everything() -> None:
    """Saves each forked process the time."""
    for module in pkgutil.walk_packages(import_module("jalon").__path__, "jalon."):
        import_module(module.name)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("dimensions", nargs="*", default=["*"], metavar="DIMENSION", help="Names or patterns.")
    parser.add_argument("--run", nargs="+", default=["*"], metavar="PATTERN", help="Like slips or 'page-*'.")
    parser.add_argument("--scale", type=float, default=1, help="Multiplies the sizes.")
    parser.add_argument("--limit", type=float, default=60, help="Seconds of processor time for one run.")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="Keep the jobs here, and use those that it holds.")
    parser.add_argument("--list", action="store_true", help="List the dimensions and runs.")
    options = parser.parse_args()
    names = [name for name in DIMENSIONS if any(fnmatch(name, pattern) for pattern in options.dimensions)]
    runs = [run for run in COMMANDS | PAGES if any(fnmatch(run, pattern) for pattern in options.run)]
    if not names or not runs:
        parser.error("no such dimension or run; see --list")
    if options.list:
        print(*(f"{name:24}{DIMENSIONS[name].size:6}  {DIMENSIONS[name].lines.__doc__}" for name in names), sep="\n")
        print(*runs)
        return
    failures = 0
    with tempfile.TemporaryDirectory(prefix="jalon-growth-") as scratch:
        # Idle threads of the linear algebra would count as processor time.
        os.environ.update(JALON_HOME=scratch, OPENBLAS_NUM_THREADS="1")
        _import_everything()
        gc.freeze()
        root = (options.keep or Path(scratch)).absolute()
        tiny = _job(root, "corners", 8)
        for name in names:
            size = max(round(DIMENSIONS[name].size * options.scale / 10), 4)
            small, large = _job(root, name, size), _job(root, name, 10 * size)
            print(f"{name}, {size} against {10 * size}: {DIMENSIONS[name].lines.__doc__}", flush=True)
            for run in runs:
                try:
                    within, figures = _compare(run, tiny, small, large, options.limit)
                except ChildProcessError as error:
                    within, figures = False, str(error)
                failures += not within
                print(f"{'' if within else 'FAIL':5}{name:24}{run:20}{figures}", flush=True)
    if failures:
        sys.exit(f"Runs that failed: {failures}")


if __name__ == "__main__":
    main()
