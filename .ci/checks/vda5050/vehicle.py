"""A simulated vehicle. vda5050-sdk takes or rejects its orders, runs its instant actions and composes its states."""

import asyncio
import contextlib
import math
import random
import time

import aiomqtt
from vda5050.client.agv.client import VehicleClient
from vda5050.config import VehicleConfig
from vda5050.model.common import Action
from vda5050.model.enums import ActionStatus
from vda5050.model.order import Node, Order
from vda5050.ports.transport import ITransport, Message, MessageHandler

MANUFACTURER = "acme"
SPEED = 5.0
STALL_CHANCE = 0.2
LOSS = 0.1


class Radio(ITransport):
    """A link to the broker that loses messages and connects again, as the SDK's own does not."""

    def __init__(self, port: int, chance: random.Random) -> None:
        self.port, self.chance = port, chance
        self.heard: list[str] = []
        self.lost = 0
        self.in_range = True
        self.spoil_next_update = False
        self.handlers: dict[str, MessageHandler] = {}
        self.client: aiomqtt.Client | None = None
        self.will: aiomqtt.Will | None = None
        self.online: tuple[str, bytes] | None = None

    async def connect(self, *, will: Message | None = None) -> None:
        assert will is not None
        self.will = aiomqtt.Will(will.topic, will.payload, will.qos, will.retain)

    async def disconnect(self) -> None:
        self.in_range = False

    async def subscribe(self, topic: str, handler: MessageHandler, *, qos: int = 0) -> None:
        self.handlers[topic] = handler

    async def publish(self, topic: str, payload: bytes, *, qos: int = 0, retain: bool = False) -> None:
        if retain:
            self.online = (topic, payload)
        elif self.client and not self.loses():
            with contextlib.suppress(aiomqtt.MqttError):
                await self.client.publish(topic, payload, timeout=1)

    def loses(self) -> bool:
        lost = self.chance.random() < LOSS
        self.lost += lost
        return lost

    async def keep_up(self) -> None:
        while True:
            if self.in_range:
                with contextlib.suppress(aiomqtt.MqttError):
                    async with aiomqtt.Client("127.0.0.1", self.port, will=self.will) as client:
                        await self.listen(client)
            self.client = None
            await asyncio.sleep(0.1)

    async def listen(self, client: aiomqtt.Client) -> None:
        assert self.online and self.will
        await client.subscribe([(topic, 0) for topic in self.handlers], timeout=1)
        await client.publish(*self.online, qos=1, retain=True, timeout=1)
        self.client = client
        async for message in client.messages:
            payload = message.payload
            assert isinstance(payload, bytes)
            self.heard.append(payload.decode())
            if not self.in_range:
                await client.publish(self.will.topic, self.will.payload, qos=1, retain=True, timeout=1)
                return
            if self.loses():
                continue
            if self.spoil_next_update and b'"orderUpdateId":0,' not in payload and b'"edgeId"' in payload:
                payload, self.spoil_next_update = payload.replace(b'"startNodeId":"', b'"startNodeId":"x'), False
            await self.handlers[str(message.topic)](str(message.topic), payload)


class Vehicle:
    def __init__(self, name: str, version: str, start: list[float], port: int, map_id: str = "L1") -> None:
        self.name, self.version, self.map_id = name, version, map_id
        self.chance = random.Random(name)
        self.radio = Radio(port, random.Random(f"{name}'s radio"))
        config = VehicleConfig(manufacturer=MANUFACTURER, serial_number=name, protocol_version=version)
        self.client = VehicleClient(config, transport=self.radio)
        self.client.on_order(self.take)
        self.position = (start[0], start[1])
        self.base: list[Node] = []
        self.deeds: list[Action] = []
        self.stalls = 0
        self.stalled_until = 0.0
        self.track: list[tuple[float, float, float]] = []

    def take(self, order: Order) -> None:
        released = [node for node in order.nodes if node.released]
        self.base = self.base + released[1:] if order.order_update_id else released

    async def run(self) -> None:
        async with self.client, asyncio.TaskGroup() as tasks:
            self.move_to(self.position, time.time())
            tasks.create_task(self.radio.keep_up())
            await self.drive()

    async def drive(self) -> None:
        # A stall is due when so many metres of the edge are left.
        state, stall_at = self.client.publisher, 0.0
        while True:
            await asyncio.sleep(0.02)
            now = time.time()
            if self.client.session.order is None:
                self.base = []
            moving = bool(self.base) and not state.paused and now > self.stalled_until
            if moving != state.driving:
                state.set_driving(moving)
            if not moving:
                self.track.append((now, *self.position))
                continue
            node, (x, y) = self.base[0], self.position
            assert node.node_position is not None
            target = (node.node_position.x, node.node_position.y)
            left, step = math.dist((x, y), target), SPEED * min(now - self.track[-1][0], 0.1)
            if step >= left:
                self.move_to(target, now)
                state.mark_node_traversed(node.node_id, self.base.pop(0).sequence_id)
                await self.work(node.actions)
                stall_at = self.chance.uniform(0.2, 1.0) if self.chance.random() < STALL_CHANCE else 0
                continue
            self.move_to((x + (target[0] - x) * step / left, y + (target[1] - y) * step / left), now)
            if left < stall_at:
                self.stalled_until, stall_at, self.stalls = now + self.chance.uniform(0.2, 1.0), 0, self.stalls + 1

    async def work(self, actions: list[Action]) -> None:
        for action in actions:
            self.deeds.append(action)
            self.client.publisher.set_driving(False)
            self.client.report_action(action.action_id, ActionStatus.RUNNING)
            await asyncio.sleep(0.5)
            self.client.report_action(action.action_id, ActionStatus.FINISHED)

    def move_to(self, position: tuple[float, float], now: float) -> None:
        self.position = position
        self.track.append((now, *position))
        state = self.client.publisher
        if state.agv_position is None:
            state.update_position(x=position[0], y=position[1], theta=0.0, map_id=self.map_id)
        else:
            # A vehicle does not publish each time that its position changes.
            state.agv_position.x, state.agv_position.y = position
