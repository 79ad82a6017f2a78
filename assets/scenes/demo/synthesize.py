"""Makes the sounds of the example scene, beside this file. Needs numpy, scipy and soundfile."""

from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import signal

Sound = NDArray[np.float64]

RATE = 48_000
BEAT_SECONDS = 0.5
RANDOM = np.random.default_rng(1)


def clock(seconds: float) -> Sound:
    return np.arange(round(seconds * RATE), dtype=np.float64) / RATE


def hertz(note: float) -> float:
    """The frequency of a MIDI note."""
    return float(440 * 2 ** ((note - 69) / 12))


def noise(seconds: float, low_hertz: float, high_hertz: float) -> Sound:
    band = signal.butter(2, [low_hertz, high_hertz], "bandpass", fs=RATE, output="sos")
    return np.asarray(signal.sosfilt(band, RANDOM.standard_normal(round(seconds * RATE))))


def faded(sound: Sound, in_seconds: float, out_seconds: float) -> Sound:
    time = clock(len(sound) / RATE)
    ramp = np.minimum(np.minimum(time / in_seconds, time[::-1] / out_seconds), 1)
    return np.asarray(sound * np.sin(np.pi / 2 * ramp) ** 2)


def sequence(seconds: float, events: list[tuple[float, Sound]]) -> Sound:
    mix = np.zeros(round(seconds * RATE))
    for start_seconds, sound in events:
        room = mix[round(start_seconds * RATE) :][: len(sound)]
        room += sound[: len(room)]
    return mix


def pluck(note: int) -> Sound:
    """A string plucked near its end, whose upper partials die first."""
    time = clock(1.5)
    sound = 0.5 * noise(1.5, 2000, 14_000) * np.exp(-time * 150)
    for partial in range(1, int(15_000 / hertz(note))):
        level = np.sin(np.pi * partial * 0.13) / partial**0.9
        decay = np.exp(-time * (3 + 0.7 * partial))
        sound += level * decay * np.sin(2 * np.pi * partial * hertz(note) * time)
    return faded(sound, 0.001, 0.3)


def strings() -> Sound:
    """Six bars of broken chords in D minor, and a last chord."""
    chords = [(50, 57, 62, 65, 69), (46, 53, 62, 65, 70), (53, 57, 60, 65, 69)]
    chords += [(48, 55, 60, 64, 67), (46, 53, 62, 65, 70), (45, 57, 61, 64, 69)]
    events = [
        ((8 * bar + step) * BEAT_SECONDS / 2, pluck(chord[voice]) * (0.7 if step % 2 else 1))
        for bar, chord in enumerate(chords)
        for step, voice in enumerate([0, 2, 3, 1, 4, 2, 3, 1])
    ]
    events += [(12 + 0.035 * voice, 0.8 * pluck(note)) for voice, note in enumerate(chords[0])]
    return sequence(13.7, events)


def shaker() -> Sound:
    """Four bars of sixteenths, with a wood block on the backbeat."""
    time = clock(0.12)
    block = (np.sin(2 * np.pi * 880 * time) + noise(0.12, 500, 6000)) * np.exp(-time * 70)
    events = []
    for step in range(64):
        shake = faded(noise(0.12, 3000, 15_000) * np.exp(-time * 38), 0.006, 0.02)
        events.append((step * BEAT_SECONDS / 4, shake * [0.7, 0.3, 1.0, 0.4][step % 4]))
        if step % 8 == 4:
            events.append((step * BEAT_SECONDS / 4, 1.2 * faded(block, 0.0005, 0.02)))
    return sequence(8, events)


def drum() -> Sound:
    """One bar of a low drum, to be looped."""
    time = clock(0.7)
    body = np.sin(2 * np.pi * (49 * time + 2.6 * (1 - np.exp(-time * 30)))) * np.exp(-time * 7)
    hit = faded(body + 0.4 * noise(0.7, 200, 5000) * np.exp(-time * 60), 0.001, 0.2)
    return sequence(2, [(0, hit), (0.75, 0.55 * hit), (1.25, 0.7 * hit)])


def bee() -> Sound:
    time = clock(6)
    pitch = 215 + 14 * np.sin(2 * np.pi * 0.7 * time) + 6 * np.sin(2 * np.pi * 3.1 * time)
    phase = 2 * np.pi * np.cumsum(pitch) / RATE
    buzz = np.sum([np.sin(k * phase + 0.1 * k * k) / k**0.85 for k in range(1, 60)], axis=0)
    wings = 0.25 * noise(6, 2000, 12_000) * (1 + np.sin(phase))
    return faded((buzz + wings) * (1 + 0.2 * np.sin(2 * np.pi * 9 * time)), 0.8, 1.0)


def gust() -> Sound:
    """Wind that brightens as it passes."""
    nearness = np.exp(-(((clock(4.5) - 2.25) / 0.9) ** 2))
    sound = 2 * noise(4.5, 120, 900) * nearness**0.5 + noise(4.5, 900, 13_000) * nearness**2
    return faded(sound, 0.8, 0.8)


def chimes() -> Sound:
    """Small metal bars, with the partials of a bar that is free at both ends."""
    time = clock(2)
    events = []
    for index, note in enumerate([86, 81, 89, 93, 84, 91, 86, 98]):
        bar = 0.5 * noise(2, 5000, 15_000) * np.exp(-time * 200)
        for ratio, level in [(1, 1), (2.756, 0.6), (5.404, 0.45), (8.933, 0.3)]:
            if ratio * hertz(note) < 17_000:
                decay = np.exp(-time * (2 + ratio))
                bar += level * decay * np.sin(2 * np.pi * ratio * hertz(note) * time)
        events.append((index * BEAT_SECONDS / 2, faded(bar, 0.0005, 0.5)))
    return sequence(3.8, events)


def main() -> None:
    for make in [strings, shaker, drum, bee, gust, chimes]:
        sound = make()
        path = Path(__file__).with_name(f"{make.__name__}.ogg")
        soundfile.write(path, 0.7 * sound / np.abs(sound).max(), RATE)


if __name__ == "__main__":
    main()
