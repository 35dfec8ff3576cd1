"""A simulated Nav2 robot, with its adapter."""

import json
import math
import os
from pathlib import Path
from typing import Any

from premises import GIVEWAY, Premises, Process

BASE = str(Path(__file__).with_name("base.py").resolve())
PYTHON = str(Path("target/ros2-venv/bin/python").absolute())
INTERFACES = Path("target/ros2-interfaces").resolve()
SPEED = 2.0


class Robot:
    def __init__(self, premises: Premises, name: str, distribution: str, start: list[float], *options: str) -> None:
        self.premises, self.name = premises, name
        self.events: list[Any] = []
        environment = os.environ | {"PYTHONPATH": str(INTERFACES / distribution), "ROS_HOME": str(premises.folder)}
        # Shared memory would reach beyond the network namespace.
        environment["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"
        path = premises.folder / f"{name}.events"
        command = (PYTHON, "-B", BASE, name, *map(str, start), "0", *options)
        with path.open("w") as output:
            self.base = premises.start(f"{name}-base", *command, output=output, environment=environment)
        self.output, self.rest = path.open(), ""

    def start_adapter(self, daemon: str, *options: str) -> Process:
        usual = f"ros2 --namespace {self.name} --address {daemon} --retry 500ms --max-pose-age 2s --log debug"
        return self.premises.start(self.name, GIVEWAY, *usual.split(), *options)

    def command(self, line: str) -> None:
        assert self.base.stdin is not None
        print(line, file=self.base.stdin, flush=True)

    def told(self, kind: str) -> list[Any]:
        *lines, self.rest = (self.rest + self.output.read()).split("\n")
        self.events += map(json.loads, lines)
        return [event for event in self.events if event["event"] == kind]

    @property
    def track(self) -> list[tuple[float, float, float]]:
        return [(event["time"], event["x"], event["y"]) for event in self.told("at")]

    def distance(self, place: list[float]) -> float:
        return math.dist(self.track[-1][1:], place) if self.track else math.inf

    def is_driving(self) -> bool:
        self.told("goal")
        marks = [event["event"] for event in self.events if event["event"] in ("goal", "succeed", "abort", "canceled")]
        return marks[-1:] == ["goal"]
