"""The checks of deploy/test.sh that read JSON: files.py CHECK ARGUMENT..."""

import json
import sys
from collections.abc import Callable
from pathlib import Path


def same_plan(*stems: str) -> None:
    plans = [json.loads(Path(f"{stem}.json").read_text())["robots"] for stem in stems]
    for stem, plan in zip(stems, plans, strict=True):
        if plan != plans[0]:
            sys.exit(f"FAILED: {Path(stem).name} holds another plan than {Path(stems[0]).name}")


def by_priority(plan: str) -> None:
    robots = json.loads(Path(plan).read_text())["robots"]
    print(*(robot["id"] for robot in sorted(robots, key=lambda robot: robot["priority"])))


def new_task() -> None:
    """Reads `ctl watch --json` until the robot stands at a goal that it was given after the first line."""
    first = None
    goals = set()
    for status in map(json.loads, sys.stdin):
        first = status["request_id"] if first is None else first
        if status["request_id"] != first and status["goal"]:
            goals.add(status["goal"]["index"])
        # The next task may follow so soon that `reached` is never seen.
        if status["route"] and status["route"]["at"]["index"] in goals:
            return
    sys.exit(1)


def silent_under_way(*names: str) -> None:
    """Reads state.json. Just these robots must be silent, and some must have been on their way."""
    silent = {robot["id"]: robot["route"] for robot in json.load(sys.stdin)["robots"] if not robot["connected"]}
    if sorted(silent) != sorted(names) or all(len(route) < 2 for route in silent.values()):
        sys.exit(f"FAILED: the silent robots and their routes are {silent}")


if __name__ == "__main__":
    checks: list[Callable[..., None]] = [same_plan, by_priority, new_task, silent_under_way]
    {check.__name__: check for check in checks}[sys.argv[1].replace("-", "_")](*sys.argv[2:])
