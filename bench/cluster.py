"""What a large cluster costs: `python bench/cluster.py target/release/periphon`, as root on Linux.

It needs the packages of tests/python/requirements.txt, and takes about two minutes.
"""

import re
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/python"))

from network import Machine, network, run
from serving import Client, noise, until, write

OBJECTS, SPEAKERS = 256, 832
RENDER_SECONDS, LIVE_SECONDS = 2, 5


def compose(folder: Path, objects: int, renderer: str, seconds: float) -> Path:
    """Noises that all circle a ring of speakers, at 90 degrees a second."""
    text = (
        f"duration = {seconds}\n[output]\nlayout = 'ring:{SPEAKERS}:13'\nrenderer = '{renderer}'\n"
    )
    for index in range(objects):
        start = 360 * index / objects
        points = [
            f"{{ time = {it}, azimuth = {start + 90 * it}, distance = 20 }}" for it in [0, 99]
        ]
        text += f"[[object]]\nfile = 'noise.wav'\nloop = true\npath = [{', '.join(points)}]\n"
    (scene := folder / "scene.toml").write_text(text)
    return scene


def render_load(periphon: Path, folder: Path, renderer: str, speakers: int) -> float:
    """User CPU time for each further second, which leaves out the start."""

    def seconds(duration: float) -> float:
        scene, before = compose(folder, OBJECTS, renderer, duration), children_seconds()
        flags = ["--threads", 1, "--block", 128, "--speakers", f"1-{speakers}"]
        run(periphon, "render", scene, "-o", folder / "out.wav", *flags)
        return children_seconds() - before

    return (seconds(0.1 + RENDER_SECONDS) - seconds(0.1)) / RENDER_SECONDS


def children_seconds() -> float:
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime


def thread_seconds(process: subprocess.Popen[bytes]) -> Counter[str]:
    """By name. NetJACK2's threads have that of the one which started them."""
    times: Counter[str] = Counter()
    for task in Path(f"/proc/{process.pid}/task").iterdir():
        times[(task / "comm").read_text().strip()] += int(
            (task / "schedstat").read_text().split()[0]
        )
    return times


def traffic(machine: Machine) -> list[int]:
    files = [f"/sys/class/net/eth0/statistics/rx_{it}" for it in ["bytes", "packets"]]
    return [int(it) for it in run(*machine.prefix, "cat", *files).split()]


def live(periphon: Path, folder: Path, mtu: int, loss_percent: int) -> None:
    with network() as net, (folder / "log").open("w") as log:
        first, second = net.machine(), net.machine()
        for it in [first, second]:
            run("ip", "-n", it.namespace, "link", "set", "eth0", "mtu", mtu)
            run("ip", "-n", net.switch, "link", "set", it.port, "mtu", mtu)
        serve = [periphon, "serve", "--backend", "null"]
        scene, flags = compose(folder, OBJECTS, "vbap", 1), ["--channels", OBJECTS, "--mtu", mtu]
        leader = first.spawn(
            *serve, scene, "--osc", 4001, "--lead", first.address, *flags, stderr=log
        )
        node = second.spawn(*serve, "--follow", first.address, "--speakers", "1-64", stderr=log)
        until(lambda: re.search("of .* from sample", (folder / "log").read_text()))
        second.lose(loss_percent)
        with first.entered():
            desk = Client(4001)
        time.sleep(1)
        sample, before, times = desk.now(), traffic(second), [*map(thread_seconds, [leader, node])]
        time.sleep(LIVE_SECONDS)
        end, after, later = desk.now(), traffic(second), [*map(thread_seconds, [leader, node])]
        seconds = (end - sample) / 48_000
        size, packets = [(b - a) / seconds for a, b in zip(before, after, strict=True)]
        # The checksum, the preamble and the gap after each frame.
        megabits = (size + 24 * packets) * 8e-6
        print(f"\nMTU {mtu}, {loss_percent}% lost: {megabits:.0f} Mbit/s, {packets:.0f} packets/s")
        for name, old, new in zip(["leader", "node"], times, later, strict=True):
            loads = [
                f"{it} {count / seconds * 1e-9:.1%}" for it, count in (new - old).most_common(5)
            ]
            print(f"  {name}: {', '.join(loads)}")
        desk.do("cluster")
        print(" ", *desk.take("cluster/node")[1:])


def main() -> None:
    periphon = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as name:
        write((folder := Path(name)) / "noise.wav", noise(480_000) / 100)
        for mtu, loss_percent in [(1500, 0), (9000, 0), (1500, 1)]:
            live(periphon, folder, mtu, loss_percent)
        print(f"\nShare of a core for {OBJECTS} objects on some of {SPEAKERS} speakers")
        for renderer in ["wfs", "vbap", "dbap"]:
            counts = [64, 128, 208, SPEAKERS]
            loads = [f"{it}: {render_load(periphon, folder, renderer, it):.0%}" for it in counts]
            print(f"  {renderer}: {', '.join(loads)}")


if __name__ == "__main__":
    main()
