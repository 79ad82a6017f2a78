"""OSC in the hosted plugins, with python-osc and adm-osc as clients, judged by the audio.

Most tests play a constant into first-order AmbiX, where every sample tells a direction and a gain.
"""

import socket
import sys
import time
from pathlib import Path

import adm_osc
import numpy as np
import pedalboard
import pytest
from osc_host import LOOPBACK, RATE, Client, Hosted, Peer, free_port
from pythonosc.osc_bundle_builder import IMMEDIATELY


def listening(bundles, port, name="Spatializer 16", channels=16, layout="ambix1", **osc):
    return Hosted(bundles, name, channels, layout, receive=True, listen=str(port), **osc)


@pytest.fixture(autouse=True)
def no_survey(monkeypatch):
    """On loading, pedalboard asks each parameter for a thousand texts, which takes many seconds."""
    mixin = pedalboard._pedalboard._PythonExternalPluginMixin
    monkeypatch.setattr(mixin, "__set_initial_parameter_values__", lambda *_: None)
    monkeypatch.setattr(mixin, "_get_parameter_by_python_name", lambda *_: None)


@pytest.fixture
def rig(bundles):
    port, replies = free_port(), Peer()
    host, client = listening(bundles, port, reply_port=replies.port), Client(port)
    client.replies = replies
    client.send("/periphon/object/*/aed", 0, 0, 1)
    client.sync()
    host.steady(0.3, 1)
    yield host, client
    host.set_osc()


def place(bformat):
    """Azimuth, elevation and gain, for each sample."""
    w, y, z, x = bformat[:4]
    return np.array([np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y))), w])


def assert_heard(host, client, number, expected):
    client.sync()
    np.testing.assert_allclose(place(host.steady(0.3, number))[:, -1], expected, atol=0.01)


def crossing(signal, level):
    """The first time, in samples, at which a signal that starts below `level` reaches it."""
    after = np.flatnonzero(signal >= level)[0]
    return after - (signal[after] - level) / (signal[after] - signal[after - 1])


def test_the_adm_osc_package_steers_and_is_answered(rig):
    host, client = rig
    sender = adm_osc.TestClient(LOOPBACK, out_port=client.target[1], in_port=0)
    sender.server.shutdown()
    for limit in [adm_osc.protocol.ValueType.Min, adm_osc.protocol.ValueType.Max]:
        sender.set_object_stable_parameters_predefined_value(3, limit)
    sender.send_listener_cartesian_position([0.0, 0.0, 0.0])
    sender.send_listener_orientation([0.0, 0.0, 0.0])
    sender.send_object_polar_position(1, [40.0, 20.0, 1.0])
    sender.send_object_gain(1, 0.5)
    sender.send_object_cartesian_position(2, [0.6, -0.8, 0.0])
    sender.send_object_name(2, "bee")
    # Queries are answered before any audio has been played.
    for query, expected in [("1/aed", [40, 20, 1]), ("2/azim", [-143.13]), ("3/dmax", [100])]:
        client.send(f"/adm/obj/{query}")
        (reply,) = client.replies.receive()
        assert reply.address == f"/adm/obj/{query}"
        assert reply.params == pytest.approx(expected, abs=0.01)
    assert client.ask("/periphon/object/2/name") == ["bee"]
    assert_heard(host, client, 1, [40, 20, 0.5])
    assert_heard(host, client, 2, [-143.13, 0, 1])
    sender.send_object_dmax(2, 8.0)
    sender.send_object_dref(2, 0.25)
    assert_heard(host, client, 2, [-143.13, 0, 0.25])
    client.send("/adm/obj/*/mute", 1)
    client.sync()
    assert not host.steady(0.3, 1, 2)[:, -1].any()


def test_wonder_corgii_and_a_move_with_a_duration(rig):
    host, client = rig
    client.send("/CoRGII/source/pos", 1, 0.0, 2.0, 2.0)
    assert_heard(host, client, 2, [0, 45, 8**-0.5])
    client.send("/WONDER/source/position", 0, -2.0, 1.0, 1.0)
    client.sync()
    x = -np.tan(np.radians(place(host.steady(1.2, 1))[0]))
    # It leaves x = 0 at a steady pace, and the engine's smoothing follows within 16 ms.
    for seconds in [0.25, 0.5, 0.9]:
        assert x[round(seconds * RATE)] == pytest.approx(-2 * (seconds - 0.014), abs=0.01)
    assert x[-1] == pytest.approx(-2, abs=1e-3)


def test_a_change_is_heard_within_40_ms_and_a_turn_within_10(rig):
    host, client = rig
    for message, share, milliseconds in [
        (("/adm/obj/1/azim", 60.0), 0.9, 40),
        (("/ypr", -60.0, 0.0, 0.0), 0.5, 10),
    ]:
        before = place(host.steady(0.3, 1))[0, -1]
        client.send(*message)
        client.sync()
        taken = crossing(place(host.steady(0.1, 1))[0] - before, 60 * share) / RATE * 1000
        print(f"{message[0]}: {share:.0%} after {taken:.1f} ms")
        assert taken < milliseconds


def test_bundles_begin_together_and_keep_the_distance_of_their_time_tags(rig):
    host, client = rig
    start, offsets = time.time() + 3, np.array([0, 14_417, 28_850, 43_301])
    for index, offset in enumerate(offsets):
        gain = 1.0 if index % 2 else 0.5
        later = [("/adm/obj/1/gain", gain), ("/adm/obj/2/gain", gain)]
        client.bundle(start + offset / RATE, *later)
    client.send("/periphon/object/2/azimuth", 90.0)
    client.sync()
    host.steady(0.3, 1, 2)
    _, second, _, first = host.steady(4.5, 1, 2)[:4]
    np.testing.assert_allclose(first, second, atol=1e-5)
    onset = np.flatnonzero(np.abs(first - 1) > 1e-5)[0]
    assert onset < 3 * RATE
    halfway = [
        offset + crossing(-((-1) ** index) * (first[onset + offset - 500 :] - 0.75), 0)
        for index, offset in enumerate(offsets)
    ]
    errors = halfway - halfway[0] - offsets
    print("errors in samples:", errors)
    assert np.abs(errors).max() < 3


def test_a_flood_with_rubbish_in_it_leaves_no_object_stale(rig):
    host, client = rig
    for frame in range(240):
        moves = [(f"/adm/obj/{number}/aed", frame / 2 - number, 0, 1) for number in range(1, 65)]
        if frame % 2:
            client.bundle(IMMEDIATELY, *moves)
        else:
            for move in moves:
                client.send(*move)
        client.socket.sendto(b"#bundle\0" + bytes(range(frame)), client.target)
        client.sync()
    for number in [1, 9, 16]:
        assert_heard(host, client, number, [119.5 - number, 0, 1])


def test_own_addresses_reach_the_layout_gain_vectors_and_chains(rig):
    host, client = rig
    client.send("/periphon/layout", "quad")
    client.send("/periphon/object/1/gains", 0.1, 0.2, 0.0, 0.8)
    client.send("/periphon/object/1/chain", 'chain = [{ type = "polarity" }]')
    client.bundle(
        IMMEDIATELY,
        ("/periphon/speaker/2/chain/add", "gain"),
        ("/periphon/speaker/2/chain/1/db", 20 * np.log10(2)),
    )
    client.sync()
    deadline, expected = time.monotonic() + 20, [-0.1, -0.4, 0, -0.8]
    while not np.allclose(gains := host.steady(0.2, 1)[:4, -1], expected, atol=1e-4):
        assert time.monotonic() < deadline, gains
    assert host.state()["fields"]["layout"] == '"quad"'
    for message, words in [
        (("/periphon/layout", "octagon"), "give one of headphones"),
        (("/periphon/object/1/chain", 'chain = [{ type = "fir", file = "a.wav" }]'), "not hold"),
        (("/periphon/object/1/xyz", 1.0, float("nan"), 0.0), "finite number as argument 2"),
    ]:
        client.send(*message)
        (reply,) = client.receive()
        assert (reply.address, reply.params[0]) == ("/periphon/error", message[0])
        assert words in reply.params[1]


def test_the_last_writer_wins(rig):
    host, client = rig
    client.send("/adm/obj/1/azim", 100.0)
    assert_heard(host, client, 1, [100, 0, 1])
    parameters = {it.name: it for it in host.plugin._parameters}
    parameters["Object 1 Azimuth"].raw_value = 0.25
    assert_heard(host, client, 1, [-90, 0, 1])
    client.send("/adm/obj/1/azim", 100.0)
    assert_heard(host, client, 1, [100, 0, 1])


@pytest.mark.parametrize("name", ["Spatializer", "Monitor"])
def test_a_tracker_turns_the_head_on_headphones_and_is_recentred(bundles, name):
    port = free_port()
    layout = "headphones" if name == "Spatializer" else "stereo"
    host, client = listening(bundles, port, name, 2, layout), Client(port)
    noise = np.random.default_rng(1).uniform(-0.1, 0.1, RATE // 2).astype(np.float32)

    def left_minus_right_db():
        client.sync()
        left, right = host.play(np.array([noise, 0 * noise]))[:, -RATE // 4 :]
        return 10 * np.log10(np.sum(left**2) / (np.sum(right**2) + 1e-12))

    if name == "Monitor":
        client.send("/periphon/monitor", "headphones")
    # The first input is 30 degrees to the left.
    deadline = time.monotonic() + 30
    while not abs(left_minus_right_db()) < 0.5:
        assert time.monotonic() < deadline
        client.send("/ypr", 30.0, 0.0, 0.0)
    client.send("/SceneRotator/quaternions", 0.5**0.5, 0.0, 0.0, 0.5**0.5)
    assert left_minus_right_db() < -6
    client.send("/periphon/tracker/recentre")
    assert left_minus_right_db() > 4
    host.set_osc()


def osc_threads():
    names = [(task / "comm").read_text() for task in Path("/proc/self/task").iterdir()]
    return sorted(name.strip() for name in names if name.startswith("periphon-osc"))


def test_instances_share_a_port_and_leave_nothing_behind(bundles):
    port = free_port()
    hosts = [listening(bundles, port, options={"offset": offset}) for offset in [0, 16]]
    client = Client(port, instances=2)
    client.bundle(IMMEDIATELY, ("/adm/obj/1/azim", 70.0), ("/adm/obj/17/azim", -110.0))
    assert_heard(hosts[0], client, 1, [70, 0, 1])
    assert_heard(hosts[1], client, 1, [-110, 0, 1])
    if sys.platform == "linux":
        assert osc_threads() == ["periphon-osc", "periphon-osc", "periphon-osc-in"]
    hosts[0].set_osc()
    client.instances = 1
    client.send("/adm/obj/*/azim", 10.0)
    assert_heard(hosts[0], client, 1, [70, 0, 1])
    assert_heard(hosts[1], client, 1, [10, 0, 1])
    hosts[1].set_osc()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as again:
        again.bind((LOOPBACK, port))


def test_a_port_in_use_is_reported_and_taken_once_it_is_free(bundles):
    holder = Peer()
    host = listening(bundles, holder.port, layout="7.1.4")
    (layout,) = [it for it in host.plugin._parameters if it.name == "Layout"]
    assert f"OSC port {holder.port} is in use" in layout.string_value
    holder.socket.close()
    deadline = time.monotonic() + 20
    while "in use" in layout.string_value:
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert Client(holder.port).ask("/periphon/layout") == ["7.1.4"]
    host.set_osc()


@pytest.mark.parametrize(
    ("dialect", "address", "distance"),
    [("adm", "/adm/obj/9/aed", 0.25), ("periphon", "/periphon/object/9/aed", 1)],
)
def test_automation_is_sent(bundles, dialect, address, distance):
    peer, options = Peer(), {"offset": 8, "adm_size": 4}
    settings = {"send": dialect, "destination": str(peer.port), "options": options}
    host = Hosted(bundles, "Spatializer 16", 16, "ambix1", **settings)
    (azimuth,) = [it for it in host.plugin._parameters if it.name == "Object 1 Azimuth"]
    azimuth.raw_value = 0.75
    host.steady(0.1, 1)
    deadline = time.monotonic() + 20
    while (address, [90, 0, distance]) not in [(it.address, it.params) for it in peer.receive()]:
        assert time.monotonic() < deadline
    host.set_osc()
