"""A fleet that drives and takes commands, for the checks of the console and of its API."""

import json
import re
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Thread
from typing import Any, NamedTuple
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from browsing import GIVEWAY, WAREHOUSE


class Site(NamedTuple):
    url: str
    key: str

    def request(self, path: str, body: object = None) -> tuple[int, Any]:
        """A GET, or a POST if there is a body."""
        headers = {"Authorization": f"Bearer {self.key}", "Content-Type": "application/json"}
        request = Request(self.url + path, None if body is None else json.dumps(body).encode(), headers)
        try:
            with build_opener(ProxyHandler({})).open(request, timeout=30) as answer:
                return answer.status, json.load(answer)
        except HTTPError as error:
            with error:
                return error.code, json.load(error)

    def ask(self, path: str, body: object = None) -> Any:
        status, answer = self.request(path, body)
        assert status == 200, answer
        return answer


@contextmanager
def driving() -> Iterator[Site]:
    """Real daemons, whose simulated robots work through made-up jobs."""
    command = [GIVEWAY, "fleet", WAREHOUSE, "--drive", "--ui", "0", "--speed-up", "10"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        assert process.stdout
        # A pipe that nobody reads would fill, and stop the fleet.
        drain = Thread(target=process.stdout.read)
        try:
            invitation = next(line for line in process.stdout if "To give commands" in line)
            next(line for line in process.stdout if "until Ctrl-C" in line)
            drain.start()
            yield Site(*re.findall(r"(http://\S+/)#key=(\S+)", invitation)[0])
        finally:
            process.send_signal(signal.SIGINT)
            process.wait()
            if drain.is_alive():
                drain.join()
