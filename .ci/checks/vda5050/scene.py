"""Plays a test's scene while its vehicles run."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from typing import Any

Part = Coroutine[Any, Any, None]


async def until(what: str, holds: Callable[[], object], seconds: float = 60) -> None:
    deadline = time.monotonic() + seconds
    while not holds():
        assert time.monotonic() < deadline, f"timed out waiting until {what}"
        await asyncio.sleep(0.02)


def play(scene: Part, *vehicles: Part) -> None:
    """Ends with the scene, or with the fault of the first vehicle that fails."""

    async def all_parts() -> None:
        parts = [asyncio.create_task(part) for part in (*vehicles, scene)]
        ended, _ = await asyncio.wait(parts, return_when=asyncio.FIRST_COMPLETED)
        await end_other_tasks()
        for part in ended:
            part.result()

    asyncio.run(all_parts())


async def end_other_tasks() -> None:
    # Before Python 3.12, wait_for drops a cancellation that comes with its result, and both MQTT libraries use it.
    # asyncio.run cancels only once, and would then wait for ever.
    while others := asyncio.all_tasks() - {asyncio.current_task()}:
        for task in others:
            task.cancel()
        await asyncio.wait(others, timeout=0.1)
