"""Packs, sounds and generators on the server, judged by its recording."""

import socket
import time

import numpy as np
import pytest
from scipy import signal
from serving import RATE, levels, noise, serve, until, write

CLIP = noise(4800)


@pytest.fixture
def kit(studio):
    write(studio.folder / "kit/hiss.wav", CLIP)
    write(studio.folder / "kit/one.wav", np.ones(480))
    write(studio.folder / "kit/pair.wav", noise(4800, 2, channels=2))
    return ["--pack", "kit"]


def rise(frames):
    return np.arange(1, frames + 1) / frames


def test_every_way_to_play_is_exact_to_the_sample(studio, kit):
    (studio.folder / "set.toml").write_text(
        '[[sound]]\nname = "soft"\nfile = "kit/hiss.wav"\ngain_db = -20\nloop = true'
    )
    n, ones = np.arange(4800), np.ones
    growth = np.log(80) / 4800
    steady = ["kit/one", "loop", "duration", 0.1]
    fades = np.concatenate([rise(960), ones(2400), 1 - rise(1440)])
    held = np.concatenate([CLIP[:1000], CLIP[1000:1480] * (1 - rise(480)), np.zeros(1520)])
    resumed = np.concatenate([held, CLIP[1480:1720] * rise(240), CLIP[1720:]])
    lowpass = signal.lfilter(*signal.butter(2, 1000, fs=RATE), np.pad(CLIP, (0, 4800)))
    turned_down = np.concatenate([ones(500), 1 - 0.9 * rise(480), 0.1 * ones(3820)])
    cases = {
        "plain": (["kit/hiss"], CLIP),
        "part": (["kit/hiss", "offset", 0.01, "duration", 0.02], CLIP[480:1440]),
        "loop": (
            ["kit/hiss", "loop", 1, "offset", 0.05, "duration", 0.2],
            np.tile(CLIP, 3)[2400:12_000],
        ),
        "manifest": (
            ["set/soft", "gain_db", 6, "duration", 0.2],
            np.tile(CLIP, 2) * 10 ** (-14 / 20),
        ),
        "delay": (["kit/hiss", "delay", 0.01], np.pad(CLIP, (480, 0))),
        "linear": ([*steady, "fade_in", 0.02, "fade_out", 0.03], fades),
        "square": ([*steady, "fade_in", 0.02, "fade_out", 0.03, "curve", "quadratic"], fades**2),
        "stopped": (steady, np.concatenate([ones(777), (1 - rise(960)) ** 2])),
        "paused": (["kit/hiss"], resumed),
        "level": (steady, turned_down),
        "right": (["kit/pair", "channel", 2], noise(4800, 2, channels=2)[1]),
        "sine": (["sine", "hz", 997, "duration", 0.1], np.sin(2 * np.pi * 997 * n / RATE)),
        "sweep": (
            ["sweep", "hz", 100, "to_hz", 8000, "duration", 0.1],
            np.sin(2 * np.pi * 100 / RATE * np.expm1(growth * n) / growth),
        ),
        "echo": (
            ["kit/hiss", "chain", 'chain = [{type = "delay", ms = 50}]'],
            np.pad(CLIP, (2400, 0)),
        ),
        "dull": (["kit/hiss", "chain", '[[chain]]\ntype = "lowpass"\nhz = 1000'], lowpass),
        "limited": (["kit/hiss", "chain", 'chain = [{type = "limiter"}]'], CLIP),
        "cancelled": (["kit/hiss", "delay", 100], np.zeros(1)),
    }
    with serve(studio, f"ring:{len(cases) + 2}:2", *kit, "--pack", "set.toml") as server:
        client = server.client()
        start = client.soon()
        plays = [(name, *words) for name, (words, _) in cases.items()]
        plays += [(name, "noise", "duration", 1.0) for name in ["noise", "other"]]
        client.bundle(
            [("at", start)]
            + [("sound/play", *it, "speaker", index + 1) for index, it in enumerate(plays)]
            + [("sound/stop", "cancelled")]
            + [("at", start + 500), ("sound/set", "level", "gain_db", -20, "seconds", 0.01)]
            + [("at", start + 777), ("sound/stop", "stop*", 0.02, "quadratic")]
            + [("at", start + 1000), ("sound/pause", "paused", 0.01)]
            + [("at", start + 3000), ("sound/resume", "paused")]
        )
        ends = {it[1]: it[2:] for it in (client.take("sound/ended") for _ in plays)}
        client.wait(start + RATE)
        assert client.status()["voices"] == 0
        audio = server.stop()
    for (name, (_, expected)), found in zip(cases.items(), audio, strict=False):
        whole = np.pad(expected, (start, len(found) - start - len(expected)))
        assert np.abs(found - whole).max() < 2e-5, name
        if name not in ["echo", "dull", "limited", "cancelled"]:
            reason = "stopped" if name == "stopped" else "finished"
            assert ends[name] == (reason, start + len(expected)), name
    assert ends["cancelled"] == ("stopped", start)
    hiss = audio[-2:, start : start + RATE]
    assert np.abs(np.cov(hiss) - np.eye(2) / 3).max() < 0.01
    assert np.ptp(10 * np.log10(signal.welch(hiss[0], nperseg=64)[1][2:-1])) < 1.5


@pytest.mark.parametrize(
    "output",
    [
        "7.1.4",
        "ambix3",
        "ring:8:2\nrenderer = 'dbap'",
        "ring:16:2\nrenderer = 'wfs'",
        "headphones",
        "quad\n[air]",
    ],
)
def test_a_sound_is_rendered_like_an_object_of_the_scene(studio, kit, output):
    place = "position = { azimuth = 50, elevation = 20, distance = 3 }\nspread = 25"
    scene = f"{output}\n[listener]\nyaw = 10\n[attenuation]\nroll_off = 0.5"
    with serve(studio, f"{scene}\n[[object]]\nfile = 'kit/pair.wav'\n{place}", *kit) as server:
        client = server.client()
        start = client.soon()
        half = ("kit/pair", "aed", 50, 20, 3, "spread", 25, "gain_db", 20 * np.log10(0.5))
        client.bundle([("at", start), ("sound/play", 1, *half), ("sound/play", 2, *half)])
        client.wait(start + 9600)
        audio = server.stop()
    assert np.abs(audio[:, :9600]).max() > 0.03
    assert np.abs(audio[:, start : start + 9600] - audio[:, :9600]).max() < 1e-5


def test_sounds_move_smoothly_and_follow_the_listener(studio, kit):
    with serve(studio, "ring:4:2", *kit) as server:
        client = server.client()
        start = client.soon()
        client.bundle(
            [("at", start), ("sound/play", "a", "kit/one", "loop")]
            + [("sound/set", "a", "aed", 180, 0, 1, "seconds", 0.5)]
            + [("at", start + 36_000), ("listener/ypr", 90, 0, 0)]
            + [("at", start + 48_000), ("sound/set", "a", "gains", 0.5, 0, 0, -0.25)]
        )
        client.wait(start + 60_000)
        audio = server.stop()[:, start : start + 60_000]
    # The glide lags by 16 ms.
    assert abs(np.argmax(audio[1, :30_000]) - 12_000 - 768) < 500
    for sample, gains in [(35_000, [0, 0, 1, 0]), (47_000, [0, 1, 0, 0]), (-1, [0.5, 0, 0, -0.25])]:
        assert audio[:, sample] == pytest.approx(gains, abs=1e-4)
    assert np.abs(np.diff(audio)).max() < 2e-3


def test_sounds_share_places_and_hear_when_none_is_left(studio, kit):
    tone = ("sine", "hz", 6000, "gain_db", -20)
    with serve(studio, "headphones", *kit, "--places", 2) as server:
        client = server.client()
        client.bundle([("sound/play", name, *tone, "aed", 90, 0, 1) for name in "abc"])
        together = client.listen()
        client.do("sound/set", "a", "aed", -90, 0, 1)
        client.do("sound/pause", "[bc]")
        apart = client.listen()
        client.do("sound/play", "d", *tone)
        assert client.take("sound/ended")[1:3] == ("d", "refused")
        assert "--places" in client.take("error")[2]
        client.do("sound/set", "b", "aed", 0, 0, 1)
        assert client.take("error")[1::2] == ("/periphon/sound/set", "b")
        audio = server.stop()
    left, right = levels(audio, together)
    assert left > 2 * right
    assert levels(audio, apart) == pytest.approx([right / 3, left / 3], rel=0.01)


def test_thousands_of_sounds_start_on_one_sample(studio, kit):
    with serve(studio, "stereo", *kit) as server:
        client = server.client()
        start = client.soon() + 2 * RATE
        play = ("sound/play", "x", "kit/hiss", "gain_db", -80, "aed", 30, 0, 1)
        for _ in range(10):
            client.bundle([("at", start)] + [play] * 400)
        assert {client.take("sound/ended") for _ in range(4000)} == {
            ("sound/ended", "x", "finished", start + 4800)
        }
        client.wait(start + 4800)
        audio = server.stop()
    assert np.abs(audio[0, start - 1 : start + 4801] - 0.4 * np.pad(CLIP, 1)).max() < 1e-4


def test_time_tags_follow_the_clock_and_a_late_start_skips_ahead(studio, kit):
    loop = ("kit/hiss", "loop")
    with serve(studio, "ring:5:2", *kit) as server:
        client, other = server.client(), server.client()
        before = time.time()
        client.send("ping", "mine")
        _, seconds, sample, _, echo = client.take("pong")
        unix = seconds - 2_208_988_800
        assert echo == "mine" and before - 0.001 < unix < time.time() + 0.001
        # Its clock says 100 when the server's says `unix`.
        other.do("clock/offset", unix - 100)
        client.bundle([("sound/play", "a", *loop, "speaker", 1)], unix + 1)
        other.bundle([("sound/play", "a", *loop, "speaker", 2)], 101)
        client.wait(sample + 4800)
        client.bundle([("sound/play", "late", *loop, "speaker", 3)], unix + 0.01)
        client.bundle([("sound/play", "missed", "kit/hiss", "speaker", 4)], unix)
        assert client.take("sound/ended")[1:3] == ("missed", "finished")
        client.bundle([("sound/play", "ancient", *loop, "speaker", 5)], unix - 1000 + 0.01)
        client.wait(max(sample + RATE, client.now()) + 9600)
        audio = server.stop()
    onsets = [np.flatnonzero(channel)[0] for channel in audio[:3]]
    assert onsets[:2] == pytest.approx([sample + RATE] * 2, abs=1)
    assert onsets[2] > sample + 4800 and not audio[3].any()
    for late in audio[[2, 4]]:
        heard = np.arange(np.flatnonzero(late)[0] + 240, len(late))
        expected = [CLIP[(heard - sample - it) % 4800] for it in [479, 480, 481]]
        assert np.abs(late[heard] - expected).max(axis=1).min() < 1e-6


def test_packs_come_and_go_while_their_sounds_play(studio, kit):
    write(studio.folder / "big/long.wav", np.zeros(200_000))
    write(studio.folder / "slow/tone.wav", np.sin(np.arange(8000) * 2 * np.pi / 8), rate=8000)
    with serve(studio, "mono", "--folder", ".", "--memory", 1) as server:
        client = server.client(socket.SOCK_DGRAM)
        # The second message is not to overtake the first.
        client.send("pack/load", "p", "slow")
        client.send("sound/play", "a", "p/tone", "loop")
        assert [client.take("ok", "error")[0] for _ in range(2)] == ["ok", "ok"]
        client.send("pack/list", "p")
        assert client.take("pack/names")[1:] == ("tone",)
        client.do("pack/load", "big", "big")
        assert "--memory" in client.refusal("pack/load", "bigger", "big")
        assert "someone else" in server.client().refusal("pack/release", "p")
        client.do("pack/release", "p")
        client.do("pack/release", "big")
        assert "no pack `p`" in client.refusal("sound/play", "b", "p/tone")
        stretch = client.listen()
        assert client.status()["pack_kib"] == 188
        client.do("sound/stop", "a")
        until(lambda: client.status()["pack_kib"] == 0)
        audio = server.stop()
    assert np.argmax(np.abs(np.fft.rfft(audio[0, stretch]))) * 10 == 1000
    assert levels(audio, stretch) == pytest.approx([0.5**0.5], rel=1e-3)


def test_notes_start_and_release_sounds(studio, kit):
    (studio.folder / "keys.toml").write_text('[[sound]]\nfile = "kit/hiss.wav"\nnote = 36')
    with serve(studio, "5.1", *kit, "--pack", "keys.toml") as server:
        client = server.client()
        client.do("midi/map", 2, 60, "kit/one", "loop", "speaker", 1, "fade_out", 0.01)
        start = client.soon()
        client.bundle(
            [("at", start), ("midi", 0x91, 60, 64), ("midi", 0x90, 60, 127)]
            + [("midi", (0, 0x99, 36, 127)), ("at", start + 1000)]
            + [("midi", 0x81, 60, 0), ("midi", 0x89, 36, 0)]
        )
        client.wait(start + 4800)
        audio = server.stop()[:, start : start + 4800]
    held = np.concatenate([np.ones(1000), 1 - rise(480), np.zeros(3320)])
    assert np.abs(audio[0] - held * (64 / 127) ** 2).max() < 1e-6
    assert np.abs(audio[2] - CLIP).max() < 1e-6
