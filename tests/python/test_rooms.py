"""Propagation and rooms through `periphon render`, against the measures of room acoustics."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.signal import butter, csd, sosfilt, welch
from scipy.special import erfc
from studio import OBJECT, RATE, noise, sine

ROOT = Path(__file__).parents[2]
OCTAVES = [125, 250, 500, 1000, 2000, 4000, 8000]


@pytest.fixture
def studio(studio):
    studio.source(np.ones(1))
    return studio


def late(studio, layout, *flags, **keys):
    """The impulse response of the late reverb, from a moment after the direct sound."""
    keys = {"level_db": 0, "reverb_db": 0, "treble_db": 0, "reflections_db": -100} | keys
    keys = {"treble_ratio": 1, "reflections_delay_ms": 50, "reverb_delay_ms": 0} | keys
    room = "[room]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
    return studio.render(room + OBJECT, layout, *flags)[RATE // 20 :].astype(float)


def band(response, hertz, octaves=1.0):
    edges = hertz * 2 ** (np.array([-0.5, 0.5]) * octaves)
    return sosfilt(butter(4, edges, "band", fs=RATE, output="sos"), response, axis=0)


def decay_seconds(response):
    """T30 of ISO 3382, by Schroeder's backward integration of the energy of all channels."""
    energy = np.cumsum((response**2).sum(axis=1)[::-1])[::-1]
    level = 10 * np.log10(energy / energy[0] + 1e-30)
    fitted = np.flatnonzero((level < -5) & (level > -35))
    return -60 / np.polyfit(fitted / RATE, level[fitted], 1)[0]


@pytest.mark.parametrize(
    ("layout", "seconds", "density"),
    [
        ("7.1.4", 0.2, 100),
        ("7.1.4", 0.5, 100),
        ("quad", 1, 0),
        ("stereo", 0.9, 100),
        ("stereo", 1, 100),
        ("mono", 0.6, 100),
        ("headphones", 2, 100),
        ("mono", 2, 100),
        ("stereo", 8, 100),
    ],
)
def test_the_decay_time_is_within_a_tenth_of_the_setting_in_each_octave(
    studio, layout, seconds, density
):
    response = late(studio, layout, decay_seconds=seconds, density=density)
    errors = [decay_seconds(band(response, hertz)) / seconds - 1 for hertz in OCTAVES]
    print(layout, seconds, np.round(errors, 3))
    assert np.abs(errors).max() < 0.1


@pytest.mark.parametrize("ratio", [0.3, 0.6, 1.5])
def test_the_treble_ratio_holds_at_its_frequency_and_leaves_the_middle(studio, ratio):
    response = late(studio, "quad", decay_seconds=2, treble_ratio=ratio)
    assert decay_seconds(band(response, 5000, 1 / 6)) == pytest.approx(2 * ratio, rel=0.1)
    assert decay_seconds(band(response, 1000)) == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("layout", ["stereo", "7.1.4", "ring:64:3"])
def test_every_speaker_gets_an_equal_and_uncorrelated_share(studio, layout):
    response = late(studio, layout)
    response = np.delete(response, 3, axis=1) if layout == "7.1.4" else response
    energies = (response**2).sum(axis=0)
    assert np.abs(10 * np.log10(energies * len(energies))).max() < 1
    correlation = np.abs(np.corrcoef(response.T) - np.eye(len(energies))).max()
    print(layout, correlation)
    assert correlation < 0.1


def test_the_ears_have_the_coherence_of_a_diffuse_field(studio):
    left, right = late(studio, "headphones", decay_seconds=4).T
    hertz, cross = csd(left, right, RATE, nperseg=1024)
    own = welch(left, RATE, nperseg=1024)[1] * welch(right, RATE, nperseg=1024)[1]
    # The same measure over all directions of the HRTF's own file.
    with h5py.File(ROOT / "assets/hrtf/MIT_KEMAR_normal_pinna.sofa") as file:
        responses, rate = file["Data.IR"][:], file["Data.SamplingRate"][0]
    spectra = responses @ np.exp(-2j * np.pi * np.outer(np.arange(512), hertz[:64]) / rate)
    powers = (np.abs(spectra) ** 2).sum(axis=0).prod(axis=0)
    expected = (spectra[:, 0].conj() * spectra[:, 1]).sum(axis=0).real / np.sqrt(powers)
    found = (cross.real / np.sqrt(own))[:64]
    # One response scatters around the diffuse field, by about 0.07 in bands of 200 Hz.
    error = (found - expected)[4:].reshape(-1, 4).mean(axis=1)
    print(np.sqrt(np.mean(error**2)))
    assert found[2] > 0.8
    assert np.sqrt(np.mean(error**2)) < 0.15


def echo_density(samples):
    """Abel and Huang (2006): 1 for Gaussian noise, in windows of 20 ms."""
    windows = samples[: len(samples) // 960 * 960].reshape(-1, 960)
    return (np.abs(windows) > windows.std(axis=1, keepdims=True)).mean(axis=1) / erfc(0.5**0.5)


def test_the_tail_is_as_dense_and_as_flat_as_noise(studio):
    samples = late(studio, "stereo", decay_seconds=2)[: 2 * RATE, 0]
    density = echo_density(samples)
    sparse = echo_density(late(studio, "stereo", decay_seconds=2, diffusion=0)[:RATE, 0])
    level = (samples * 10 ** (1.5 * np.arange(2 * RATE) / RATE))[RATE // 4 :]
    flatness = []
    for start in range(0, len(level) - 16384, 16384):
        power = np.abs(np.fft.rfft(level[start : start + 16384] * np.hanning(16384))[30:5000]) ** 2
        flatness.append(np.exp(np.log(power).mean()) / power.mean())
    print(np.round(density[:10], 2), np.round(sparse[:10], 2), flatness)
    assert density[5:].min() > 0.85
    assert sparse[3] < 0.5 * density[3]
    # The periodogram of noise has exp(-0.5772) = 0.56, and ringing modes lower it.
    assert min(flatness) > 0.5


def test_distance_lowers_the_direct_sound_and_leaves_the_reverb(studio):
    def energies_db(keys, room=""):
        response = studio.render(f"[room]\n{room}\n{OBJECT}{keys}", "quad").astype(float) ** 2
        return 10 * np.log10([response[:300].sum(), response[2400:].sum()])

    near, far = energies_db(""), "position = { distance = 10 }"
    np.testing.assert_allclose(energies_db(far) - near, [-20, 0], atol=0.01)
    np.testing.assert_allclose(energies_db(far, "roll_off = 0.5") - near, [-20, -10], atol=0.01)
    np.testing.assert_allclose(energies_db("room_db = -6") - near, [0, -6], atol=0.01)
    obstructed, occluded = (
        energies_db(f"{key} = 1") - near for key in ["obstruction", "occlusion"]
    )
    assert obstructed[0] < -15 and abs(obstructed[1]) < 0.01 and occluded.max() < -15


def test_reflections_and_reverb_begin_at_their_delays(studio):
    room = '[room]\npreset = "quarry"\nreflections_delay_ms = 20\nreverb_delay_ms = 30\n'
    for keys, onset_ms in [("reflections_db = 0\n", 20), ("", 50)]:
        response = np.abs(studio.render(room + keys + OBJECT, "7.1.4")[1:]).max(axis=1)
        assert 0 <= (np.flatnonzero(response)[0] + 1) / 48 - onset_ms < 1


@pytest.mark.parametrize(
    ("scene", "hertz"),
    [
        ("path = [{ time = 0, y = 50 }, { time = 1, y = 15.7 }]", 488.9),
        ("position = { y = 50 }\n[listener]\npath = [{ time = 0 }, { time = 1, y = 34.3 }]", 484),
    ],
)
@pytest.mark.parametrize("output", ["mono", "headphones", "ring:16:2 --renderer wfs"])
def test_doppler_is_counted_once_by_every_renderer(studio, scene, hertz, output):
    studio.source(sine(440, RATE))
    heard = studio.render(OBJECT + "doppler = true\n" + scene, *output.split())[:, 0]
    spectrum = np.abs(np.fft.rfft(heard[14_400:43_200] * np.hanning(28_800), 20 * RATE))
    assert spectrum.argmax() / 20 == pytest.approx(hertz, abs=0.1)


def test_the_travel_delay_follows_the_speed_of_sound_and_is_rendered_to_its_end(studio):
    scene = f"speed_of_sound = 100\n{OBJECT}doppler = true\nposition = {{ distance = 50 }}"
    heard = studio.render(scene, "mono")[:, 0]
    assert (np.flatnonzero(heard), heard.max()) == ([RATE // 2], pytest.approx(1 / 50))


def test_a_path_turns_the_cone(studio):
    studio.source(np.ones(RATE) / 2)
    keys = "cone = { inner = 90, outer = 180, gain_db = -20 }\n"
    keys += "path = [{ time = 0.2, yaw = 180 }, { time = 0.6, yaw = 720 }]"
    heard = studio.render(OBJECT + keys, "mono")[:, 0]
    np.testing.assert_allclose(heard[[9000, 47_000]], [0.5, 0.05], rtol=0.03)


def test_blocks_and_subsets_of_speakers_do_not_change_the_sound(studio):
    studio.source(noise(9600))
    scene = '[air]\n[room]\npreset = "room"\n[shoebox]\norder = 1\n' + OBJECT
    scene += "start = 0.0123\ndoppler = true\npath = [{ time = 0, x = -3 }, { time = 1, y = 4 }]"
    whole = studio.render(scene, "7.1.4")
    np.testing.assert_allclose(studio.render(scene, "7.1.4", "--block", 53), whole, atol=1e-6)
    assert np.array_equal(studio.render(scene, "7.1.4", "--speakers", "5-8"), whole[:, 4:8])


@pytest.mark.parametrize(
    ("scene", "line", "words"),
    [
        ('[room]\npreset = "concert hal"', 2, "did you mean `concert_hall`"),
        ("[room]\n\ndecay_seconds = 50", 3, "from 0.1 to 20 s"),
        ("[air]\nhumidty = 5", 2, "did you mean `humidity`"),
        ("speed_of_sound = nan", 1, "from 10 to 5000"),
        ('[shoebox]\nfloor = "carpit"', 2, "did you mean `carpet`"),
        ("[shoebox]\nleft = [0.1, 0.2]", 2, "2 coefficients, not 6"),
        ("[shoebox]\nmaterial = 30", 2, "from 0 to 1"),
        ("[shoebox]\nx = 20", 1, "outside the shoebox"),
        ("[[wall]]\nx1 = 1\ny1 = 1\nx2 = 1\ny2 = 1", 4, "no length"),
        (OBJECT + "cone = { outer = 90 }", 3, "inside the inner one"),
        (OBJECT + "occlusion = 2", 3, "from 0 to 1"),
        (OBJECT + "doppler = true\nposition = { y = 1e5 }", 3, "more than 60 seconds"),
    ],
)
def test_a_mistake_is_explained_at_its_line(studio, scene, line, words):
    done = studio.attempt(scene + "\n" + OBJECT)
    assert done.returncode == 1 and words in done.stderr, done.stderr
    assert re.search(rf"scene.toml:{line}\b", done.stderr), done.stderr


def test_the_example_scene_is_audible_and_does_not_clip(studio):
    scene = ROOT / "assets/scenes/street/scene.toml"
    heard = studio.result(studio.run("render", scene, "-o", studio.output))
    print(np.abs(heard).max(), np.abs(heard[: 12 * RATE]).reshape(12, -1).max(axis=1))
    assert 0.1 < np.abs(heard).max() < 1


def test_with_wfs_the_room_follows_the_direct_sound(studio):
    scene = "[room]\nreflections_db = 10\nreflections_delay_ms = 20\n"
    source = OBJECT + "position = { distance = 12 }"
    dry = studio.render("duration = 0.2\n" + source, "ring:16:2", "--renderer", "wfs")
    wet = studio.render("duration = 0.2\n" + scene + source, "ring:16:2", "--renderer", "wfs")
    onsets = [np.flatnonzero(np.abs(it).max(axis=1) > 1e-3)[0] for it in (dry, wet - dry)]
    assert (onsets[1] - onsets[0]) / 48 == pytest.approx(20, abs=1)
