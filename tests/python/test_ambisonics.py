"""AmbiX beds through `periphon render`, against scipy's harmonics, `ear`'s panner and the HRTF."""

import h5py
import numpy as np
import pytest
from ear.core import bs2051, point_source
from listening import (
    KEMAR,
    RATE,
    band_powers,
    decibels,
    even_directions,
    render,
    run,
)
from scipy import fft, special
from scipy.spatial.transform import Rotation


def orders(order):
    return np.sqrt(np.arange((order + 1) ** 2)).astype(int)


def vectors(directions):
    azimuth, elevation = np.radians(directions).T
    level = np.cos(elevation)
    return np.c_[-np.sin(azimuth) * level, np.cos(azimuth) * level, np.sin(elevation)]


def encode(points, order):
    """ACN and SN3D, as point, channel."""
    n = orders(order)
    m, azimuth = np.arange(len(n)) - n * n - n, np.arctan2(-points[:, :1], points[:, 1:2])
    norm = np.sqrt((2 - (m == 0)) * special.factorial(n - abs(m)) / special.factorial(n + abs(m)))
    legendre = (-1.0) ** m * special.lpmv(abs(m), n, points[:, 2:])
    return norm * legendre * np.where(m < 0, np.sin(-m * azimuth), np.cos(m * azimuth))


def decoder(studio, order, slot=1, **options):
    """The response to each channel of a bed, as channel, output, sample."""
    count = (order + 1) ** 2
    bed = np.zeros((count * slot, count))
    bed[::slot] = 0.25 * np.eye(count)
    output = render(studio, bed, [f'bed = "ambix{order}"'], seconds=len(bed) / RATE, **options)
    return 4 * output.reshape(-1, count, slot).swapaxes(0, 1)


def test_the_listener_turns_a_bed_as_if_it_were_encoded_again(studio):
    listener = "[listener]\nyaw = 50\npitch = 20\nroll = -35"
    matrix = decoder(studio, 7, layout="ambix7", output=listener)[..., 0]
    points = vectors(even_directions(100))
    turned = Rotation.from_euler("ZXY", [50, 20, -35], degrees=True).inv().apply(points)
    assert abs(encode(points, 7) @ matrix - encode(turned, 7)).max() < 1e-5


@pytest.mark.parametrize(("name", "order"), [("4+7+0", 1), ("4+7+0", 3), ("9+10+3", 5)])
def test_the_decoder_is_allrad_with_max_re_weights(studio, name, order):
    layout = bs2051.get_layout(name)
    panner, points = point_source.configure(layout.without_lfe), vectors(even_directions(1500))
    weights = special.eval_legendre(orders(order), special.roots_legendre(order + 1)[0].max())
    fields = encode(points, order)
    wanted = (fields * weights * (2 * orders(order) + 1)).T @ [panner.handle(at) for at in points]
    wanted /= np.sqrt(((fields @ wanted) ** 2).sum(1).mean())
    found = decoder(studio, order, layout=name, output=f"ambisonic.order = {order}")[..., 0]
    error_db = decibels(((found[:, ~layout.is_lfe] - wanted) ** 2).sum() / (wanted**2).sum())
    print(f"{name}: {error_db:.1f} dB")
    assert error_db < -40
    assert not found[:, layout.is_lfe].any()


@pytest.mark.parametrize(("order", "limit_db"), [(1, 3.0), (3, 1.6), (7, 1.0)])
def test_on_headphones_a_bed_has_the_levels_of_the_hrtf(studio, order, limit_db):
    with h5py.File(KEMAR) as file:
        measured, points = file["Data.IR"][::7], vectors(file["SourcePosition"][::7, :2])
    pairs = np.tensordot(encode(points, order), decoder(studio, order, slot=2400), 1)
    errors = decibels(band_powers(pairs, RATE) / band_powers(measured, 44_100))
    found, wanted = fft.rfft(pairs, RATE)[..., 500], fft.rfft(measured, 44_100)[..., 500]
    turns = np.angle(found[:, 0] / found[:, 1] / wanted[:, 0] * wanted[:, 1]) / (2 * np.pi)
    colour, lag = abs(errors.mean((0, 1))).max(), np.median(abs(turns)) / 500 * 1e6
    print(f"order {order}: {abs(errors).mean():.2f} dB, {colour:.2f} dB, {lag:.0f} µs")
    assert abs(errors).mean() < limit_db
    assert colour < limit_db
    assert lag < (40 if order == 1 else 20)


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("ambisonic = { order = 8 }", "from 0 to 7"),
        ('monitor = "headphone"', "headphones"),
        ("head = { size = 57 }", "from 80 to 125 %"),
        ("transaural = { max_gain_db = -3 }", "from 0 to 24 dB"),
    ],
)
def test_a_wrong_setting_is_named(studio, output, cause):
    result = run(studio, np.ones(8), [""], layout="quad", output=output)
    assert result.returncode == 1
    assert cause in result.stderr
    assert output in result.stderr
