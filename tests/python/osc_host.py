"""A VST3 in pedalboard with OSC switched on, and a python-osc client for it, all on loopback."""

import json
import socket
import struct
from pathlib import Path
from typing import Any

import numpy as np
import pedalboard
from numpy.typing import NDArray
from pythonosc.osc_bundle_builder import OscBundleBuilder
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg
from pythonosc.osc_packet import OscPacket

Audio = NDArray[np.float32]

RATE = 48_000
LOOPBACK = "127.0.0.1"
# A `.vstpreset` has its class and the offset of its list of chunks first, and then the state.
PRESET_HEAD = 48


def preset_with(plugin: Any, state: dict[str, Any]) -> bytes:
    data = json.dumps(state).encode()
    head: bytes = plugin.preset_data[: PRESET_HEAD - 8]
    chunks = b"List" + struct.pack("<I4sQQ", 1, b"Comp", PRESET_HEAD, len(data))
    return head + struct.pack("<Q", PRESET_HEAD + len(data)) + data + chunks


class Peer:
    """A UDP socket that speaks OSC."""

    def __init__(self) -> None:
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind((LOOPBACK, 0))
        self.socket.settimeout(20)
        self.port: int = self.socket.getsockname()[1]

    def receive(self) -> list[OscMessage]:
        return [it.message for it in OscPacket(self.socket.recv(65_536)).messages]


def free_port() -> int:
    peer = Peer()
    peer.socket.close()
    return peer.port


class Client(Peer):
    """Sends to one port, on which `instances` plugins listen."""

    def __init__(self, port: int, instances: int = 1) -> None:
        super().__init__()
        self.target, self.instances = (LOOPBACK, port), instances

    def send(self, address: str, *values: Any) -> None:
        self.socket.sendto(build_msg(address, list(values)).dgram, self.target)

    def bundle(self, time: float, *messages: tuple[Any, ...]) -> None:
        builder = OscBundleBuilder(time)  # type: ignore[arg-type]
        for address, *values in messages:
            builder.add_content(build_msg(address, values))
        self.socket.sendto(builder.build().dgram, self.target)

    def ask(self, address: str) -> list[Any]:
        self.send(address)
        (reply,) = self.receive()
        assert reply.address == address, (reply.address, reply.params)
        return reply.params

    def sync(self) -> None:
        """Returns when everything before has been taken in."""
        self.ask("/periphon/master/gain")
        for _ in range(self.instances - 1):
            self.receive()


class Hosted:
    """An active plugin whose state has these OSC settings."""

    def __init__(self, bundles: Path, name: str, channels: int, layout: str, **osc: Any) -> None:
        path = bundles / f"Periphon {name.split()[0]}.vst3"
        self.plugin: Any = pedalboard.VST3Plugin(str(path), plugin_name=f"Periphon {name}")
        self.channels, self.layout = channels, layout
        self.set_osc(**osc)
        self.play(np.zeros((channels, 1024), np.float32))

    def state(self) -> dict[str, Any]:
        preset = self.plugin.preset_data
        (end,) = struct.unpack_from("<Q", preset, PRESET_HEAD - 8)
        state: dict[str, Any] = json.loads(preset[PRESET_HEAD:end])
        return state

    def set_osc(self, **osc: Any) -> None:
        state = self.state()
        settings = json.loads(state["fields"]["settings"])
        settings["content"]["osc"] = osc
        state["fields"].update(settings=json.dumps(settings), layout=json.dumps(self.layout))
        self.plugin.preset_data = preset_with(self.plugin, state)

    def play(self, audio: Audio) -> Audio:
        output: Audio = self.plugin.process(audio, RATE, buffer_size=256, reset=False)
        return output

    def steady(self, seconds: float, *inputs: int) -> Audio:
        """Plays a constant 1 on inputs that count from 1, so that each output is its gain."""
        audio = np.zeros((self.channels, round(seconds * RATE)), np.float32)
        audio[[number - 1 for number in inputs]] = 1
        return self.play(audio)
