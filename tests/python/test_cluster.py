"""A leader and its nodes, each in a network namespace of its own. All is judged by sample."""

import re
import signal
import socket
import struct
import subprocess

import numpy as np
import pytest
import soundfile
from network import network
from serving import PATIENCE, RATE, Server, noise, serve, until, write
from test_serve_devices import jack  # noqa: F401

SPEAKERS = 16
LAYOUT = "[hosts]\nnorth = '1-6,16'\n'10.77.0.3' = '7-15'\n" + "".join(
    f"[[speaker]]\nposition = {{ azimuth = {360 * index / SPEAKERS}, distance = 2 }}\n"
    + "[[speaker.chain]]\ntype = 'fir'\nfile = 'filter.wav'\n" * (index == 7)
    for index in range(SPEAKERS)
)
NORTH, SOUTH = [0, 1, 2, 3, 4, 5, 15], list(range(6, 15))
OBJECTS = """
[[object]]
file = "noise.wav"
loop = true
doppler = true
path = [{ time = 0, azimuth = 0, distance = 3 }, { time = 600, azimuth = 100000, distance = 9 }]
[[object]]
file = "pair.wav"
loop = true
start = 0.2
chain = [{ type = "delay", ms = 7 }]
path = [{ time = 0, x = -5, y = 3 }, { time = 2, x = 4, y = -6 }]
"""
ROOM = """
[room]
enabled = true
decay_seconds = 0.2
[[wall]]
x1 = -3
y1 = 4
x2 = 3
y2 = 4
"""


class Program(Server):
    def __init__(self, studio, machine, name, flags):
        self.machine, self.folder, self.clients = machine, studio.folder / name, []
        self.folder.mkdir()
        with (self.folder / "log").open("w") as log:
            command = [studio.periphon, "serve", *flags]
            command += ["--backend", "null"] * ("--backend" not in flags)
            self.process = machine.spawn(*command, cwd=self.folder, stderr=log)

    def desk(self):
        self.port = int(self.said(r"OSC on 127.0.0.1:(\d+)")[1])
        with self.machine.entered():
            return self.client()

    def joins(self, count=1):
        """The samples at which a node has joined."""
        self.said(rf"(?s)(from sample.*){{{count}}}")
        return [int(it) for it in re.findall(r"from sample (\d+)", self.log())]

    def ended(self, status=0):
        assert self.process.wait(PATIENCE) == status, self.log()
        return self.log()

    def recording(self):
        self.ended()
        return soundfile.read(self.folder / "live.wav", always_2d=True)[0].T


class Cluster:
    def __init__(self, studio, net):
        self.studio, self.machines = studio, [net.machine() for _ in range(3)]
        write(studio.folder / "noise.wav", noise(20_011))
        write(studio.folder / "pair.wav", noise(9001, 2, 2))
        write(studio.folder / "filter.wav", noise(300, 3) * 0.2)
        write(studio.folder / "kit/click.wav", noise(3000, 4))
        (studio.folder / "ring.toml").write_text(LAYOUT)
        self.scene, self.count = studio.folder / "show.toml", 0
        self.compose()

    def compose(self, renderer="vbap", rest=OBJECTS):
        output = f"[output]\nlayout = 'ring.toml'\nrenderer = '{renderer}'\n"
        self.scene.write_text(f"duration = 1.5\n{output}{rest}")

    def start(self, machine, *flags):
        self.count += 1
        return Program(self.studio, self.machines[machine], f"machine{self.count}", flags)

    def leader(self, *flags):
        leader = self.start(0, self.scene, "--lead", "10.77.0.1", "--osc", 0, *flags)
        leader.said("nodes call")
        return leader

    def node(self, machine, *flags):
        """The first is the host `north`, and the second is known by its address."""
        name = ["--host", "north"] * (machine == 1)
        return self.start(machine, "--follow", "10.77.0.1", "--record", "live.wav", *name, *flags)


@pytest.fixture
def cluster(studio):
    with network() as net:
        if subprocess.run(["chrt", "-f", "80", "true"], capture_output=True).returncode != 0:
            pytest.skip("NetJACK2 needs real-time scheduling")
        yield Cluster(studio, net)


def nodes(desk):
    desk.do("cluster")
    rows = [it[1:] for it in desk.inbox if it[0] == "cluster/node"]
    desk.inbox.clear()
    return {row[1]: dict(zip(row[::2], row[1::2], strict=True)) for row in rows}


def states(desk):
    return {name: it["state"] for name, it in nodes(desk).items()}


def all_reach(desk, sample):
    until(lambda: all(it["sample"] > sample + 4096 for it in nodes(desk).values()))


def assert_equal(heard, reference):
    """Every speaker sounds, and no sample is off by more than -100 dB of its speaker's level."""
    assert heard.shape == reference.shape
    levels = np.sqrt(np.mean(reference**2, axis=1))
    worst = (np.abs(heard - reference).max(axis=1) / levels).max()
    print(f"largest error: {20 * np.log10(worst + 1e-30):.0f} dB")
    assert levels.min() > 1e-4 and worst < 1e-5


def together(north, south, frames):
    whole = np.empty((SPEAKERS, frames))
    whole[NORTH], whole[SOUTH] = north[:, :frames], south[:, :frames]
    return whole


@pytest.mark.parametrize("renderer", ["vbap", "wfs"])
def test_the_nodes_together_equal_a_render(cluster, studio, renderer):
    cluster.compose(renderer, OBJECTS + ROOM * (renderer == "vbap"))
    found = ["--follow", "--host", "north", "--record", "live.wav", "--duration", 1.5]
    north = cluster.start(1, *found)
    leader = cluster.leader("--wait", "--duration", 1.5)
    south = cluster.node(2, "--speakers", "7-15", "--host", "other", "--duration", 1.5)
    whole = studio.result(studio.run("render", cluster.scene, "-o", studio.output)).T
    assert_equal(together(north.recording(), south.recording(), 72_000), whole)
    assert "Node north plays channels 1-6,16 from sample 0" in leader.ended()


def test_a_leader_that_waits_takes_edits_but_no_new_channels_for_a_node(cluster, studio):
    leader = cluster.leader("--wait", "--duration", 1.5)
    north = cluster.node(1, "--duration", 1.5)
    north.joins()
    (studio.folder / "ring.toml").write_text(
        LAYOUT.replace("1-6,16", "1-6").replace("7-15", "7-16")
    )
    leader.said("the node north cannot change its channels")
    (studio.folder / "ring.toml").write_text(LAYOUT)
    for count, renderer in enumerate(["ambisonic", "wfs", "dbap"], 1):
        cluster.compose(renderer)
        leader.said(rf"(?s)(Reloaded.*){{{count}}}")
    south = cluster.node(2, "--duration", 1.5)
    whole = studio.result(studio.run("render", cluster.scene, "-o", studio.output)).T
    assert_equal(together(north.recording(), south.recording(), 72_000), whole)


def test_a_rewritten_filter_file_reaches_the_nodes(cluster, studio):
    cluster.compose("dbap")
    leader = cluster.leader("--wait", "--record", "live.wav")
    desk, north, south = leader.desk(), cluster.node(1), cluster.node(2)
    leader.said("the scene begins")
    all_reach(desk, 4800)
    write(studio.folder / "filter.wav", np.array([0.0]))
    leader.said("Reloaded")
    all_reach(desk, end := desk.now() + 24_000)
    heard = together(north.stop(), south.stop(), end)
    np.testing.assert_allclose(heard, leader.stop()[:, :end], atol=1e-6)
    assert heard[7, :4800].any() and not heard[7, -4800:].any()


@pytest.mark.parametrize("flags", [[], ["--multicast", "239.255.40.20"]])
def test_stamped_messages_and_audio_survive_the_loss_of_one_packet_in_100(cluster, studio, flags):
    # With 40 channels there are two streams.
    pack = ["--pack", studio.folder / "kit"]
    leader = cluster.leader("--wait", "--channels", 40, *pack, *flags)
    desk, north = leader.desk(), cluster.node(1)
    random, cues = np.random.default_rng(1), []
    for sample in range(1000, 2 * RATE, 1001):
        place = [random.uniform(-180, 180), 0.0, random.uniform(1, 3)]
        cues += [("at", sample), (f"object/{2 + sample % 2}/aed", *place, sample % 3 * 0.01)]
        cues += [("sound/play", "it", "kit/click", "aed", *place)] * (sample % 5 == 0)
    cues += [("at", RATE), ("listener/ypr", 30.0, 0.0, 0.0, 0.3), ("speaker/2/trim", -6.0)]
    desk.bundle(cues)
    until(lambda: states(desk)["north"] == "playing")
    assert states(desk)["10.77.0.3"] == "absent" and desk.now() == 0
    south = cluster.node(2)
    south.joins()
    for machine in cluster.machines[1:]:
        machine.lose(1)

    # The single renderer gets the same cues later, and so has a scene that begins as much later.
    delay = 2 * RATE
    later = re.sub(
        r"(time|start) = ([\d.]+)",
        lambda it: f"{it[1]} = {float(it[2]) + 2}",
        cluster.scene.read_text(),
    )
    (studio.folder / "later.toml").write_text(later.replace("doppler", "start = 2\ndoppler"))
    with serve(studio, studio.folder / "later.toml", *pack) as single:
        client = single.client()
        client.bundle([("at", it[1] + delay) if it[0] == "at" else it for it in cues])
        assert client.now() < delay
        all_reach(desk, 2 * RATE)
        health, heard = nodes(desk), [north.stop(), south.stop()]
        client.wait(delay + 2 * RATE)
        reference = single.stop()[:, delay : delay + 2 * RATE]
    assert_equal(together(*heard, 2 * RATE), reference)
    assert all(machine.lost() > 50 for machine in cluster.machines[1:])
    for it in health.values():
        print(it)
        assert it["repairs"] > 50 and it["lost"] == 0 and it["slowest_repair"] < 0.1


def test_rigs_chains_and_reloads_come_in_on_one_sample_everywhere(cluster):
    leader = cluster.leader("--wait", "--record", "live.wav", "--channels", 18)
    desk, north, south = leader.desk(), cluster.node(1), cluster.node(2)
    leader.said("the scene begins")
    for change in [
        ("renderer", "dbap"),
        ("speaker/8/chain/add", "gain"),
        ("speaker/8/chain/2/db", -9.0),
        ("object/1/chain/add", "lowpass"),
        ("object/2/gains", 0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.3),
        ("sound/play", "a", "noise", "speaker", 12),
        ("sound/play", "b", "noise", "aed", 40.0, 0.0, 1.0),
        ("sound/set", "b", "aed", 200.0, 0.0, 2.0, "seconds", 0.3),
    ]:
        desk.do(*change)
    assert "a cluster plays on speakers" in desk.refusal("renderer", "transaural")
    cluster.compose("ambisonic", OBJECTS + ROOM)
    leader.said("Reloaded")
    all_reach(desk, end := desk.now() + 4800)
    assert all(0 < it["load"] < 1 for it in nodes(desk).values())
    assert_equal(together(north.stop(), south.stop(), end), leader.stop()[:, :end])


def test_a_node_that_is_killed_or_cut_off_silences_only_its_own_speakers(cluster):
    # With so few channels, sounds travel as places.
    leader = cluster.leader("--record", "live.wav", "--channels", 8)
    desk, north, south = leader.desk(), cluster.node(1), cluster.node(2)
    [first], _ = north.joins(), south.joins()
    south.process.kill()
    until(lambda: states(desk) == {"north": "playing", "10.77.0.3": "lost"})
    leader.said("node 10.77.0.3 is lost")
    # It must learn of all this when it is back.
    desk.do("renderer", "dbap")
    desk.do("speaker/9/chain/add", "lowpass")
    desk.do("object/3/aed", 170.0, 0.0, 1.0, 60.0)
    desk.do("sound/play", "hiss", "noise", "aed", -150.0, 0.0, 1.0)
    south = cluster.node(2)
    [start] = south.joins()
    all_reach(desk, cut := start + 38_400)
    cluster.machines[2].plug(False)
    until(lambda: states(desk) == {"north": "playing", "10.77.0.3": "lost"})
    dark = desk.now()
    desk.do("object/2/gain", -10.0)
    cluster.machines[2].plug(True)
    back = south.joins(2)[1]
    all_reach(desk, end := back + 38_400)
    assert states(desk) == {"north": "playing", "10.77.0.3": "playing"}

    north, south, whole = north.stop(), south.stop(), leader.stop()
    settling = 24_000
    assert_equal(north[:, settling : end - first], whole[NORTH, first + settling : end])
    for since, till in [(start + settling, cut), (back + settling, end)]:
        assert_equal(south[:, since - start : till - start], whole[SOUTH, since:till])
    assert not south[:, dark - start - 4800 : back - start - 1024].any()


def test_a_node_plays_the_leaders_input_through_jack(cluster, studio, jack, monkeypatch):  # noqa: F811
    jack.start()
    for name, value in jack.variables.items():
        monkeypatch.setenv(name, value)
    cluster.compose(rest="[[object]]\ninput = 1\nspeaker = 3")
    on_jack = ["--backend", "jack", "--no-connect", "--name"]
    desk = cluster.leader(*on_jack, "leader", "--latency", 100).desk()
    cluster.node(1, *on_jack, "node").joins()
    # Another server plays noise into the leader, and records what leaves the node.
    scene = "stereo\n[[object]]\nfile = 'noise.wav'\nloop = true\nspeaker = 1\n"
    scene += "[[object]]\ninput = 1\nspeaker = 2"
    with serve(studio, scene, "--no-connect", backend="jack") as server:
        jack.connect("periphon:out_1_L", "leader:in_1")
        jack.connect("node:out_3", "periphon:in_1")
        server.client().listen(frames=RATE)
        heard = server.stop()[1]
    # A busy machine makes JACK's clock jump, so only some of it has to be whole.
    played = np.tile(noise(20_011), 2).tobytes()
    assert any(it.astype(np.float32).tobytes() in played for it in np.split(heard[-48_000:], 48))
    jack.daemon.terminate()
    until(lambda: states(desk)["north"] == "unheard")


def test_a_node_waits_for_its_leader_and_outlasts_it(cluster):
    north = cluster.node(1)
    north.said("cannot be reached")
    for count in [1, 2]:
        leader = cluster.leader()
        north.joins(count)
        leader.process.kill()
        north.said(rf"(?s)(has hung up.*){{{count}}}")
    north.stop()


def test_a_leader_stays_on_loopback_and_turns_away_what_does_not_fit(cluster):
    leader = cluster.start(0, cluster.scene, "--osc", 0, "--lead")
    leader.said("nodes call 127.0.0.1:4020")
    cluster.node(1).said("cannot be reached")
    listed = subprocess.check_output([*cluster.machines[0].prefix, "ss", "-Hlntu"], text=True)
    assert {line.split()[4].split(":")[0] for line in listed.splitlines()} == {"127.0.0.1"}
    cluster.start(0, "--follow", 4020, "--speakers", "2,1").said("plays channels 2,1 of 127.0.0.1")
    for flags, cause in [
        (["--host", "east"], "one of 10.77.0.3, north"),
        (["--speakers", "17"], "the layout has 16"),
    ]:
        assert cause in cluster.start(0, "--follow", 4020, *flags).ended(1)
    with cluster.machines[0].entered(), socket.create_connection(("127.0.0.1", 4020)) as other:
        other.sendall(struct.pack(">I", 22) + b"periphon cluster 0.0.1")
        leader.said("it runs Periphon 0.0.1, and this is")

    guarded = cluster.start(0, cluster.scene, "--lead", "0.0.0.0:4030", "--allow", "10.77.0.3")
    guarded.said("nodes call")
    cluster.start(1, "--follow", "10.77.0.1:4030", "--host", "north").said("has hung up")
    cluster.start(2, "--follow", "10.77.0.1:4030").joins()
    guarded.process.send_signal(signal.SIGINT)
    assert re.search(
        r"north +1-6,16 +absent\n +10.77.0.3 +7-15 +playing +load \d+%", guarded.ended()
    )


def test_objects_beyond_the_channels_are_reported(cluster):
    cluster.leader("--channels", 2).said("more than 2 objects and places sound")


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--lead", "0", "--layout", "headphones"], 1, "a cluster plays on speakers"),
        (["--lead", "0", "--speakers", "1"], 1, "a leader plays no speakers"),
        (["--lead", "0", "--multicast", "239.1.1.1"], 1, "multicast needs a network"),
        (["--follow", "4020"], 2, "cannot be used with"),
        (["--wait"], 2, "--lead"),
    ],
)
def test_wrong_usage_is_explained(cluster, flags, status, cause):
    assert cause in cluster.start(0, cluster.scene, *flags).ended(status)
