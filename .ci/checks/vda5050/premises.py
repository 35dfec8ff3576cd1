"""The processes around the vehicles: a broker, daemons and adapters, all on loopback."""

import asyncio
import getpass
import json
import os
import socket
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pytest
from vehicle import MANUFACTURER

GIVEWAY = str(Path(os.environ["GIVEWAY"]).resolve())
CLINIC = str(Path("examples/rmf/clinic.yaml").resolve())
HALL = str(Path("examples/vda5050/hall.toml").resolve())
PASSWORD = "open sesame"
Process = subprocess.Popen[str]


def reserve_port() -> socket.socket:
    """While it is open the system gives its port to nobody else, but the broker may listen there."""
    reserved = socket.socket()
    reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    reserved.bind(("127.0.0.1", 0))
    return reserved


class Premises:
    """The broker has a plain port for vehicles, one with TLS and a password, and one that demands a certificate."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.processes: list[Process] = []
        self.reserved = [reserve_port() for _ in range(3)]
        self.plain_port, self.tls_port, self.mutual_port = (each.getsockname()[1] for each in self.reserved)
        for name in ("ca", "stranger"):
            self.certify(name)
        for name in ("broker", "client"):
            leaf = "-addext basicConstraints=critical,CA:FALSE -addext subjectAltName=IP:127.0.0.1"
            self.certify(name, *f"-CA ca.pem -CAkey ca.key {leaf}".split())
        self.run("mosquitto_passwd", "-b", "-c", "users", "giveway", PASSWORD)
        (folder / "password").write_text(f"{PASSWORD}\r\n")
        tls = "cafile ca.pem\ncertfile broker.pem\nkeyfile broker.key"
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\nper_listener_settings true\nset_tcp_nodelay true\n"
            f"listener {self.plain_port} 127.0.0.1\nallow_anonymous true\n"
            f"listener {self.mutual_port} 127.0.0.1\n{tls}\nrequire_certificate true\nallow_anonymous true\n"
            f"listener {self.tls_port} 127.0.0.1\n{tls}\npassword_file users\n"
        )

    def certify(self, name: str, *options: str) -> None:
        request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1"
        self.run("openssl", *f"{request} -subj /CN={name} -keyout {name}.key -out {name}.pem".split(), *options)

    def run(self, *command: str) -> str:
        done = subprocess.run(command, cwd=self.folder, text=True, capture_output=True, timeout=60, check=False)
        assert done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
        return done.stdout

    def stations(self, map_file: str) -> Any:
        return json.loads(self.run(GIVEWAY, "map", map_file, "--json"))["station_positions"]

    async def ctl(self, daemon: str, *words: str) -> Any:
        return json.loads(await asyncio.to_thread(self.run, GIVEWAY, "ctl", "--address", daemon, "--json", *words))

    def start(
        self, log: str, *command: str, output: IO[str] | None = None, environment: dict[str, str] | None = None
    ) -> Process:
        with (self.folder / f"{log}.log").open("a") as file:
            streams: Any = {"stdin": subprocess.PIPE, "stdout": output or subprocess.PIPE, "stderr": file}
            self.processes.append(Process(command, cwd=self.folder, env=environment, text=True, **streams))
        return self.processes[-1]

    def start_broker(self) -> None:
        self.broker = self.start("broker", "mosquitto", "-c", "mosquitto.conf")

    def start_daemon(self, name: str, *options: str, listen: str = "127.0.0.1:0", drive: bool = True) -> str:
        """Gives its address."""
        usual = f"agent --id {name} --listen {listen} --supervised" + (f" --drive --state-dir {name}" if drive else "")
        daemon = self.start(f"{name}-daemon", GIVEWAY, *usual.split(), *options)
        assert daemon.stdout is not None
        address = daemon.stdout.readline().strip()
        assert address, self.log(f"{name}-daemon")
        return address

    def start_adapter(self, name: str, daemon: str, options: str | None = None) -> Process:
        login = f"--broker mqtts://127.0.0.1:{self.tls_port} --broker-ca ca.pem --username giveway"
        usual = f"vda5050 --manufacturer {MANUFACTURER} --serial {name} --address {daemon} --retry 250ms"
        options = options or f"{login} --password-file password"
        return self.start(name, GIVEWAY, *f"{usual} --log debug --log-format json {options}".split())

    def log(self, name: str) -> str:
        return (self.folder / f"{name}.log").read_text()

    def sent(self, name: str) -> list[tuple[str, str]]:
        """The topic and payload of all that the processes of one log have published, whether it arrived or not."""
        lines = (json.loads(line)["message"] for line in self.log(name).split("\n")[:-1])
        parts = (line.partition(" ") for line in lines)
        return [(topic, rest) for topic, _, rest in parts if topic.startswith(("uagv/", "vda5050/"))]

    def close(self) -> None:
        for process in self.processes:
            process.kill()
            process.communicate()
        for each in self.reserved:
            each.close()
        for log in sorted(self.folder.glob("*.log")):
            lines = [line for line in log.read_text().splitlines() if "DEBUG" not in line]
            print(f"--- {log.name}", *lines[-40:], sep="\n")


@pytest.fixture
def premises(tmp_path: Path) -> Iterator[Premises]:
    made = Premises(tmp_path)
    try:
        made.start_broker()
        yield made
    finally:
        made.close()
