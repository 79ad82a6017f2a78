"""Speaker panning through `periphon render`, against the ITU-R BS.2127 reference renderer."""

import json
import subprocess

import numpy as np
import pytest
import soundfile
from ear.core import bs2051, point_source
from ear.core.geom import cart

ALIASES = {
    "stereo": "0+2+0",
    "5.1": "0+5+0",
    "5.1.2": "2+5+0",
    "5.1.4": "4+5+0",
    "7.1": "0+7+0",
    "7.1.4": "4+7+0",
    "22.2": "9+10+3",
}
TICK = 128


def directions():
    grid = [(a, e) for a in range(-180, 180, 15) for e in (-90, -60, -30, -15, 0, 15, 30, 45, 90)]
    random = np.random.default_rng(1)
    scattered = zip(
        random.uniform(-180, 180, 400),
        np.degrees(np.arcsin(random.uniform(-1, 1, 400))),
        strict=True,
    )
    return grid + list(scattered)


def rendered_gains(periphon, folder, layout, places):
    """Holds a constant signal at each place for three ticks, and reads the middle one."""
    soundfile.write(folder / "one.wav", np.ones(4 * TICK * len(places)), 48000, subtype="FLOAT")
    points = [
        f"{{ time = {(4 * index + tick) * TICK / 48000}, azimuth = {a}, elevation = {e} }}"
        for index, (a, e) in enumerate(places)
        for tick in (0, 3)
    ]
    scene = f'[[object]]\nfile = "one.wav"\npath = [{", ".join(points)}]\n'
    (folder / "scene.toml").write_text(scene)
    command = [periphon, "render", "scene.toml", "--layout", layout, "-o", "out.wav"]
    subprocess.run(command, cwd=folder, check=True)
    return soundfile.read(folder / "out.wav")[0][3 * TICK // 2 :: 4 * TICK]


@pytest.mark.parametrize("name", bs2051.layout_names)
def test_gains_equal_the_reference(periphon, tmp_path, name):
    layout, places = bs2051.get_layout(name), directions()
    reference = point_source.configure(layout.without_lfe)
    expected = np.zeros((len(places), len(layout.channels)))
    expected[:, ~layout.is_lfe] = [reference.handle(cart(a, e, 1)) for a, e in places]
    error = np.abs(rendered_gains(periphon, tmp_path, name, places) - expected).max()
    print(f"{name}: largest difference {error:.1e}")
    assert error < 1e-5


@pytest.mark.parametrize("name", [*bs2051.layout_names, *ALIASES])
def test_channels_are_those_of_the_standard(periphon, name):
    shown = subprocess.check_output([periphon, "layout", "show", name, "--json"])
    channels = bs2051.get_layout(ALIASES.get(name, name)).channels
    for speaker, channel in zip(json.loads(shown)["speakers"], channels, strict=True):
        assert [speaker[axis] for axis in "xyz"] == pytest.approx(channel.position, abs=1e-6)
        assert speaker["role"] == ("lfe" if channel.is_lfe else "main")
        assert name in ALIASES or speaker["name"] == channel.name
