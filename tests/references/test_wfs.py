"""Wave field synthesis through `periphon render`, against the sfs package and plain acoustics."""

import json
import subprocess

import numpy as np
import pytest
import sfs
import soundfile

RATE, SPEED, START = 48_000, 343.0, 2400
PLAIN = "wfs = { prefilter = false, taper = 0.0 }"


class Room:
    """Renders an impulse on a layout."""

    def __init__(self, command, folder):
        self.command, self.folder = command, folder
        soundfile.write(folder / "impulse.wav", np.eye(1, START + 1, START)[0], RATE, "FLOAT")

    def run(self, *arguments):
        line = [self.command, *arguments]
        done = subprocess.run(line, capture_output=True, text=True, cwd=self.folder, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def speakers(self, layout):
        listed = json.loads(self.run("layout", "show", layout, "--json"))["speakers"]
        places = np.array([[it["x"], it["y"], it["z"]] for it in listed])
        if layout.startswith("ring"):
            return places, -places / np.linalg.norm(places, axis=1, keepdims=True)
        return places, np.tile([0.0, -1.0, 0.0], (len(places), 1))

    def responses(self, layout, source, keys="", output=PLAIN):
        (self.folder / "scene.toml").write_text(f"""duration = 0.3
            [output]
            layout = "{layout}"
            renderer = "wfs"
            {output}
            [[object]]
            file = "impulse.wav"
            position = {{ x = {source[0]}, y = {source[1]} }}
            {keys}""")
        self.run("render", "scene.toml", "-o", "out.wav")
        return soundfile.read(self.folder / "out.wav")[0]

    def drives(self, *arguments):
        """Each speaker's delay in samples, from its phase, and its weight at 1 kHz."""
        responses = self.responses(*arguments)
        peaks = np.abs(responses).argmax(axis=0)
        times = np.arange(len(responses))[:, None] - peaks
        tones = (responses * np.exp(-2j * np.pi * 1000 / RATE * times)).sum(axis=0)
        return peaks - START - np.angle(tones) * RATE / (2 * np.pi * 1000), np.abs(tones)


@pytest.fixture
def room(periphon, tmp_path):
    return Room(periphon, tmp_path)


def assert_agree(found, reference):
    (delays, weights), (seconds, expected, selection, _) = found, reference
    expected = np.abs(expected) * selection
    playing = expected > 1e-4 * expected.max()
    assert playing.sum() > 5 and (weights[~selection] < 1e-4 * weights.max()).all()
    late = np.abs(delays - seconds * RATE)[playing].max()
    uneven = np.ptp(20 * np.log10(weights[playing] / expected[playing]))
    print(f"{late:.4f} samples, {uneven:.4f} dB")
    assert late < 0.1 and uneven < 0.2


@pytest.mark.parametrize("layout", ["ring:56:1.5", "line:32:0.15"])
@pytest.mark.parametrize("source", [(0.3, 2.5, 0), (-2, 4, 0), (20, 60, 0)])
def test_point_sources_and_plane_waves(room, layout, source):
    places, normals = room.speakers(layout)
    found = room.drives(layout, source)
    assert_agree(found, sfs.td.wfs.point_25d(places, normals, source, c=SPEED))
    # The weight is absolute too.
    way, to_seat = places - source, np.linalg.norm(places, axis=1)
    r = np.linalg.norm(way, axis=1)
    cosine = np.maximum((way * normals).sum(axis=1) / r, 0)
    np.testing.assert_allclose(found[1], np.sqrt(to_seat / (to_seat + r) / r) * cosine, atol=2e-3)
    plane = sfs.td.wfs.plane_25d(places, normals, -np.array(source), c=SPEED)
    assert_agree(room.drives(layout, source, "wave.plane = true"), plane)


@pytest.mark.parametrize("layout", ["ring:56:1.5", "line:32:0.15"])
@pytest.mark.parametrize("source", [(0.1, 1, 0), (-0.6, 0.35, 0)])
def test_focused_sources(room, layout, source):
    places, normals = room.speakers(layout)
    turned = np.radians(151)
    for keys, aim in [
        ("", -np.array(source)),
        ('wave = { aim = "angle", angle = 151 }', [-np.sin(turned), np.cos(turned), 0]),
    ]:
        reference = sfs.td.wfs.focused_25d(places, normals, source, aim, c=SPEED)
        assert_agree(room.drives(layout, source, keys), reference)


def at_centre(room, layout, source, keys, hertz):
    """The pressure of monopoles, in units of what the nearest speaker alone gives there."""
    distances = np.linalg.norm(room.speakers(layout)[0], axis=1)
    responses = room.responses(layout, source, keys, output="")
    spectra = np.exp(-2j * np.pi * np.outer(hertz, np.arange(len(responses))) / RATE) @ responses
    paths = np.exp(-2j * np.pi * np.outer(hertz, distances) / SPEED) * distances.min() / distances
    return (spectra * paths).sum(axis=1)


@pytest.mark.parametrize("layout", ["ring:128:3", "line:64:0.125"])
@pytest.mark.parametrize(
    ("distance", "keys", "most_db"), [(5, "", 2), (5, "wave.plane = true", 2), (1, "", 4)]
)
def test_the_sum_is_flat_and_at_the_level_of_the_distance_law(
    room, layout, distance, keys, most_db
):
    pressure = at_centre(room, layout, (0, distance), keys, np.geomspace(200, 800, 13))
    levels = 20 * np.log10(np.abs(pressure) * distance)
    print(f"{levels.min():.1f} to {levels.max():.1f} dB")
    assert np.abs(levels).max() < most_db


def test_the_prefilter_rises_by_3_db_an_octave_up_to_the_aliasing_frequency(room):
    response = room.responses("line:128:0.05", (0, 4), output="")[:, 64]
    hertz = np.array([125, 250, 500, 1000, 8000, 16000])
    spectrum = np.exp(-2j * np.pi * np.outer(hertz, np.arange(len(response))) / RATE) @ response
    rises = np.diff(20 * np.log10(np.abs(spectrum)))
    assert np.abs(rises[:3] - 3).max() < 0.3 and abs(rises[4]) < 0.5, rises


def test_a_taper_fades_the_ends_of_a_line_and_nothing_of_a_ring(room):
    for layout, ends_fade in [("line:32:0.15", True), ("ring:32:1.5", False)]:
        plain = room.drives(layout, (0, 4))[1]
        tapered = room.drives(layout, (0, 4), "", "wfs.prefilter = false")[1]
        ratio = tapered[plain > 0] / plain[plain > 0]
        assert np.allclose(ratio[len(ratio) // 2], 1, atol=1e-4)
        assert (ratio[[0, -1]] < 0.2).all() if ends_fade else np.allclose(ratio, 1, atol=1e-4)


@pytest.mark.parametrize("source", [(0, 6, 0), (0, 1, 0)])
def test_fills_play_as_the_wave_passes_them(room, source):
    places = [((index - 7.5) * 0.2, 2, 0) for index in range(16)] + [(1, -3, 0), (-1, -6, 2.5)]
    speaker = "[[speaker]]\nposition = {{ x = {}, y = {}, z = {} }}\nnormal = {{ x = 0, y = -1 }}\n"
    (room.folder / "theatre.toml").write_text("".join(speaker.format(*it) for it in places))
    delays, weights = room.drives("theatre.toml", source)
    expected = np.linalg.norm(np.array(places) - source, axis=1) / SPEED * RATE
    expected[:16] *= 1 if source[1] > 2 else -1
    assert weights.min() > 0.01 and np.abs(delays - expected).max() < 0.1
