"""The server on a JACK of its own with the dummy driver, and on ALSA devices that are files."""

import os
import re
import shutil
import subprocess
import sys
import uuid

import numpy as np
import pytest
import soundfile
from serving import PATIENCE, RATE, levels, noise, serve, until, write


class Jack:
    def __init__(self):
        self.variables = {
            "JACK_DEFAULT_SERVER": f"periphon-{uuid.uuid4().hex[:8]}",
            "JACK_NO_AUDIO_RESERVATION": "1",
            "JACK_NO_START_SERVER": "1",
        }
        self.processes = []

    def spawn(self, *command):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen(command, env=os.environ | self.variables, **quiet))
        return self.processes[-1]

    def run(self, *command):
        options = {"capture_output": True, "text": True, "timeout": PATIENCE}
        return subprocess.run(command, env=os.environ | self.variables, **options)

    def start(self, rate=48_000, *options):
        # In synchronous mode a late client delays the cycle, and loses no samples.
        name, driver = self.variables["JACK_DEFAULT_SERVER"], ["dummy", "-p1024", f"-r{rate}"]
        self.daemon = self.spawn(
            "jackd", *options, "-n", name, "-r", "-S", "-t", "5000", "-d", *driver
        )
        until(lambda: self.run("jack_lsp").returncode == 0)

    def connect(self, source, target):
        until(lambda: self.run("jack_connect", source, target).returncode == 0)

    def partners(self, port):
        return self.run("jack_lsp", "-c", port).stdout.split()[1:]


@pytest.fixture
def jack():
    if not shutil.which("jackd"):
        pytest.skip("jackd is not installed")
    yield (jack := Jack())
    for process in reversed(jack.processes):
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


def test_jack_carries_inputs_outputs_and_notes(studio, jack):
    jack.start(44_100)
    write(studio.folder / "kit/one.wav", np.ones(441), rate=44_100)
    write(studio.folder / "hiss.wav", hiss := noise(10_000), rate=44_100)
    scene = "quad\n[[object]]\nname = 'lead vocal'\ninput = 1\nspeaker = 2\n"
    scene += "[[object]]\nfile = 'hiss.wav'\nloop = true\nspeaker = 1"
    with serve(studio, scene, "--pack", "kit", backend="jack", **jack.variables) as server:
        client = server.client()
        assert client.status()["sample_rate"] == 44_100
        ports = [it.split(":")[1] for it in jack.run("jack_lsp", "periphon").stdout.split()]
        assert [it[:5] for it in ports[:4]] == ["out_1", "out_2", "out_3", "out_4"]
        assert ports[4:] == ["in_1_lead_vocal", "midi_in"] and "out_1" != ports[0]
        assert jack.partners(ports[1]) == ["system:playback_2"]
        server.said("2 playback ports for the 4 outputs")
        jack.connect(f"periphon:{ports[0]}", "periphon:in_1_lead_vocal")
        client.do("object/1/gain", -20)
        client.do("midi/map", 0, 60, "kit/one", "speaker", 3)
        jack.spawn("jack_midiseq", "keys", "5000", "100", "60", "1000")
        jack.connect("keys:out", "periphon:midi_in")
        ends = [client.take("sound/ended") for _ in range(12)]
        stretch = client.listen()
        audio = server.stop()
    assert np.array_equal(audio[0, stretch], np.resize(hiss, stretch.stop)[stretch])
    # Its own output comes back one period later.
    assert np.abs(audio[1, stretch] - 0.1 * np.roll(audio[0], 1024)[stretch]).max() < 1e-6
    assert 5000 in np.diff([it[3] for it in ends])
    for _, name, _, end in ends:
        assert name == "note-1-60"
        assert audio[2, end - 1] == pytest.approx((64 / 127) ** 2)


@pytest.mark.parametrize("farewell", ["terminate", "kill"])
def test_the_server_outlives_jack_and_finds_its_connections_again(studio, jack, farewell):
    jack.start()
    write(studio.folder / "hiss.wav", hiss := noise(10_000))
    scene = "stereo\n[[object]]\ninput = 1\nspeaker = 2\n"
    scene += "[[object]]\nfile = 'hiss.wav'\nloop = true\nspeaker = 1"
    with serve(studio, scene, "--no-connect", backend="jack", **jack.variables) as server:
        client, left = server.client(), jack.run("jack_lsp", "periphon").stdout.split()[0]
        assert jack.partners(left) == []
        jack.connect(left, "periphon:in_1")
        before = client.listen(settle=96_000)
        getattr(jack.daemon, farewell)()
        jack.daemon.wait(PATIENCE)
        until(lambda: not client.status()["playing"])
        away = client.listen()
        jack.start()
        until(lambda: client.status()["playing"] and jack.partners(left) == ["periphon:in_1"])
        after = client.listen()
        audio = server.stop()
        assert "has gone away" in server.log() and "is back" in server.log()
    assert np.array_equal(audio[0], np.resize(hiss, audio.shape[1]))
    assert [levels(audio, it)[1] > 0.2 for it in [before, away, after]] == [True, False, True]


def test_jack_learns_the_latency_and_may_freewheel(studio, jack):
    jack.start()
    write(studio.folder / "hiss.wav", hiss := noise(10_000))
    scene = "headphones\n[[object]]\ninput = 1\n"
    scene += "[[object]]\nfile = 'hiss.wav'\nloop = true\nspeaker = 1"
    with serve(studio, scene, "--places", 0, backend="jack", **jack.variables) as server:

        def latency(port, kind):
            listed = jack.run("jack_lsp", "-l", port).stdout
            return int(re.search(rf"{kind} latency = \[ (\d+)", listed)[1])

        for ours, card, kind in [
            ("out_1", "capture_1", "capture"),
            ("in_1", "playback_1", "playback"),
        ]:
            due = latency(f"system:{card}", kind) + 128
            until(lambda ours=ours, kind=kind, due=due: latency(f"periphon:{ours}", kind) == due)
        client = server.client()
        jack.run("jack_freewheel", "y")
        client.wait(client.now() + 10 * RATE)
        jack.run("jack_freewheel", "n")
        left = server.stop()[0]
    assert np.abs(left - np.resize(hiss, len(left))).max() < 1e-6


def test_a_connection_that_jack_refuses_is_reported(studio, jack):
    jack.start(48_000, "--autoconnect", "A")
    with serve(studio, "stereo", backend="jack", **jack.variables) as server:
        server.said("JACK refuses to connect periphon:out_1_L to system:playback_1")


def test_a_missing_jack_and_a_name_in_use_are_errors(studio, jack):
    (studio.folder / "other.toml").write_text("output.layout = 'mono'")
    command = [studio.periphon, "serve", studio.folder / "other.toml", "--backend", "jack"]
    result = jack.run(*command)
    assert result.returncode == 1 and "no JACK server is running" in result.stderr
    jack.start()
    with serve(studio, "mono", backend="jack", **jack.variables):
        result = jack.run(*command)
        assert result.returncode == 1 and "--name" in result.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="it needs ALSA")
def test_the_system_backend_plays_what_it_records(studio):
    folder = studio.folder
    (folder / "alsa.conf").write_text(
        'pcm.void { type null }\npcm.default { type file; slave.pcm "void"; file "card.raw" }'
    )
    write(folder / "pair.wav", pair := noise(4800, channels=2))
    (folder / "scene.toml").write_text("output.layout = 'stereo'\n[[object]]\nfile = 'pair.wav'")
    command = [studio.periphon, "serve", "scene.toml", "--backend", "system", "--duration", "0.2"]
    variables = os.environ | {"ALSA_CONFIG_PATH": str(folder / "alsa.conf")}
    options = {"cwd": folder, "env": variables, "capture_output": True, "text": True}
    result = subprocess.run([*command, "--record", "live.wav"], **options, timeout=PATIENCE)
    assert result.returncode == 0, result.stderr
    played = np.fromfile(folder / "card.raw", np.float32, 9600).reshape(-1, 2).T
    assert np.abs(played - pair).max() < 1e-6
    assert np.abs(soundfile.read(folder / "live.wav")[0][:4800].T - pair).max() < 1e-6
    result = subprocess.run([*command, "--device", "missing"], **options, timeout=PATIENCE)
    assert result.returncode == 1 and "no sound card `missing`" in result.stderr
