"""`periphon calibrate` in a simulated room: mirror images, a diffuse tail, distortion and noise."""

import itertools
import tomllib

import numpy as np
import pytest
import soundfile
from scipy import signal
from studio import RATE

ROOM = np.array([7.3, 6.1, 3.4])
SEAT = np.array([3.5, 2.7, 1.5])
# Where each speaker really stands, seen from the seat, and its gain.
SPEAKERS = [
    ([-1.13, 1.91, 0.0], 1.0),
    ([1.02, 1.34, 0.1], -0.6),
    ([-1.71, -1.52, 0.2], 1.9),
    ([0.94, -1.07, -0.1], 0.35),
]
DISTANCES = np.array([np.linalg.norm(place) for place, _ in SPEAKERS])
LENGTH = 16_384
HERTZ = np.fft.rfftfreq(LENGTH, 1 / RATE)


def room_response(place, seed):
    spectrum = np.zeros(len(HERTZ), complex)
    for mirrors in itertools.product((-1, 0, 1), repeat=3):
        mirrors, source = np.array(mirrors), SEAT + place
        image = np.where(mirrors == 0, source, np.where(mirrors < 0, -source, 2 * ROOM - source))
        distance = np.linalg.norm(image - SEAT)
        gain = 0.5 ** np.abs(mirrors).sum() / distance
        spectrum += gain * np.exp(-2j * np.pi * HERTZ * distance / 343)
    time = np.arange(LENGTH) / RATE
    tail = np.random.default_rng(seed).normal(size=LENGTH) * 10 ** (-3 * time / 0.4) * (time > 0.02)
    return np.fft.irfft(spectrum) + 0.012 * tail


def bump(hertz):
    """A resonance of 6 dB at 2 kHz."""
    s = 1j * hertz / 2000
    return (s * s + s + 1) / (s * s + s / 2 + 1)


def record(studio, colour=None, drift=0.0, layout="quad", silent=None):
    assert studio.run("calibrate", "sweep", layout, "-o", studio.output).returncode == 0
    played, rate = soundfile.read(studio.output)
    assert rate == RATE and np.abs(played).max() == pytest.approx(0.1, abs=1e-3)
    heard = np.zeros(len(played) + LENGTH - 1)
    for channel, (place, gain) in enumerate(SPEAKERS):
        response = room_response(place, channel) * gain * (channel != silent)
        response = signal.sosfilt(signal.butter(2, 55, "high", fs=RATE, output="sos"), response)
        if colour and channel in colour:
            response = np.fft.irfft(np.fft.rfft(response) * colour[channel](HERTZ))
        heard += signal.oaconvolve(played[:, channel] + 0.5 * played[:, channel] ** 2, response)
    heard = np.pad(heard, (33_333, 0))
    if drift:
        heard = signal.resample(np.pad(heard, (0, 10**6 - len(heard))), round(10**6 * (1 + drift)))
    # 8 dB under the sweep of the quietest speaker.
    studio.source(heard + np.random.default_rng(9).normal(0, 0.007, len(heard)))


def analyze(studio, *flags, layout="quad"):
    recording, output = studio.folder / "in.wav", studio.folder / "tuned.toml"
    return studio.run("calibrate", "analyze", layout, recording, "-o", output, *flags)


def proposed(studio, kind, key=None):
    speakers = tomllib.loads((studio.folder / "tuned.toml").read_text())["speaker"]
    found = [[it for it in speaker.get("chain", []) if it["type"] == kind] for speaker in speakers]
    return np.array([sum(it[key] for it in entries) for entries in found]) if key else found


@pytest.mark.parametrize("drift", [0, 60e-6])
def test_delays_trims_and_polarity_are_found(studio, drift):
    record(studio, drift=drift)
    done = analyze(studio)
    assert done.returncode == 0, done.stderr
    delays = proposed(studio, "delay", "ms") / 1000 - (DISTANCES.max() - DISTANCES) / 343
    levels = 20 * np.log10(np.abs([gain for _, gain in SPEAKERS]) / DISTANCES)
    trims = proposed(studio, "gain", "db") - (levels.min() - levels)
    print(f"{np.abs(delays).max() * RATE:.2f} samples, {np.abs(trims).max():.2f} dB")
    assert np.abs(delays).max() * RATE < 1
    assert np.abs(trims).max() < 0.3
    assert [len(it) for it in proposed(studio, "polarity")] == [0, 1, 0, 0]


def test_a_resonance_is_flattened_when_the_proposal_plays(studio):
    record(studio, colour={2: bump})
    assert analyze(studio, "--plot", studio.folder / "plot.png").returncode == 0
    assert (studio.folder / "plot.png").read_bytes().startswith(b"\x89PNG")
    studio.source([1.0])
    scene = '[[object]]\nfile = "in.wav"\nposition = { azimuth = SPEAKER }'
    speaker = tomllib.loads((studio.folder / "tuned.toml").read_text())["speaker"][2]["position"]
    azimuth = np.degrees(np.arctan2(-speaker["x"], speaker["y"]))
    output = studio.render(scene.replace("SPEAKER", str(azimuth)), studio.folder / "tuned.toml")
    hertz = np.arange(600, 10_000)
    corrected = 20 * np.log10(np.abs(np.fft.rfft(output[:, 2], RATE)[hertz] * bump(hertz)))
    print(f"{np.ptp(corrected):.2f} dB")
    assert np.ptp(corrected) < 2
    assert all(
        -6 <= it["db"] <= 3 and it["q"] <= 3 for it in itertools.chain(*proposed(studio, "peak"))
    )


def test_a_subwoofer_is_measured_in_its_own_band_and_keeps_its_limiter(studio):
    layout = studio.folder / "room.toml"
    speakers = "".join(
        f"[[speaker]]\nposition = {{ azimuth = {it} }}\n" for it in (30, -30, 110, 0)
    )
    layout.write_text(speakers + 'role = "sub"\n[[speaker.chain]]\ntype = "limiter"\n')
    record(studio, colour={3: lambda hertz: 4 / (1 + (hertz / 150) ** 4)}, layout=layout)
    done = analyze(studio, layout=layout)
    assert done.returncode == 0, done.stderr
    assert proposed(studio, "delay", "ms")[3] == pytest.approx(
        (DISTANCES.max() - DISTANCES[3]) / 0.343, abs=1
    )
    assert not proposed(studio, "polarity")[3]
    assert len(proposed(studio, "limiter")[3]) == 1
    assert all(it["hz"] < 120 for it in proposed(studio, "peak")[3])


def test_a_dead_speaker_and_a_wrong_recording_are_refused(studio):
    record(studio, silent=2)
    for done, words in [
        (analyze(studio), "on channel 3"),
        (analyze(studio, layout="7.1.4"), "record the whole sweep file"),
        (analyze(studio, "--seconds", 1), "`--seconds`"),
        (analyze(studio, "--channel", 2), "it has 1 channel"),
        (analyze(studio, layout="headphones"), "not a set of loudspeakers"),
    ]:
        assert done.returncode == 1 and words in done.stderr, done.stderr
    assert not (studio.folder / "tuned.toml").exists()
