"""Machines on one switch, as network namespaces. Nothing that they send leaves them."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pytest

CLONE_NEWNET = 0x4000_0000


def run(*command: Any, text: str | None = None) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, input=text, capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, f"{' '.join(words)}: {done.stderr}"
    return done.stdout


class Machine:
    """It has loopback, and `address` on eth0, where multicast goes too."""

    def __init__(self, namespace: str, switch: str, number: int):
        self.namespace, self.switch = namespace, switch
        self.address, self.port = f"10.77.0.{number}", f"port{number}"
        self.prefix = ["ip", "netns", "exec", namespace]
        self.processes: list[subprocess.Popen[bytes]] = []

    def spawn(self, *command: Any, **options: Any) -> subprocess.Popen[bytes]:
        """Starts a program here. It and its children end with the test."""
        words = [*self.prefix, *map(str, command)]
        self.processes.append(subprocess.Popen(words, start_new_session=True, **options))
        return self.processes[-1]

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Sockets and processes that this thread makes meanwhile belong to this machine."""
        setns = ctypes.CDLL(None).setns
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.namespace}") as own:
            assert setns(own.fileno(), CLONE_NEWNET) == 0
            try:
                yield
            finally:
                assert setns(home.fileno(), CLONE_NEWNET) == 0

    def plug(self, is_plugged: bool) -> None:
        """Cuts or mends the way to the switch. The machine's own interface stays up."""
        run("ip", "-n", self.switch, "link", "set", self.port, *["nomaster"] * (not is_plugged),
            *["master", "switch"] * is_plugged)  # fmt: skip

    def lose(self, percent: int) -> None:
        """Makes the switch drop so many of the packets to and from here, at random. A machine's own
        firewall would tell the sender."""
        drop = f"meta protocol ip numgen random mod 100 lt {percent} counter drop"
        rules = "".join(f'{side} "{self.port}" {drop}\n' for side in ["iifname", "oifname"])
        chain = f"chain loss {{ type filter hook forward priority 0\n{rules}}}\n"
        table = f"table bridge {self.port}"
        self.nft("-f", "-", text=f"{table}\ndelete {table}\n{table} {{\n{chain}}}\n")

    def lost(self) -> int:
        """The packets that have been dropped since `lose`."""
        words = self.nft("list", "table", "bridge", self.port).split()
        return sum(int(words[index + 1]) for index, it in enumerate(words) if it == "packets")

    def nft(self, *words: str, text: str | None = None) -> str:
        return run("ip", "netns", "exec", self.switch, "nft", *words, text=text)


class Network:
    def __init__(self) -> None:
        self.switch = f"periphon-{uuid.uuid4().hex[:8]}"
        self.machines: list[Machine] = []

    def machine(self) -> Machine:
        number = len(self.machines) + 1
        self.machines.append(it := Machine(f"{self.switch}-{number}", self.switch, number))
        run("ip", "netns", "add", it.namespace)
        cable = f"link add {it.port} type veth peer name eth0 netns {it.namespace}\n"
        run("ip", "-n", self.switch, "-b", "-", text=f"{cable}link set {it.port} master switch up")
        steps = ["link set lo up", f"address add {it.address}/24 dev eth0", "link set eth0 up"]
        run(
            "ip",
            "-n",
            it.namespace,
            "-b",
            "-",
            text="\n".join([*steps, "route add 224.0.0.0/4 dev eth0"]),
        )
        return it


@contextmanager
def network() -> Iterator[Network]:
    """Skips the test where namespaces cannot be made."""
    if sys.platform != "linux" or not all(map(shutil.which, ["ip", "nft"])):
        pytest.skip("network namespaces need Linux, iproute2 and nftables")
    net = Network()
    made = subprocess.run(["ip", "netns", "add", net.switch], capture_output=True, text=True)
    if made.returncode != 0:
        pytest.skip(f"network namespaces cannot be made here: {made.stderr.strip()}")
    try:
        steps = "link add switch type bridge mcast_snooping 0\nlink set switch up"
        run("ip", "-n", net.switch, "-b", "-", text=steps)
        yield net
    finally:
        for process in (process for it in net.machines for process in it.processes):
            if process.poll() is None:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()
        for namespace in [net.switch, *(it.namespace for it in net.machines)]:
            subprocess.run(["ip", "netns", "delete", namespace], capture_output=True)
