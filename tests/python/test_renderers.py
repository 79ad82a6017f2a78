"""What all renderers share, DBAP, the ways past a renderer, and the coverage plot."""

import json
import struct

import numpy as np
import pytest
from scipy.signal import get_window
from studio import OBJECT, RATE, noise, sine

LAYOUTS = {
    "vbap": "7.1.4",
    "dbap": "ring:8:3",
    "ambisonic": "7.1.4",
    "wfs": "ring:32:1.5",
    "binaural": "headphones",
    "transaural": "stereo",
}


@pytest.mark.parametrize("monitor", ["off", "headphones"])
@pytest.mark.parametrize("renderer", LAYOUTS)
def test_a_circling_sine_stays_pure(studio, renderer, monitor):
    studio.source(sine(2000, RATE))
    scene = f"""duration = 2.5
        [output]
        layout = "{LAYOUTS[renderer]}"
        renderer = "{renderer}"
        monitor = "{monitor}"
        {OBJECT}loop = true
        path = [{{ time = 0, distance = 2 }}, {{ time = 2.5, azimuth = 225, distance = 2 }}]"""
    turn = studio.result(studio.attempt(scene))[RATE // 2 :].astype(float)
    window = get_window(("tukey", 0.2), len(turn))[:, None]
    power = (np.abs(np.fft.rfft(turn * window, axis=0)) ** 2).sum(axis=1)
    far = np.abs(np.fft.rfftfreq(len(turn), 1 / RATE) - 2000) > 500
    residue_db = 10 * np.log10(power[far].sum() / power.sum())
    print(f"{renderer}, monitor {monitor}: {residue_db:.1f} dB")
    assert residue_db < (-70 if renderer == "wfs" else -80)
    levels = turn.reshape(20, -1, turn.shape[1]).std(axis=1)
    assert np.ptp(levels, axis=0).max() > 0.3 * levels.max() > 0.005, "it did not move"


@pytest.mark.parametrize(("roll_off", "blur"), [(6, 0.2), (3, 1.5), (12, 0)])
@pytest.mark.parametrize(
    ("layout", "place", "within", "level"),
    [
        ("ring:8:4", (1, -2), (1, -2), 1),
        ("ring:8:4", (0, 7), (0, 4), 1 / 4),
        ("ring:4:4", (3, 3), (2, 2), 1 / (1 + 2**0.5)),
        ("line:5:1", (0.3, 3), (0.3, 2), 1 / 2),
    ],
)
def test_dbap_follows_the_published_formula(studio, layout, place, within, level, roll_off, blur):
    speakers = json.loads(studio.run("layout", "show", layout, "--json").stdout)["speakers"]
    ways = np.array([[it["x"], it["y"]] for it in speakers]) - within
    expected = np.sqrt((ways**2).sum(axis=1) + blur**2 + 1e-12) ** (-roll_off / (20 * np.log10(2)))
    output = f'renderer = "dbap"\ndbap = {{ roll_off_db = {roll_off}, blur = {blur} }}'
    keys = f"position = {{ x = {place[0]}, y = {place[1]} }}"
    studio.source(np.ones(300))
    scene = f'[output]\nlayout = "{layout}"\n{output}\n{OBJECT}{keys}'
    found = studio.result(studio.attempt(scene))[-1]
    np.testing.assert_allclose(found, level * expected / np.linalg.norm(expected), atol=1e-5)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("gains = [1, 0, -0.5, 0.25, 0, 0]", [1, 0, -0.5, 0.25, 0, 0]),
        ('gains = { ls = 0.5, "M-030" = 1, 3 = 2 }', [0, 1, 2, 0, 0.5, 0]),
        ('speaker = "M+110"\ngain_db = -20', [0, 0, 0, 0, 0.1, 0]),
        ("speaker = 4", [0, 0, 0, 1, 0, 0]),
    ],
)
def test_gains_and_speakers_by_name_or_number(studio, keys, expected):
    studio.source(np.ones(300))
    np.testing.assert_allclose(studio.render(OBJECT + keys, "5.1")[-1], expected, atol=1e-7)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("gains = [1, 0]", "2 gains, and 5.1 has 6 channels"),
        ("gains = [nan, 0, 0, 0, 0, 0]", "out of range"),
        ("gains = { Lfee = 1 }", "did you mean `LFE`"),
        ("gains = 3", "write [1, 0.5, 0]"),
        ("speaker = 7", "no speaker `7`"),
        ('speaker = "L"\nposition = { x = 1 }', "keep one of them"),
        ("wave.angle = 400", "from -180 to 180"),
        ("[output]\nwfs.taper = 2", "from 0 to 1"),
    ],
)
def test_mistakes_are_named(studio, keys, words):
    done = studio.attempt(OBJECT + keys, "--layout", "5.1")
    assert done.returncode == 1 and words in done.stderr, done.stderr


@pytest.mark.parametrize("renderer", ["vbap", "dbap", "ambisonic", "wfs"])
def test_a_bed_goes_straight_to_its_speakers_whatever_the_renderer(studio, renderer):
    studio.source(noise(4800, 6))
    output = studio.render(OBJECT, "4+5+0", "--renderer", renderer)
    assert np.array_equal(output[:4800, :6], noise(4800, 6)) and not output[:, 6:].any()


def test_a_channel_of_a_bed_is_panned_where_its_speaker_is_missing(studio):
    studio.source(np.tile([0.0, 0, 1, 0, 0, 0], (300, 1)))
    np.testing.assert_allclose(studio.render(OBJECT, "stereo")[-1], [0.5**0.5] * 2, atol=1e-6)


def test_on_headphones_a_speaker_is_heard_from_its_direction(studio):
    placed = studio.render(OBJECT + "position = { azimuth = 110 }", "headphones")
    named = f'output.layout = "5.1"\n{OBJECT}speaker = "Ls"'
    for flags in [("--layout", "headphones"), ("--renderer", "binaural")]:
        np.testing.assert_allclose(studio.result(studio.attempt(named, *flags)), placed, atol=1e-4)


def test_a_coverage_plot_is_a_png_file(studio):
    picture = studio.folder / "map.png"
    done = studio.run("layout", "show", "7.1.4", "--plot", picture)
    assert done.returncode == 0 and "Ltf" in done.stdout
    data = picture.read_bytes()
    assert data[1:4] == b"PNG" and struct.unpack(">II", data[16:24]) == (1100, 1120)
    done = studio.run("layout", "show", "ambix1", "--plot", picture)
    assert done.returncode == 1 and "a layout of speakers" in done.stderr
