"""Runs one piece of asynchronous work from a command."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager
from typing import TypeVar

Opened = TypeVar("Opened")
Outcome = TypeVar("Outcome")


def run_in(opening: AbstractAsyncContextManager[Opened], work: Callable[[Opened], Awaitable[Outcome]]) -> Outcome:
    """Opens something, works on it, and closes it whatever happens."""

    async def run() -> Outcome:
        async with opening as opened:
            return await work(opened)

    return asyncio.run(run())
