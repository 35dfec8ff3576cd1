"""A simulated base behind a FollowPath server, on rclpy: base.py NAMESPACE X Y HEADING [--sim-time]

Like Nav2's controller server it aborts a goal that another replaces, follows a path from its nearest pose, and cuts
corners a little. It also does the actions of jobs. Each line of input is a command, and each of output an event.
"""

import json
import math
import os
import sys
import time
from typing import Any

import rclpy
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav2_msgs.action import FollowPath
from nav_msgs.msg import Path
from rclpy.action import ActionServer, CancelResponse
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.task import Future
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from std_msgs.msg import String
from tf2_msgs.msg import TFMessage

SPEED, TURN_RATE, TICK = 2.0, 6.0, 0.025
CARROT, GOAL_TOLERANCE, YAW_TOLERANCE = 0.25, 0.1, 0.05
ACTION_SECONDS = 0.5
# The odometry's frame is neither at the map's origin nor along its axes.
ODOM = (3.0, -2.0, 0.7)


def tell(event: str, **details: object) -> None:
    print(json.dumps({"event": event, "time": time.time(), **details}), flush=True)


def wrapped(radians: float) -> float:
    return math.remainder(radians, math.tau)


class Base:
    def __init__(self, namespace: str, pose: list[float], is_simulated: bool) -> None:
        self.node = node = Node("base", namespace=namespace, start_parameter_services=False, enable_rosout=False)
        self.x, self.y, self.heading = pose
        self.simulated_time = 100.0 if is_simulated else None
        self.is_blind = self.is_frozen = False
        self.goal: Any = None
        self.ended: dict[bytes, Any] = {}
        self.path: list[tuple[float, float, float]] = []
        self.actions: dict[str, float] = {}
        self.last_tick, self.input = time.time(), b""
        self.tf = node.create_publisher(TFMessage, "tf", 10)
        kept = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_publisher(TFMessage, "tf_static", kept).publish(self.frame("base_footprint", "base_link", 0, 0, 0))
        self.clock = node.create_publisher(Clock, "/clock", 10) if is_simulated else None
        self.goals = node.create_publisher(PoseStamped, "goal_pose", 1)
        self.results = node.create_publisher(String, "giveway/action_result", 10)
        battery = node.create_publisher(BatteryState, "battery_state", 1)
        node.create_timer(0.5, lambda: battery.publish(BatteryState(percentage=0.87)))
        node.create_subscription(String, "giveway/action", self.act, 10)
        node.create_subscription(Path, "giveway/route", lambda path: tell("route", poses=len(path.poses)), 1)
        self.server = ActionServer(
            node,
            FollowPath,
            "follow_path",
            self.await_end,
            handle_accepted_callback=self.take,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        node.create_timer(TICK, self.tick)
        tell("at", x=self.x, y=self.y, heading=self.heading)

    def frame(self, parent: str, child: str, x: float, y: float, heading: float) -> Any:
        link = TransformStamped(child_frame_id=child)
        seconds = self.simulated_time or time.time()
        link.header.frame_id = parent
        link.header.stamp.sec, link.header.stamp.nanosec = int(seconds), int(seconds % 1 * 1e9)
        link.transform.translation.x, link.transform.translation.y = float(x), float(y)
        link.transform.rotation.z, link.transform.rotation.w = math.sin(heading / 2), math.cos(heading / 2)
        return TFMessage(transforms=[link])

    def take(self, goal: Any) -> None:
        was_driving = self.goal is not None
        self.end("abort")
        assert goal.request.path.header.frame_id == "map"
        poses = [each.pose for each in goal.request.path.poses]
        path = [(p.position.x, p.position.y, 2 * math.atan2(p.orientation.z, p.orientation.w)) for p in poses]
        nearest = min(range(len(path)), key=lambda index: self.distance(path[index]))
        self.goal, self.path, self.ended[bytes(goal.goal_id.uuid)] = goal, path[nearest:], Future()
        goal.execute()
        tell("goal", end=path[-1], preempts=was_driving, controller=goal.request.controller_id)

    async def await_end(self, goal: Any) -> Any:
        await self.ended[bytes(goal.goal_id.uuid)]
        return FollowPath.Result()

    def end(self, how: str) -> None:
        if self.goal is not None:
            getattr(self.goal, "canceled" if self.goal.is_cancel_requested else how)()
            self.ended[bytes(self.goal.goal_id.uuid)].set_result(None)
            self.goal = None
            tell(how)

    def act(self, message: Any) -> None:
        action = json.loads(message.data)
        if action["id"] not in self.actions:
            self.actions[action["id"]] = time.time() + ACTION_SECONDS
            tell("action", **action, x=self.x, y=self.y)
        elif time.time() >= self.actions[action["id"]]:
            self.results.publish(String(data=action["id"]))

    def distance(self, pose: tuple[float, float, float]) -> float:
        return math.dist((self.x, self.y), pose[:2])

    def turn_to(self, heading: float, seconds: float) -> float:
        self.heading += max(-TURN_RATE * seconds, min(TURN_RATE * seconds, wrapped(heading - self.heading)))
        return abs(wrapped(heading - self.heading))

    def drive(self, seconds: float) -> None:
        if self.goal.is_cancel_requested:
            return self.end("canceled")
        while len(self.path) > 1 and self.distance(self.path[0]) < CARROT:
            self.path.pop(0)
        if self.distance(self.path[-1]) <= GOAL_TOLERANCE:
            if self.turn_to(self.path[-1][2], seconds) <= YAW_TOLERANCE:
                self.end("succeed")
            return None
        way = math.atan2(self.path[0][1] - self.y, self.path[0][0] - self.x)
        if self.turn_to(way, seconds) < 0.6:
            step = min(SPEED * seconds, self.distance(self.path[0]))
            self.x, self.y = self.x + step * math.cos(way), self.y + step * math.sin(way)
        return None

    def obey(self, command: str, *numbers: str) -> None:
        if command == "abort":
            self.end("abort")
        elif command == "listen":
            self.node.create_subscription(PoseStamped, "goal_pose", lambda _: None, 1)
        elif command == "push":
            self.x, self.y = map(float, numbers)
        elif command == "goal":
            goal = PoseStamped()
            x, y, heading = map(float, numbers)
            goal.header.frame_id, goal.pose.position.x, goal.pose.position.y = "map", x, y
            goal.pose.orientation.z, goal.pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
            self.goals.publish(goal)
        else:
            self.is_blind, self.is_frozen = command == "blind", command == "freeze"

    def tick(self) -> None:
        *lines, self.input = (self.input + (sys.stdin.buffer.read() or b"")).split(b"\n")
        for line in lines:
            self.obey(*line.decode().split())
        seconds, self.last_tick = min(time.time() - self.last_tick, 2 * TICK), time.time()
        if self.is_frozen:
            return
        if self.goal is not None:
            self.drive(seconds)
        tell("at", x=self.x, y=self.y, heading=self.heading, time=self.last_tick)
        if self.clock and self.simulated_time:
            self.simulated_time += seconds
            self.clock.publish(Clock(clock=self.frame("", "", 0, 0, 0).transforms[0].header.stamp))
        if not self.is_blind:
            dx, dy, (cos, sin) = self.x - ODOM[0], self.y - ODOM[1], (math.cos(ODOM[2]), math.sin(ODOM[2]))
            local = (cos * dx + sin * dy, cos * dy - sin * dx, self.heading - ODOM[2])
            self.tf.publish(self.frame("map", "odom", *ODOM))
            self.tf.publish(self.frame("odom", "base_footprint", *local))


if __name__ == "__main__":
    os.set_blocking(sys.stdin.fileno(), False)
    rclpy.init()
    rclpy.spin(Base(sys.argv[1], [float(number) for number in sys.argv[2:5]], "--sim-time" in sys.argv).node)
