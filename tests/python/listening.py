"""Renders small scenes through `periphon render`, and measures what reaches the ears."""

import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import soundfile
from numpy.typing import ArrayLike
from scipy import fft, signal
from studio import RATE, Studio

KEMAR = Path(__file__).parents[2] / "assets/hrtf/MIT_KEMAR_normal_pinna.sofa"
BANDS = 400 * 2 ** (np.arange(33) / 6)


def run(
    studio: Studio,
    source: np.ndarray,
    objects: Iterable[str],
    *,
    hrtf: Path | None = None,
    equalize: bool = False,
    rate: int = RATE,
    seconds: float = 1.0,
    layout: str = "headphones",
    output: str = "",
    flags: Sequence[str] = (),
) -> subprocess.CompletedProcess[str]:
    """Each of `objects` plays `source`. `output` ends the output table, and may add others."""
    folder = studio.folder
    soundfile.write(folder / "source.wav", source, rate, subtype="FLOAT")
    lines = [f"sample_rate = {rate}", f"duration = {seconds}", "[output]", f'layout = "{layout}"']
    lines += [f"hrtf_eq = {str(equalize).lower()}", f"hrtf = '{hrtf}'" if hrtf else "", output]
    lines += [f'[[object]]\nfile = "source.wav"\n{keys}' for keys in objects]
    (folder / "scene.toml").write_text("\n".join(lines))
    command = [studio.periphon, "render", folder / "scene.toml", "-o", folder / "out.wav", *flags]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def render(studio: Studio, *arguments: Any, **options: Any) -> np.ndarray:
    result = run(studio, *arguments, **options)
    assert result.returncode == 0, result.stderr
    return soundfile.read(studio.folder / "out.wav")[0].T


def responses(
    studio: Studio,
    directions: Iterable[Sequence[float]],
    slot: float = 0.05,
    rate: int = RATE,
    keys: str = "",
    distance: float = 1,
    lead: int = 0,
    **options: Any,
) -> np.ndarray:
    """The responses to an impulse after `lead` samples, as direction, channel, sample."""
    objects = [
        f"start = {index * slot}\n"
        f"position = {{ azimuth = {a}, elevation = {e}, distance = {distance} }}\n{keys}"
        for index, (a, e) in enumerate(directions)
    ]
    impulse = 0.25 * signal.unit_impulse(lead + 512, lead)
    output = render(studio, impulse, objects, rate=rate, seconds=slot * len(objects), **options)
    return 4 * output.reshape(len(output), len(objects), -1).swapaxes(0, 1)


def stray_db(studio: Studio, objects: Iterable[str], seconds: int = 2, **options: Any) -> float:
    """The worse channel's share of power that lies further than 500 Hz from a 2 kHz sine."""
    sine = 0.25 * np.sin(2 * np.pi * 2000 * np.arange(seconds * RATE) / RATE)
    output = render(studio, sine, objects, seconds=seconds, **options)[:, RATE // 10 : -RATE // 10]
    hertz, power = signal.welch(output, RATE, ("kaiser", 16), 8192, 7168, detrend=False)
    stray = float(decibels(power[:, abs(hertz - 2000) > 500].sum(1) / power.sum(1)).max())
    print(f"stray power: {stray:.1f} dB")
    return stray


def band_powers(response: np.ndarray, rate: float, centres: ArrayLike = BANDS) -> np.ndarray:
    power = abs(fft.rfft(response, int(rate))) ** 2  # One bin a hertz.
    edges = [(int(np.ceil(c * 2 ** (-1 / 12))), int(np.ceil(c * 2 ** (1 / 12)))) for c in centres]
    return np.stack([power[..., low:high].mean(-1) for low, high in edges], -1)


def decibels(power: ArrayLike) -> np.ndarray:
    return 10 * np.log10(power)


def lags_microseconds(pairs: np.ndarray, rate: float) -> np.ndarray:
    """By how much the left ear is late: the peak of the cross-correlation below 1.5 kHz."""
    spectra = fft.rfft(pairs, int(rate))[..., :5000]
    cross = spectra[:, 0] * spectra[:, 1].conj() / (1 + (np.arange(5000) / 1500) ** 8)
    correlation = np.roll(fft.irfft(cross, 250_000), 300, -1)[:, :600]
    return 4.0 * (correlation.argmax(-1) - 300)


def assert_matches(
    rendered: np.ndarray,
    measured: np.ndarray,
    measured_rate: float,
    delays: ArrayLike = (0, 0),
    rate: int = RATE,
) -> None:
    centres = BANDS[BANDS < 0.44 * measured_rate]
    wanted = band_powers(measured, measured_rate, centres)
    assert abs(decibels(band_powers(rendered, rate, centres) / wanted)).max() < 1
    stated = -np.diff(delays)[..., 0] / measured_rate * 1e6
    wanted = lags_microseconds(measured, measured_rate) + stated
    assert abs(lags_microseconds(rendered, rate) - wanted).max() < 20


def assert_matches_file(
    studio: Studio, path: Path, count: int, slot: float = 0.05, rate: int = RATE
) -> None:
    with h5py.File(path) as file:
        measured, file_rate = file["Data.IR"][()], file["Data.SamplingRate"][0]
        delays = np.broadcast_to(file["Data.Delay"][()], (len(measured), 2))
        heard = np.flatnonzero(abs(measured).max((1, 2)) > 1e-3)
        chosen = np.random.default_rng(1).permutation(heard)[:count]
        directions = file["SourcePosition"][()][chosen, :2]
    rendered = responses(studio, directions, slot, rate, hrtf=path)
    assert_matches(rendered, measured[chosen], file_rate, delays[chosen], rate)


def even_directions(count: int) -> np.ndarray:
    index = np.arange(count)
    return np.c_[index * 137.508 % 360, np.degrees(np.arcsin(1 - (2 * index + 1) / count))]
