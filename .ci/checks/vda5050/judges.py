"""The official schemas and the independent checker of traces. Neither is in this repository."""

import functools
import json
import os
import sys
from collections import Counter
from pathlib import Path

import jsonschema
from premises import Premises

SHARED = Path(os.environ["SHARED"]).resolve()
Track = list[tuple[float, float, float]]


@functools.cache
def validator(is_3: bool, topic: str) -> jsonschema.Draft202012Validator:
    schema = json.loads((SHARED / f"data/{'vda5050-3/main' if is_3 else 'vda5050'}/{topic}.schema.json").read_text())
    return jsonschema.Draft202012Validator(schema, format_checker=jsonschema.FormatChecker(["date-time"]))


def judge_messages(messages: list[tuple[str, str]]) -> Counter[str]:
    """Gives how many there were of each version and kind."""
    counts: Counter[str] = Counter()
    for topic, payload in messages:
        message, kind = json.loads(payload), topic.rpartition("/")[2]
        validator(message["version"][0] == "3", kind).validate(message)
        counts[f"{message['version']} {kind}"] += 1
    return counts


def judge_tracks(premises: Premises, tracks: dict[str, Track], radius: float, speeds: dict[str, float]) -> str:
    began = min(track[0][0] for track in tracks.values())
    robots = []
    for name, track in tracks.items():
        path = [[0, *track[0][1:]]] + [[time - began, x, y] for time, x, y in track]
        robots.append({"id": name, "radius": radius, "speed": speeds[name], "path": path})
    (premises.folder / "trace.json").write_text(json.dumps({"version": 1, "solved": True, "robots": robots}))
    return premises.run(sys.executable, str(SHARED / "check/check_plan.py"), "trace.json", "--trace")
