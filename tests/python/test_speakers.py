"""Some of a layout's channels, rendered alone, and the hosts that a layout file gives them to."""

import numpy as np
import pytest
from serving import noise, write

RING = "".join(
    f"[[speaker]]\nposition = {{ azimuth = {30 * index}, distance = {2 + index % 2 / 10} }}\n"
    f"chain = [{{ type = 'highpass', hz = {40 + index} }}, {{ type = 'limiter' }}]\n"
    for index in range(12)
)
LAYOUT = RING + "[[speaker]]\nrole = 'sub'\nposition = { y = 1 }\n"
SCENE = """
[room]
enabled = true
decay_seconds = 0.15
[shoebox]
enabled = true
[[object]]
file = "noise.wav"
doppler = true
spread = 40
path = [{ time = 0, x = -3, y = 2 }, { time = 0.1, x = 1, y = -1 }]
[[object]]
file = "noise.wav"
start = 0.6
position = { azimuth = 100, distance = 3 }
[[object]]
file = "field.wav"
bed = "ambix1"
"""


@pytest.mark.parametrize(
    "output",
    [
        "renderer = 'vbap'",
        "renderer = 'vbap'\nbass_management.enabled = true",
        "renderer = 'vbap'\nmonitor = 'headphones'",
        "renderer = 'dbap'\nalignment = { delay = true, gain = true }",
        "renderer = 'ambisonic'",
        "renderer = 'wfs'",
        "renderer = 'wfs'\nbass_management.enabled = true",
        "renderer = 'wfs'\nmonitor = 'stereo'",
        "renderer = 'binaural'",
        "renderer = 'transaural'",
    ],
)
def test_some_speakers_equal_those_of_the_whole_render_to_the_bit(studio, output):
    write(studio.folder / "noise.wav", noise(4800))
    write(studio.folder / "field.wav", noise(2400, 2, 4))
    (studio.folder / "ring.toml").write_text(LAYOUT)
    scene = f"[output]\nlayout = 'ring.toml'\n{output}\n{SCENE}"

    def render(*flags):
        return studio.result(studio.attempt(scene, *flags)).T

    whole = render()
    for part in [[1], [0]] if len(whole) == 2 else [[1], [12, 0], list(range(2, 12))]:
        chosen = render("--speakers", ",".join(str(it + 1) for it in part))
        assert np.array_equal(chosen, whole[part])
    # Between the sounds there is only the room.
    assert np.abs(whole[1, 9600:14_400]).max() > 1e-6


def test_hosts_are_kept_when_a_layout_is_converted_and_faults_are_shown(studio):
    def convert(hosts, name="out.toml"):
        (studio.folder / "in.toml").write_text(f"[hosts]\n{hosts}\n{LAYOUT}")
        return studio.run("layout", "convert", "in.toml", "-o", name, cwd=studio.folder)

    assert convert("North = '4, 1-3,9'\n'10.0.0.2' = 13").returncode == 0
    assert '"10.0.0.2" = "13"\n"North" = "1-4,9"' in (studio.folder / "out.toml").read_text()
    assert "cannot hold the host" in convert("a = '1'", "out.csv").stderr
    for hosts, cause in [
        ("a = '1-4'\nb = '4-8'", "channel 4 belongs to `a` as well"),
        ("a = '14-20'", "no speaker is on channel 14"),
        ("a = '8-1'", "write the lower channel first"),
    ]:
        done = convert(hosts)
        assert done.returncode == 1 and cause in done.stderr and "in.toml:" in done.stderr
