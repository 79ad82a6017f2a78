"""Headphone rendering through `periphon render`, held against SOFA files as h5py reads them."""

import h5py
import numpy as np
import pytest
from listening import (
    KEMAR,
    RATE,
    assert_matches,
    assert_matches_file,
    band_powers,
    decibels,
    even_directions,
    lags_microseconds,
    render,
    responses,
    stray_db,
)
from scipy import fft, special


@pytest.mark.parametrize(("rate", "count"), [(48_000, 60), (44_100, 8), (192_000, 8)])
def test_the_built_in_set_unequalized_matches_its_file(studio, rate, count):
    assert_matches_file(studio, KEMAR, count, rate=rate)


def test_the_equalized_average_is_flat_and_the_bottom_is_filled(studio):
    directions = even_directions(60)
    rendered = responses(studio, directions, equalize=True)
    powers = band_powers(rendered, RATE, 30 * 2 ** (np.arange(55.5) / 6)).sum(1)
    assert abs(decibels(powers.mean(0))).max() < 1.5
    below = directions[:, 1] < -45
    assert abs(decibels(powers[below].mean(1))).max() < 6
    left = np.sin(np.radians(directions[:, 0])) * np.cos(np.radians(directions[:, 1]))
    assert abs(lags_microseconds(rendered[below], RATE) + 550 * left[below]).max() < 100


def test_sound_arrives_right_after_the_latency(studio):
    rendered = responses(studio, [(0, 0), (90, 0), (180, 0)], equalize=True)
    assert abs(rendered).max(1).argmax(-1).max() < 0.0007 * RATE


def test_between_measurements_the_level_lies_between_theirs(studio):
    powers = band_powers(responses(studio, [(2.5 * step, 0) for step in range(61)]), RATE)
    lower = np.minimum(powers[:-2:2], powers[2::2])
    assert decibels(powers[1::2] / lower).min() > -2


@pytest.mark.parametrize(
    ("elevation", "equalize"), [(0, True), (0, False), (33, True), (-50, True)]
)
def test_a_circling_sine_stays_pure(studio, elevation, equalize):
    path = (
        f"path = [{{ time = 0, azimuth = 0, elevation = {elevation} }},"
        f" {{ time = 5, azimuth = 450, elevation = {elevation} }}]"
    )
    assert stray_db(studio, [path], 5, equalize=equalize) < -80


@pytest.mark.parametrize("rate", [44_100, 48_000, 96_000, 192_000])
def test_the_block_size_does_not_change_the_output(studio, rate):
    noise = np.random.default_rng(2).uniform(-0.3, 0.3, rate // 5)
    noise[rate // 20 : rate // 10] = 0
    objects = [
        "path = [{ time = 0, azimuth = 0 }, { time = 0.3, azimuth = 200, elevation = 50 }]",
        "start = 0.0123\nposition = { azimuth = -70 }\nspread = 90",
    ]
    first, *others = (
        render(
            studio, noise, objects, equalize=True, rate=rate, seconds=0.3, flags=["--block", block]
        )
        for block in ["1", "128", "735", "4096"]
    )
    assert first.std() > 0.05
    assert all(abs(other - first).max() < 1e-6 * first.std() for other in others)


def test_spread_widens_without_colouring(studio):
    pairs = np.concatenate(
        [
            responses(studio, [(0, 0)], equalize=True, keys=f"spread = {spread}")
            for spread in [0, 90, 180, 360]
        ]
    )
    coherence = (pairs[:, 0] * pairs[:, 1]).sum(-1) / (pairs**2).sum(-1).mean(-1)
    assert coherence[0] > 0.95
    assert coherence[3] < 0.4
    assert all(np.diff(coherence) < -0.05)
    assert abs(decibels(band_powers(pairs[3], RATE, 50 * 2 ** np.arange(9)).sum(0))).max() < 0.5


def sphere_gain(metres, cosine, hertz, radius=0.0875):
    """The pressure on a rigid sphere over that at its centre without it (Duda and Martens)."""
    size, orders = 2 * np.pi * hertz * radius / 343, np.arange(45)[:, None, None]

    def hankel(x, derivative):
        return special.spherical_jn(orders, x, derivative) - 1j * special.spherical_yn(
            orders, x, derivative
        )

    series = hankel(size * metres / radius, False) / hankel(size, True)
    series = ((2 * orders + 1) * special.eval_legendre(orders, cosine[:, None]) * series).sum(0)
    return -metres / radius / size * np.exp(1j * size * metres / radius) * series


@pytest.fixture(scope="module")
def sphere(tmp_path_factory):
    """The model at one metre as a SOFA file, up to 8 kHz."""
    azimuths, hertz = np.arange(0, 360, 3.0), np.fft.rfftfreq(128, 1 / 16_000).clip(1)
    left = np.sin(np.radians(azimuths))
    spectra = np.stack([sphere_gain(1, side, hertz) for side in (left, -left)], 1)
    path = tmp_path_factory.mktemp("sphere") / "sphere.sofa"
    with h5py.File(path, "w") as file:
        file["Data.IR"], file["Data.SamplingRate"] = np.roll(fft.irfft(spectra), 40, -1), [16e3]
        file["SourcePosition"] = np.c_[azimuths, 0 * left, 1 + 0 * left]
        file["SourcePosition"].attrs["Type"] = "spherical"
    return path


@pytest.mark.parametrize(("metres", "limit_db"), [(0.5, 0.5), (0.25, 1.0), (0.15, 1.75)])
def test_the_near_field_is_that_of_a_rigid_sphere(studio, sphere, metres, limit_db):
    azimuths, centres = np.arange(0, 181, 15), 125 * 2.0 ** np.arange(6)
    pairs = responses(studio, [(a, 0) for a in azimuths], distance=metres, hrtf=sphere)
    hertz = (centres[:, None] * 2 ** np.linspace(-0.45, 0.45, 10)).ravel()
    left = np.sin(np.radians(azimuths))
    model = np.stack([sphere_gain(metres, side, hertz) for side in (left, -left)], 1)
    found = fft.rfft(pairs, RATE)[..., hertz.round().astype(int)]
    found, model = (
        decibels((abs(it) ** 2).reshape(-1, 2, 6, 10).mean(-1)) for it in (found, model)
    )
    errors = abs(found - model)
    # The ripple around the bright spot behind a sphere shifts with distance, unlike a shelf.
    is_ripple = np.zeros(errors.shape, bool)
    is_ripple[4:9, 1, 4:] = True
    print(f"{metres} m: {errors[~is_ripple].max():.2f}, {errors.max():.2f}, {errors.mean():.2f} dB")
    assert errors[~is_ripple].max() < limit_db
    assert errors.max() < 3 * limit_db
    assert model[6, 0, 0] - model[6, 1, 0] > 2.2 / metres  # Far away, the bass has no difference.


@pytest.mark.parametrize("equalize", [True, False])
def test_a_sine_that_circles_close_to_a_large_head_stays_pure(studio, equalize):
    path = "path = [{time = 0, distance = 1.2}, {time = 2, azimuth = 180, distance = 0.15}]"
    assert stray_db(studio, [path], equalize=equalize, output="head = { size = 125 }") < -80


def test_the_size_of_the_head_scales_the_delay(studio):
    small, large = (
        lags_microseconds(responses(studio, [(-90, 0)], output=f"head.size = {size}"), RATE)[0]
        for size in (80, 120)
    )
    assert 1.35 < large / small < 1.55


def test_the_monitor_plays_a_speaker_as_its_measurement(studio):
    with h5py.File(KEMAR) as file:
        index = abs(file["SourcePosition"][:, :2] - [70, 0]).sum(1).argmin()
        measured = file["Data.IR"][index][None]
    monitor = 'monitor = "headphones"\n[seat]\nyaw = 40'
    assert_matches(responses(studio, [(110, 0)], layout="5.1", output=monitor), measured, 44_100)
