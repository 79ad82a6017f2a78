"""Runs `periphon serve`, and talks to it with python-osc."""

import os
import re
import signal
import socket
import struct
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import OscMessageBuilder
from pythonosc.osc_packet import OscPacket
from studio import RATE, Studio
from studio import noise as frames_of_noise

PATIENCE = 60
# How far ahead a test sets what must not be late, however busy the machine.
LEAD = RATE

Message = tuple[Any, ...]


def noise(frames: int, seed: int = 1, channels: int = 1) -> np.ndarray:
    """With a row for each channel, as recordings have here."""
    return np.squeeze(frames_of_noise(frames, channels, seed, peak=0.5).T)


def write(path: Path, samples: np.ndarray, rate: int = RATE) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, samples.T, rate, subtype="FLOAT")


def until(condition: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def built(address: str, *arguments: Any) -> Any:
    builder = OscMessageBuilder(address if address[0] == "/" else f"/periphon/{address}")
    for value in arguments:
        builder.add_arg(value, "d" if isinstance(value, float) else None)
    return builder.build()


def bundled(messages: Sequence[Message], tag: float = IMMEDIATELY) -> bytes:
    builder = OscBundleBuilder(tag)
    for message in messages:
        builder.add_content(built(*message))
    return builder.build().dgram


class Client:
    """Addresses without a slash are below /periphon/. A message is a tuple, address first."""

    def __init__(self, port: int, kind: int = socket.SOCK_STREAM, source: str = "127.0.0.1"):
        self.socket, self.is_stream = socket.socket(type=kind), kind == socket.SOCK_STREAM
        self.socket.settimeout(PATIENCE)
        self.socket.bind((source, 0))
        self.socket.connect(("127.0.0.1", port))
        self.inbox: list[Message] = []

    def write(self, packet: bytes) -> None:
        self.socket.sendall(struct.pack(">I", len(packet)) * self.is_stream + packet)

    def send(self, *message: Any) -> None:
        self.write(built(*message).dgram)

    def read(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            data += (more := self.socket.recv(count - len(data)))
            if not more:
                raise EOFError
        return data

    def packet(self) -> bytes:
        if not self.is_stream:
            return self.socket.recv(65_536)
        return self.read(struct.unpack(">I", self.read(4))[0])

    def take(self, *names: str) -> Message:
        """The next message with one of these addresses."""
        looked = 0
        while True:
            for index in range(looked, len(self.inbox)):
                if self.inbox[index][0] in names:
                    return self.inbox.pop(index)
            looked = len(self.inbox)
            for it in OscPacket(self.packet()).messages:
                address = it.message.address.removeprefix("/periphon/")
                self.inbox.append((address, *it.message.params))

    def do(self, *message: Any) -> None:
        self.send(*message)
        answer = self.take("ok", "error")
        assert answer[0] == "ok", answer

    def refusal(self, *message: Any) -> str:
        self.send(*message)
        answer = self.take("ok", "error")
        assert answer[:2] == ("error", built(*message).address), answer
        return answer[2]

    def bundle(self, messages: Sequence[Message], tag: float = IMMEDIATELY) -> None:
        self.write(bundled(messages, tag))
        answers = [self.take("ok", "error") for _ in messages]
        assert [it for it in answers if it[0] != "ok"] == []

    def ask(self, address: str) -> Message:
        self.send(address)
        return self.take(address, "error")[1:]

    def status(self) -> dict[str, Any]:
        self.send("status")
        pairs = self.take("status/report")[1:]
        return dict(zip(pairs[::2], pairs[1::2], strict=True))

    def now(self) -> int:
        return self.status()["sample"]

    def soon(self) -> int:
        return self.now() + LEAD + 37

    def wait(self, sample: int) -> int:
        """Returns a sample that has been rendered, which is not before `sample`."""
        until(lambda: self.now() >= sample + 1024)
        return self.now() - 1024

    def listen(self, frames: int = 4800, settle: int = 14_400) -> slice:
        """A stretch of the recording in which all that has been answered is in force."""
        start = self.now() + settle
        self.wait(start + frames)
        return slice(start, start + frames)


class Server:
    def __init__(self, process: subprocess.Popen[bytes], folder: Path):
        self.process, self.folder = process, folder
        self.port = int(self.said(r"OSC on 127.0.0.1:(\d+)")[1])
        self.clients: list[Client] = []

    def log(self) -> str:
        return (self.folder / "log").read_text()

    def said(self, pattern: str) -> re.Match[str]:
        def found() -> re.Match[str] | None:
            assert self.process.poll() is None, self.log()
            return re.search(pattern, self.log())

        return until(found)

    def client(self, kind: int = socket.SOCK_STREAM, source: str = "127.0.0.1") -> Client:
        self.clients.append(Client(self.port, kind, source))
        return self.clients[-1]

    def stop(self, number: int = signal.SIGINT) -> np.ndarray:
        self.process.send_signal(number)
        assert self.process.wait(PATIENCE) == 0, self.log()
        return soundfile.read(self.folder / "live.wav", always_2d=True)[0].T


@contextmanager
def serve(
    studio: Studio, scene: str | Path, *flags: Any, backend: str = "null", **variables: str
) -> Iterator[Server]:
    """`scene` is a file, or a layout's name and then more lines."""
    folder = studio.folder
    if isinstance(scene, str):
        layout, _, rest = scene.partition("\n")
        (scene := folder / "scene.toml").write_text(f'[output]\nlayout = "{layout}"\n{rest}')
    command = [studio.periphon, "serve", scene, "--backend", backend, "--osc", "0", *flags]
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            [*map(str, command), "--record", "live.wav"],
            cwd=folder,
            stderr=log,
            env=os.environ | variables,
        )
    try:
        yield (server := Server(process, folder))
        for client in server.clients:
            client.socket.close()
    finally:
        process.terminate()
        try:
            process.wait(PATIENCE)
        finally:
            process.kill()


def levels(audio: np.ndarray, stretch: slice) -> np.ndarray:
    return np.sqrt(np.mean(audio[:, stretch] ** 2, axis=1))
