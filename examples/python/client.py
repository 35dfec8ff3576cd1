"""A robot's own software: sends its robot to a station, and drives what the daemon clears.

From the repository's root, make the stubs once:

    pip install grpcio-tools
    python -m grpc_tools.protoc -I proto --python_out=examples/python --pyi_out=examples/python \
        --grpc_python_out=examples/python proto/giveway/v1/robot.proto

Then start a daemon, and this beside it:

    giveway agent --id amber --map examples/warehouse.toml --start charger-1 --fleet-size 1 --drive --state-dir state
    python examples/python/client.py pick-a1
"""

import argparse
import sys
import time
import uuid
from pathlib import Path

import grpc
from giveway.v1 import robot_pb2 as api
from giveway.v1.robot_pb2_grpc import RobotStub


def connect(address: str, tls: Path | None) -> grpc.Channel:
    if tls is None:
        return grpc.insecure_channel(address)
    files = [(tls / name).read_bytes() for name in ("ca.pem", "key.pem", "cert.pem")]
    # Every robot's certificate has this one name, as addresses change.
    name = ("grpc.ssl_target_name_override", "robot.giveway.internal")
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(*files), [name])


def drive(move: api.Move, speedup: float) -> None:
    """A real robot follows the straight lane here, and stops at once while its status has hazards."""
    time.sleep(move.seconds / speedup)
    print(f"at ({move.to.position.x:g}, {move.to.position.y:g})", flush=True)


def go(robot: RobotStub, station: str, speedup: float) -> bool:
    """Returns whether the robot arrived. Somebody else may cancel or replace its goal."""
    for status in robot.Watch(api.WatchRequest()):
        if status.HasField("route"):
            break
        print(status.detail, flush=True)
    request = api.GotoRequest(request_id=str(uuid.uuid4()), goal=api.Place(station=station))
    robot.Goto(request)

    driven = -1
    for status in robot.Watch(api.WatchRequest()):
        cleared = status.route.moves[: status.route.cleared]
        # A status may have been sent before the last report came in.
        move = next((move for move in cleared if move.id > driven), None)
        if move and not status.hazards:
            drive(move, speedup)
            robot.Reached(api.ReachedRequest(move_id=move.id))
            driven = move.id
        elif not status.route.moves and (status.reached or status.request_id != request.request_id):
            return bool(status.request_id == request.request_id)
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description="Drive a robot to a station.")
    parser.add_argument("station")
    parser.add_argument("--address", default="127.0.0.1:7400")
    parser.add_argument("--tls", type=Path, help="the robot's folder from `giveway certs`")
    parser.add_argument("--speedup", type=float, default=1.0)
    args = parser.parse_args()
    try:
        with connect(args.address, args.tls) as channel:
            arrived = go(RobotStub(channel), args.station, args.speedup)
    except grpc.RpcError as error:
        sys.exit(f"error: {error.details()}")
    if not arrived:
        sys.exit("The goal was given up.")
    print(f"Arrived at {args.station}")


if __name__ == "__main__":
    main()
