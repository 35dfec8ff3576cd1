"""A test always ends, and with the right fault."""

import asyncio
import contextlib

import pytest
from scene import play


def test_a_vehicle_that_drops_cancellations_is_still_ended() -> None:
    dropped = []

    async def stubborn() -> None:
        for count in range(3):
            with contextlib.suppress(asyncio.CancelledError):
                await asyncio.Event().wait()
            dropped.append(count)

    play(asyncio.sleep(0), stubborn())
    assert dropped == [0, 1, 2]


def test_a_vehicle_that_fails_ends_the_scene_with_its_fault() -> None:
    async def endless() -> None:
        await asyncio.Event().wait()

    async def broken() -> None:
        raise ValueError("no wheels")

    with pytest.raises(ValueError, match="no wheels"):
        play(endless(), broken())
