#!/usr/bin/env python3
"""Counts what each daemon of a driving fleet writes to its disk, with the file system's own journal and metadata.

Each state folder is a new ext4 file system on a loop device, so this needs Linux and root.
"""

import argparse
import contextlib
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import mean

SECTOR = 512
IMAGE_BYTES = 256 << 20
# The block size of a card-sized file system, and nothing left to set up while it is measured.
MKFS = "mkfs.ext4 -q -b 4096 -J size=16 -E lazy_itable_init=0,lazy_journal_init=0".split()


def run(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@contextlib.contextmanager
def disk(folder):
    image = folder.with_suffix(".img")
    with open(image, "wb") as file:
        file.truncate(IMAGE_BYTES)
    run(*MKFS, image)
    folder.mkdir()
    run("mount", "-o", "loop", image, folder)
    try:
        yield folder
    finally:
        run("umount", folder)


def bytes_written(folder):
    device = folder.stat().st_dev
    counters = Path(f"/sys/dev/block/{os.major(device)}:{os.minor(device)}/stat").read_text().split()
    return int(counters[6]) * SECTOR


def lines_in(track):
    return track.read_bytes().count(b"\n")


def measure(options, work, stack):
    rows = [line.split("\t") for line in options.scenario.read_text().splitlines()[1 : options.agents + 1]]
    folders = [stack.enter_context(disk(work / f"r{number}")) for number in range(len(rows))]
    addresses = []
    for folder, row in zip(folders, rows):
        command = [options.giveway, "agent", "--supervised", "--simulate", "--id", folder.name, "--state-dir", folder]
        command += ["--map", options.scenario.with_name(row[1]), "--start", f"{row[4]},{row[5]}", "--log", "error"]
        command += ["--fleet-size", str(len(rows)), "--listen", "127.0.0.1:0", "--latency", options.latency]
        command += ["--track", folder.with_suffix(".track")] + ["--make-jobs"] * options.jobs
        command += ["--seeds", addresses[0]] if addresses else []
        daemon = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True))
        stack.callback(daemon.kill)
        addresses.append(daemon.stdout.readline().strip())

    def voters():
        return json.loads(run(options.giveway, "ctl", "--address", addresses[0], "--json", "fleet"))["voters"]

    def sample():
        run("sync", "--file-system", *folders)
        points = sum(lines_in(folder.with_suffix(".track")) for folder in folders)
        return time.monotonic(), points, {folder.name: bytes_written(folder) for folder in folders}

    time.sleep(options.warm_up)
    seated = voters()
    began, points_before, before = sample()
    time.sleep(options.seconds)
    ended, points_after, after = sample()
    if voters() != seated:
        raise SystemExit("a seat moved during the run, so run it again")

    seconds = ended - began
    print(f"{(points_after - points_before) / seconds / len(rows):.2f} points of track for each robot and second")
    for role, names in [("voter", seated), ("plain robot", before.keys() - seated)]:
        rates = [(after[name] - before[name]) / seconds / 1e3 for name in names]
        if rates:
            day = mean(rates) * 86400 / 1e6
            print(f"{role}: {mean(rates):.1f} kB a second ({min(rates):.1f} to {max(rates):.1f}), {day:.2f} GB a day")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path, help="a MovingAI .scen file, with its map beside it")
    parser.add_argument("--giveway", default="giveway", help="the program to measure")
    parser.add_argument("--agents", type=int, default=20)
    parser.add_argument("--jobs", action="store_true", help="do made-up jobs in place of endless goals")
    parser.add_argument("--latency", default="20ms")
    parser.add_argument("--warm-up", type=float, default=30, help="seconds before the count begins")
    parser.add_argument("--seconds", type=float, default=180, help="how long it counts")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as work, contextlib.ExitStack() as stack:
        measure(options, Path(work), stack)


if __name__ == "__main__":
    main()
