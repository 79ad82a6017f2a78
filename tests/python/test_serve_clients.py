"""Many clients on one server: answers, subscriptions, ownership, and what is kept from them."""

import contextlib
import socket
import struct

import numpy as np
import pytest
from pythonosc.tcp_client import SimpleTCPClient
from serving import RATE, built, bundled, serve, until, write
from studio import Studio

UDP = socket.SOCK_DGRAM
ONE = ("kit/one", "loop")


@pytest.fixture
def kit(studio):
    write(studio.folder / "kit/one.wav", np.ones(480))
    return ["--pack", "kit"]


def test_each_of_many_clients_owns_its_sounds_and_packs(studio, kit):
    with serve(studio, "mono", *kit, "--folder", ".") as server:
        clients = [server.client() for _ in range(100)]
        for number, client in enumerate(clients):
            client.do("pack/load", number, "kit")
            client.do("sound/play", "mine", f"{number}/one", "loop", "gain_db", -40)
        passer_by = server.client(UDP)
        passer_by.do("sound/play", "mine", *ONE)
        passer_by.socket.close()
        first = clients[0]
        assert first.status()["clients"] == 101
        stretches = [first.listen(1)]
        first.do("sound/stop", "*")
        for client in clients[50:]:
            client.socket.close()
        until(lambda: first.status()["voices"] == 50)
        first.send("pack/list")
        assert set(first.take("pack/names")[1:]) == {"kit", *map(str, range(50))}
        stretches.append(first.listen(1))
        first.do("sound/panic")
        assert clients[1].take("sound/ended")[1:3] == ("mine", "stopped")
        stretches.append(first.listen(1))
        audio = server.stop()
    assert audio[0, [it.start for it in stretches]] == pytest.approx([2, 1.49, 0], abs=1e-4)


@pytest.mark.parametrize("mode", ["1.0", "1.1"])
def test_both_framings_of_tcp_are_answered_in_kind(studio, mode):
    with serve(studio, "mono") as server:
        with SimpleTCPClient("127.0.0.1", server.port, mode=mode) as client:
            client.send_message("/periphon/ping", b"\xc0\xdb\xdc\xdd")
            assert next(client.get_messages()).params[3] == b"\xc0\xdb\xdc\xdd"


def test_a_wrong_request_gets_its_cause(studio, kit):
    with serve(studio, "stereo", *kit, "--inputs", 2) as server:
        for client in [server.client(), server.client(UDP)]:
            for cause, *message in [
                ("no such address", "/nothing"),
                ("give 1 to 2", "/adm/obj/3/azim", 0),
                ("argument 2", "object/1/xyz", 1, "two", 3),
                ("the source as argument 2", "sound/play", "a"),
                ("no source `saw`", "sound/play", "a", "saw"),
                ("no sound `two`", "sound/play", "a", "kit/two"),
                ("no option `volume`", "sound/play", "a", "sine", "volume", 1),
                ("`hz` as argument 4", "sound/play", "a", "sine", "hz", float("nan")),
                ("3 gains; give 2", "sound/play", "a", "sine", "gains", 1, 1, 1),
                ("only one of", "sound/play", "a", "sine", "speaker", 1, "xyz", 0, 1, 0),
                ("past the end", "sound/play", "a", "kit/one", "offset", 1),
                ("mean `delay`", "sound/play", "a", "sine", "chain", "chain=[{type='dely'}]"),
                ("without / *", "sound/play", "a*", "sine"),
                ("no sound `a`", "sound/stop", "a"),
                ("no curve", "sound/stop", "a", 1, "cubic"),
                ("--folder", "pack/load", "p", "kit"),
                ("--save-folder", "scene/save", "a.toml"),
                ("someone else", "pack/release", "kit"),
                ("not mapped", "midi/unmap", 1, 60),
            ]:  # fmt: skip
                assert cause in client.refusal(*message), message
            client.write(b"#bundle\0" + bytes(9))
            client.write(built("ping").dgram[:-5])
            client.status()
        assert (client.status()["malformed"], client.status()["voices"]) == (4, 0)
        stream = server.clients[0]
        assert "malformed" in stream.take("error")[2] and stream.take("error")
        stream.socket.sendall(struct.pack(">I", 65_537))
        assert "65,536" in stream.take("error")[2]
        with pytest.raises(EOFError):
            stream.packet()


def test_files_stay_below_the_named_folders(studio):
    inside, outside = studio.folder / "inside", studio.folder / "outside"
    write(inside / "kit/one.wav", np.ones(480))
    write(outside / "secret.wav", np.ones(480))
    (outside / "theirs.toml").write_text("kept")
    (inside / "door").symlink_to(outside)
    (inside / "linked").mkdir()
    (inside / "linked/secret.wav").symlink_to(outside / "secret.wav")
    (inside / "theirs.toml").symlink_to(outside / "theirs.toml")
    (inside / "up.toml").write_text('[[sound]]\nfile = "../outside/secret.wav"')
    (inside / "kit/text.txt").write_text("no audio")
    fir = 'chain = [{{type = "fir", file = "{}"}}]'.format
    flags = ["--folder", "inside", "--save-folder", "inside", "--inputs", 1]
    with serve(studio, "mono", *flags) as server:
        client = server.client()
        client.do("pack/load", "p", "kit")
        client.do("object/1/chain", fir("kit/one.wav"))
        assert "text.txt" in client.refusal("object/1/chain", fir("kit/text.txt"))
        assert client.ask("object/1/chain") == ("fir",)
        for name in ["../outside", str(outside), "door", "linked", "up.toml", "../missing"]:
            assert "--folder" in client.refusal("pack/load", "q", name)
        for name in ["../outside/secret.wav", "door/secret.wav", outside / "secret.wav"]:
            assert "--folder" in client.refusal("object/1/chain", fir(name))
            assert "--folder" in client.refusal("sound/play", "a", "sine", "chain", fir(name))
        for name in ["../a.toml", str(outside / "a.toml"), "door/a.toml", "theirs.toml"]:
            assert "--save-folder" in client.refusal("scene/save", name)
        assert ".toml" in client.refusal("scene/save", "kit/one.wav")
        client.do("scene/save", "kit/a.toml")
    assert sorted(it.name for it in outside.iterdir()) == ["secret.wav", "theirs.toml"]
    assert (outside / "theirs.toml").read_text() == "kept"


def test_only_allowed_addresses_are_heard(studio):
    with contextlib.closing(socket.socket()) as probe:
        try:
            probe.bind(("127.0.0.2", 0))
        except OSError:
            pytest.skip("this system has one loopback address")
    with serve(studio, "mono", "--allow", "127.0.0.2/31") as server:
        server.client(UDP).send("sound/play", "a", "noise")
        with pytest.raises((EOFError, ConnectionError)):
            server.client().do("sound/play", "a", "noise")
        friend = server.client(UDP, "127.0.0.3")
        friend.listen(1)
        assert server.client(source="127.0.0.2").status()["refused"] == 2
        assert not server.stop().any()


def test_a_subscriber_sees_the_scene_and_what_happens_to_it(studio, kit):
    thing = "[[object]]\nfile = 'kit/one.wav'\n"
    path = "path = [{ time = 0, x = 0 }, { time = 1000, x = 1000 }]"
    with serve(studio, f"stereo\n{thing}name = 'still'\n{thing}{path}", *kit) as server:
        author, viewer, picky = server.client(), server.client(), server.client(UDP)
        author.do("scene")
        assert {("scene/objects", 2), ("object/1/name", "still")} <= set(author.inbox)
        assert author.take("scene/speaker")[1] == 1
        viewer.do("subscribe")
        picky.do("subscribe", "/periphon/object/1/{xyz,aed}")
        assert viewer.take("object/1/aed")[1:] == picky.take("object/1/aed")[1:] == (0, 0, 1)
        author.do("/adm/obj/1/azim", 45.0)
        author.do("object/1/xyz", 1, 2, 3, 0.5)
        author.do("sound/play", "a", "kit/one")
        for client in [viewer, picky]:
            assert client.take("object/1/aed")[1:] == (45, 0, 1)
            assert client.take("object/1/xyz")[1:] == (1, 2, 3, 0.5)
        assert viewer.take("sound/play")[1:] == ("a", "kit/one")
        assert viewer.take("sound/ended")[1] == "a"
        places = [viewer.take("object/2/xyz")[1] for _ in range(4)]
        assert places == sorted(places) and places[-1] > places[0]
        picky.do("unsubscribe")
        author.do("object/1/xyz", 0, 1, 0)
        picky.status()
        assert picky.inbox == []


def test_a_second_server_follows_the_first(studio, kit):
    scene = "ring:4:2\n[[object]]\nfile = '../kit/one.wav'\nloop = true"
    near, far = (Studio(studio.periphon, studio.folder / it) for it in "ab")
    with serve(far, scene) as follower, serve(near, scene, "--relay", follower.port) as leader:
        client, listener = leader.client(), follower.client()
        client.send("ping")
        listener.send("ping")
        (_, time, *_), (_, its_time, its_sample, _) = client.take("pong"), listener.take("pong")
        play = ("sound/play", "a", "noise", "speaker", 3)
        client.bundle([play, ("/adm/obj/1/azim", 90.0)], time + 1 - 2_208_988_800)
        start = round(its_sample + (time + 1 - its_time) * RATE)
        listener.wait(start + 9600)
        audio = follower.stop()
    assert np.flatnonzero(audio[2])[0] == pytest.approx(start, abs=2)
    assert audio[[0, 1], start + 9000] == pytest.approx([0, 1], abs=1e-4)


def test_a_client_that_does_not_read_is_dropped_and_holds_up_nobody(studio, kit):
    with serve(studio, "stereo", *kit) as server:
        idle, busy = server.client(), server.client()
        idle.do("sound/play", "a", *ONE, "speaker", 1)
        idle.do("subscribe")
        busy.do("sound/play", "a", *ONE, "speaker", 2)
        server.client().socket.sendall(struct.pack(">I", 100) + b"/half")
        for _ in range(2000):
            busy.do("/adm/env/change", "x" * 60_000)
            if busy.status()["clients"] == 2:
                break
        stretch = busy.listen(1)
        audio = server.stop()
    assert audio[0].max() == 1 and audio[0, stretch.start] == 0
    assert np.all(audio[1, np.flatnonzero(audio[1])[0] : stretch.stop] == 1)


def test_the_limit_on_clients_is_reported(studio):
    with serve(studio, "mono") as server:
        clients = [server.client() for _ in range(257)]
        assert "too many clients" in clients[-1].take("error")[2]
        clients[0].socket.close()
        until(lambda: clients[1].status()["clients"] == 255)
        server.client().write(bundled([("ping",)]))
        server.clients[-1].take("pong")
