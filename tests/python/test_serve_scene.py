"""The scene on the server: as in `render`, moved by OSC, reloaded and saved."""

import os
import pty
import queue
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import adm_osc
import numpy as np
import pytest
import soundfile
from serving import RATE, bundled, levels, noise, serve, until, write

ROOT = Path(__file__).parents[2]
STEADY = "[[object]]\nfile = 'one.wav'\nloop = true\n"


@pytest.fixture(autouse=True)
def steady(studio):
    write(studio.folder / "one.wav", np.ones(480))


def periphon(studio, *arguments):
    command = [studio.periphon, *map(str, arguments)]
    return subprocess.run(command, cwd=studio.folder, capture_output=True, text=True, timeout=60)


def read(path):
    return soundfile.read(path, always_2d=True)[0].T


@pytest.mark.parametrize("flags", [["--layout", "headphones"], ["--speakers", "5,1-2"]])
def test_the_scene_plays_as_it_is_rendered(studio, flags):
    write(studio.folder / "pair.wav", noise(9000, channels=2), rate=44_100)
    (studio.folder / "scene.toml").write_text("""
        duration = 1.5
        output = { layout = "7.1.4", gain_db = -3 }
        listener.path = [{ time = 0, yaw = 0 }, { time = 2, yaw = 90 }]
        [[object]]
        file = "pair.wav"
        loop = true
        start = 0.1234
        end = 1.4
        path = [{ time = 0, azimuth = 0 }, { time = 2, azimuth = 400, elevation = 50 }]
        chain = [{ type = "limiter" }]
        [[object]]
        file = "one.wav"
        start = 1.3
        [[object]]
        input = 1
    """)
    assert (
        "live inputs are silent"
        in periphon(studio, "render", "scene.toml", "-o", "a.wav", *flags).stderr
    )
    live = ["--backend", "null", "--record", "b.wav", "--duration", 1.5, "--block", 100]
    result = periphon(studio, "serve", "scene.toml", *live, *flags)
    assert result.returncode == 0 and "OSC is off" in result.stderr
    rendered, recorded = read(studio.folder / "a.wav"), read(studio.folder / "b.wav")
    assert np.abs(rendered).max() > 0.1 and np.abs(rendered - recorded).max() < 1e-6


def test_every_dialect_moves_the_objects(studio):
    heard = queue.Queue()
    adm = adm_osc.OscClientServer(out_port=0, in_port=0)
    adm.on_received_message = lambda _, number, parameter, *values: heard.put((number, values))
    reply_port = adm.server.server_address[1]
    try:
        with serve(studio, f"ring:4:2\n{STEADY}", "--reply-port", reply_port) as server:
            client, adm._port = server.client(), server.port
            adm.send_object_polar_position(1, [90.0, 0.0, 1.0])
            adm.send_object_gain(1, 0.5)
            adm.query_object_polar_position(1)
            assert heard.get(timeout=60) == (1, (90.0, 0.0, 1.0))
            steps = [(client.listen(1), [0, 0.5, 0, 0])]
            for message, gains in [
                (("/CoRGII/source/pos", 0, 0.0, -2.0, 0.0), [0, 0, 0.25, 0]),
                (("listener/ypr", -90, 0, 0), [0, 0, 0, 0.25]),
                (("object/1/chain", 'chain = [{type = "polarity"}]'), [0, 0, 0, -0.25]),
                (("speaker/4/chain", 'chain = [{type = "gain", db = 20}]'), [0, 0, 0, -2.5]),
                (("object/1/gains", 1, 0.5), [-0.5, -0.25, 0, 0]),
            ]:
                client.do(*message)
                steps.append((client.listen(1), gains))
            audio = server.stop(signal.SIGTERM)
    finally:
        adm.server.shutdown()
        adm.server.server_close()
    for stretch, gains in steps:
        assert audio[:, stretch.start] == pytest.approx(gains, abs=1e-4)


def test_a_bundle_moves_objects_and_starts_sounds_together(studio):
    with serve(studio, f"ring:4:2\n{STEADY}") as server:
        client = server.client()
        click = ("sound/play", "a", "noise", "speaker", 4)
        client.bundle([click, ("object/1/aed", 90, 0, 1)])
        start = client.soon()
        client.bundle([("at", start), ("object/1/aed", 180, 0, 1)])
        assert client.ask("object/1/aed") == (90, 0, 1)
        client.wait(start + 4800)
        assert client.ask("object/1/aed") == (180, 0, 1)
        audio = server.stop()
    left, back, sound = (np.flatnonzero(np.abs(it) > 1e-7)[0] for it in audio[1:])
    assert left == sound and start - 128 < back <= start + 128


def test_a_flood_leaves_no_object_stale(studio):
    scene = "ring:4:2\n" + f"{STEADY}gain_db = -40\n" * 64
    with serve(studio, scene) as server:
        client = server.client()
        client.send("quiet", 1)
        for step in range(241):
            moves = [(f"/adm/obj/{it}/azim", step * 0.375) for it in range(1, 65)]
            client.write(bundled(moves))
        stretch = client.listen(1)
        assert client.inbox == []
        audio = server.stop()
    assert audio[:, stretch.start] == pytest.approx([0, 0.64, 0, 0], abs=1e-4)


def test_the_rig_follows_the_network_or_says_why_not(studio):
    with serve(studio, f"ring:4:2\n{STEADY}position = {{ x = 0.5 }}") as server:
        client = server.client()
        assert "2 outputs" in client.refusal("renderer", "binaural")
        assert "scene file" in client.refusal("layout", "quad")
        assert client.ask("renderer") == ("vbap",)
        panned = client.listen(1)
        client.do("renderer", "dbap")
        spread = client.listen(1)
        client.bundle([("object/1/mute", 1), ("renderer", "vbap"), ("room/enabled", 1)])
        client.listen(settle=RATE)
        client.do("sound/play", "clap", "noise", "duration", 0.02)
        end = client.take("sound/ended")[3]
        client.wait(end + 9600)
        audio = server.stop()
    assert np.count_nonzero(np.abs(audio[:, panned.start]) > 1e-4) == 1
    assert np.count_nonzero(np.abs(audio[:, spread.start]) > 0.01) == 4
    assert levels(audio, slice(end + 2400, end + 9600)).min() > 1e-4


def test_an_edit_is_heard_and_a_bad_one_changes_nothing(studio):
    write(studio.folder / "a.wav", first := noise(7001, 1))
    write(studio.folder / "b.wav", second := noise(9001, 2))
    head = "[output]\nlayout = 'quad'\n"
    keeps, joins = (
        f"[[object]]\nfile = '{n}.wav'\nloop = true\nspeaker = {s}\n" for n, s in ["a1", "b4"]
    )
    with serve(studio, f"quad\n{keeps}{STEADY}speaker = 2") as server:
        client, path = server.client(), studio.folder / "scene.toml"
        client.do("subscribe", "/periphon/scene")
        for text, cause in [
            (head + keeps + "gian_db = 3", "scene.toml:7:1: unknown key `gian_db`"),
            (head + keeps.replace("a.wav", "c.wav"), "no such file"),
            (head.replace("quad", "5.1") + keeps, "restart"),
        ]:
            path.write_text(text)
            assert cause in client.take("scene/rejected")[1]
        server.said("did you mean `gain_db`")
        old = client.listen(1)
        path.write_text(f"{head}{keeps}{STEADY}speaker = 2\ngain_db = -20\n{joins}")
        client.take("scene/reloaded")
        new = client.listen()
        audio = server.stop()
    assert np.array_equal(audio[0], np.resize(first, audio.shape[1]))
    assert np.array_equal(audio[3, new], np.resize(second, new.stop)[new])
    assert audio[1, [old.start, new.start]] == pytest.approx([1, 0.1])
    assert np.abs(np.diff(audio[1])).max() < 2e-3 and not audio[3, : old.stop].any()


def test_a_saved_scene_renders_what_was_heard(studio):
    write(studio.folder / "pair.wav", np.array([[0.3] * 480, [0.7] * 480]))
    (studio.folder / "saved").mkdir()
    moving = "path = [{ time = 0, azimuth = 0 }, { time = 0.01, azimuth = -90 }]"
    scene = f"ring:8:2\n{STEADY}{moving}\n{STEADY}{STEADY.replace('one', 'pair')}"
    with serve(studio, scene, "--save-folder", "saved", "--inputs", 1) as server:
        client = server.client()
        client.bundle(
            [("object/1/gain", -6), ("object/2/name", "two"), ("object/2/gains", 0, 0.25)]
            + [("object/2/chain/add", "polarity"), ("object/4/xyz", 1, -2, 0)]
            + [("listener/ypr", 10, 0, 0), ("master/gain", -2), ("speaker/2/trim", 3)]
        )
        client.do("scene/save", "mine.toml")
        stretch = client.listen(1)
        audio = server.stop()
    text = (studio.folder / "saved/mine.toml").read_text()
    assert 'name = "two"' in text and "path" in text and "input = 1" in text
    (studio.folder / "saved/mine.toml").write_text(f"duration = 0.2\n{text}")
    result = periphon(studio, "render", "saved/mine.toml", "-o", "out.wav")
    assert result.returncode == 0, result.stderr
    assert np.count_nonzero(np.abs(audio[:, stretch.start]) > 0.01) >= 5
    assert read(studio.folder / "out.wav")[:, -1] == pytest.approx(
        audio[:, stretch.start], abs=1e-5
    )


def test_a_terminal_shows_the_status_and_closing_it_keeps_the_recording(studio):
    (studio.folder / "scene.toml").write_text(f"output.layout = 'mono'\n{STEADY}")
    (ours, theirs), screen = pty.openpty(), ""
    command = [studio.periphon, "serve", "scene.toml", "--backend", "null", "--record", "a.wav"]
    with subprocess.Popen([*command, "--duration", "60"], cwd=studio.folder, stderr=theirs) as it:
        os.close(theirs)
        while not re.search(r"\r0:00:\d[1-9]  load \d+%  dropouts 0  voices 0  clients 0", screen):
            screen += os.read(ours, 4096).decode()
        os.close(ours)
        it.send_signal(signal.SIGHUP)
    recorded = read(studio.folder / "a.wav")
    assert it.returncode == 0 and RATE - 128 <= recorded.size < 60 * RATE and np.all(recorded == 1)


def test_a_server_that_cannot_start_says_why(studio):
    (studio.folder / "scene.toml").write_text(f"output.layout = 'quad'\n{STEADY}")
    (studio.folder / "input.toml").write_text(f"{STEADY}input = 1")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for scene, flags, cause in [
            ("scene.toml", ["--osc", taken.getsockname()[1]], "is in use"),
            ("scene.toml", ["--speakers", "3-5"], "the layout has 4"),
            ("scene.toml", ["--record", "one.wav"], "would replace an input"),
            ("scene.toml", ["--record", "out.flac"], "always a WAV file"),
            ("scene.toml", ["--folder", "gone", "--record", "out.wav"], "no such folder"),
            ("scene.toml", ["--pack", "scene.toml", "--record", "out.wav"], "unknown key"),
            ("input.toml", [], "a live input has no `file`"),
        ]:
            result = periphon(studio, "serve", scene, "--backend", "null", *flags)
            assert result.returncode == 1 and cause in result.stderr, result.stderr
    assert sorted(it.name for it in studio.folder.iterdir()) == [
        "in.wav",
        "input.toml",
        "one.wav",
        "scene.toml",
    ]


def test_the_example_of_the_manual_runs(studio):
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs/server.md").read_text(), re.S)[1]
    assert code.count("\n") <= 10
    assert studio.run("init", example := studio.folder / "show").returncode == 0
    with serve(studio, example / "live.toml", "--pack", example / "kit.toml") as server:
        client = server.client()
        client.do("object/1/mute", 1)
        start = client.listen(1).start
        command = [sys.executable, "-c", code.replace("4001", str(server.port))]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        assert "error" not in printed and "['ring', 'finished'" in printed
        until(lambda: client.ask("object/1/aed")[0] != 60)
        left, right = levels(server.stop(), slice(start, None))
    assert left > 1.5 * right > 1e-3


def test_the_distance_law_changes_key_by_key_and_a_reload_takes_it_back(studio):
    write(studio.folder / "one.wav", np.ones(480))
    scene = "quad\n[attenuation]\nroll_off = 2\n[[object]]\nfile = 'one.wav'\nloop = true\n"
    with serve(studio, scene + "position = { azimuth = 45, distance = 4 }") as server:
        client = server.client()
        assert client.ask("distance/roll_off") == (2,)
        client.do("sound/play", "tone", "sine", "hz", 1000, "aed", -45, 0, 4)
        client.do("distance/reference", 2)
        changed = client.listen()
        client.do("scene/reload")
        reloaded = client.listen()
        audio = server.stop()
    for stretch, gain in [(changed, (2 / 4) ** 2), (reloaded, (1 / 4) ** 2)]:
        assert levels(audio, stretch)[:2] == pytest.approx([gain, gain / 2**0.5], rel=1e-3)


def test_a_filter_file_that_is_rewritten_is_heard(studio):
    write(studio.folder / "filter.wav", np.array([0.5]))
    with serve(
        studio, f"mono\n{STEADY}chain = [{{ type = 'fir', file = 'filter.wav' }}]"
    ) as server:
        client = server.client()
        before = client.listen()
        write(studio.folder / "filter.wav", np.array([0.125, 0.0]))
        server.said("Reloaded")
        after = client.listen()
        audio = server.stop()
    assert [levels(audio, it)[0] for it in [before, after]] == pytest.approx([0.5, 0.125], rel=1e-3)


def test_a_chain_can_be_cleared_and_an_object_that_the_file_mutes_unmuted(studio):
    write(studio.folder / "one.wav", np.ones(480))
    scene = "mono\n[[object]]\nfile = 'one.wav'\nloop = true\nmute = true\ngain_db = -20\n"
    with serve(studio, scene + "chain = [{ type = 'gain', db = -20 }]") as server:
        client = server.client()
        assert client.ask("object/1/mute") + client.ask("object/1/gain") == (1, -20)
        client.do("object/1/chain/clear")
        muted = client.listen()
        client.do("/adm/obj/1/mute", 0)
        heard = client.listen()
        audio = server.stop()
    assert [levels(audio, it)[0] for it in [muted, heard]] == pytest.approx([0, 0.1], abs=1e-6)
