"""The geometric room against pyroomacoustics."""

import subprocess

import numpy as np
import pyroomacoustics as pra
import pytest
import soundfile

RATE = 48_000
SIZE, SOURCE, LISTENER = np.array([7.0, 9.5, 3.2]), [1.3, 6.9, 1.1], np.array([4.1, 3.0, 1.7])
SIDES = {"left": "west", "right": "east", "back": "south", "front": "north"}
SIDES |= {"floor": "floor", "ceiling": "ceiling"}


def ours(periphon, folder, order, absorption, keys=""):
    """The response as first-order AmbiX, with the listener at the origin."""
    soundfile.write(folder / "in.wav", np.ones(1), RATE, "FLOAT")
    (x, y, _), source = SIZE / 2 - LISTENER, SOURCE - LISTENER
    sides = "\n".join(f"{side} = {value}" for side, value in absorption.items())
    (folder / "scene.toml").write_text(
        f"duration = 0.2\n[shoebox]\norder = {order}\n{sides}\n"
        f"width = {SIZE[0]}\ndepth = {SIZE[1]}\nheight = {SIZE[2]}\n"
        f"x = {x}\ny = {y}\nfloor_z = {-LISTENER[2]}\n"
        f'[[object]]\nfile = "in.wav"\n{keys}\n'
        f"position = {{ x = {source[0]}, y = {source[1]}, z = {source[2]} }}"
    )
    line = [periphon, "render", folder / "scene.toml", "-o", folder / "out.wav"]
    subprocess.run([*line, "--layout", "ambix1"], check=True, timeout=60)
    return soundfile.read(folder / "out.wav")[0]


def theirs(order, absorption):
    def material(value):
        bands = {"coeffs": value, "center_freqs": [125, 250, 500, 1000, 2000, 4000]}
        return pra.Material(bands if isinstance(value, list) else value)

    materials = {SIDES[side]: material(value) for side, value in absorption.items()}
    room = pra.ShoeBox(SIZE, fs=RATE, materials=materials, max_order=order)
    room.add_source(SOURCE)
    room.add_microphone(LISTENER)
    room.image_source_model()
    return room.sources[0].images.T - LISTENER, room.sources[0].damping


@pytest.mark.parametrize(("order", "doppler"), [(1, True), (2, False), (3, True)])
def test_every_reflection_has_its_time_level_and_direction(periphon, tmp_path, order, doppler):
    absorption = dict(zip(SIDES, [0.05, 0.15, 0.3, 0.45, 0.6, 0.75], strict=True))
    found = ours(periphon, tmp_path, order, absorption, f"doppler = {str(doppler).lower()}")
    images, damping = theirs(order, absorption)
    assert len(images) == [7, 25, 63][order - 1]
    metres = np.linalg.norm(images, axis=1)
    delays = (metres - (0 if doppler else metres.min())) / 343 * RATE
    x, y, z = images.T / metres
    gains = np.array([np.ones_like(x), -x, z, y]) * damping[0] / metres
    # Both are compared below 10 kHz, where interpolation makes no difference.
    cycles = np.fft.rfftfreq(len(found))[:2000]
    expected = gains @ np.exp(-2j * np.pi * np.outer(delays, cycles))
    error = np.fft.rfft(found.T)[:, :2000] - expected
    error_db = 20 * np.log10(np.linalg.norm(error) / np.linalg.norm(expected))
    print(order, error_db)
    assert error_db < -70


def test_a_reflection_has_the_level_of_its_materials_in_each_octave(periphon, tmp_path):
    carpet, glass = [0.02, 0.06, 0.14, 0.37, 0.6, 0.65], [0.35, 0.25, 0.18, 0.12, 0.07, 0.04]
    for coefficients in [carpet, glass]:
        absorption = dict.fromkeys(SIDES, 1.0) | {"front": coefficients}
        found = ours(periphon, tmp_path, 1, absorption)[100:, 0]
        images, damping = theirs(1, dict.fromkeys(SIDES, [0.5] * 6) | {"front": coefficients})
        front = images[:, 1].argmax()
        hertz = 125 * 2 ** np.arange(6)
        gains = np.abs(np.exp(-2j * np.pi * np.outer(hertz, np.arange(len(found))) / RATE) @ found)
        error_db = 20 * np.log10(gains * np.linalg.norm(images[front]) / damping[:6, front])
        print(error_db)
        assert np.abs(error_db).max() < 0.2
