"""`periphon layout`, and layout files."""

import json
import subprocess

import numpy as np
import pytest
import soundfile

ROOM = """name = "Bühne"
[[speaker]]
name = 'right "舞台"'
channel = 4
position = { x = 2, y = 2 }
normal = { x = -1 }
[[speaker]]
role = "LFE"
position = { azimuth = 180 }
[[speaker]]
role = "imaginary"
position = { elevation = -90 }
[[speaker]]
name = "left"
channel = 1
position = { azimuth = 90, distance = 3 }
"""
SPEAKER = "[[speaker]]\nposition = { azimuth = 30 }\n"


@pytest.fixture
def run(periphon, tmp_path):
    def command(*arguments):
        line = [periphon, *arguments]
        return subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=False)

    return command


@pytest.fixture
def show(run):
    def speakers(layout):
        done = run("layout", "show", layout, "--json")
        assert done.returncode == 0, done.stderr
        keys = ["channel", "name", "role", "x", "y", "z"]
        return [[speaker[key] for key in keys] for speaker in json.loads(done.stdout)["speakers"]]

    return speakers


def test_every_listed_layout_shows_as_many_channels(run, show):
    rows = [line.split() for line in run("layout", "list").stdout.splitlines()[1:]]
    channels = {row[0]: int(row[1]) for row in rows if ":" not in row[0]}
    assert {"headphones": 2, "7.1.4": 12, "22.2": 24, "ambix7": 64}.items() <= channels.items()
    for name, count in channels.items():
        assert [speaker[0] for speaker in show(name)] == list(range(1, count + 1))


def test_rings_and_lines_have_the_stated_order(show):
    assert [s[3:] for s in show("ring:4:2")] == [[0, 2, 0], [-2, 0, 0], [0, -2, 0], [2, 0, 0]]
    assert [s[3:] for s in show("line:3:0.5")] == [[-0.5, 2, 0], [0, 2, 0], [0.5, 2, 0]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_whatever_its_name_and_encoding(tmp_path, show, encoding):
    (tmp_path / "my room").write_text(ROOM, encoding=encoding, newline="\r\n")
    assert show("my room") == [
        [1, "left", "main", -3, 0, 0],
        [4, 'right "舞台"', "main", 2, 2, 0],
        [5, "5", "lfe", 0, -1, 0],
        [0, "imaginary", "imaginary", 0, 0, -1],
    ]


@pytest.mark.parametrize("layout", ["room.toml", "22.2", "line:8:0.2"])
def test_a_converted_layout_is_the_same_layout(tmp_path, run, show, layout):
    (tmp_path / "room.toml").write_text(ROOM, encoding="utf-8")
    assert run("layout", "convert", layout, "-o", "copy.toml").returncode == 0
    for copy, original in zip(show("copy.toml"), show(layout), strict=True):
        assert copy == pytest.approx(original, abs=1e-9)
    assert ("normal" in (tmp_path / "copy.toml").read_text("utf-8")) == (layout != "22.2")


def test_a_scene_finds_its_layout_beside_it_and_keeps_the_gaps(tmp_path, run):
    folder = tmp_path / "show"
    (folder / "rooms").mkdir(parents=True)
    (folder / "rooms/room.toml").write_text(ROOM, encoding="utf-8")
    soundfile.write(folder / "in.wav", np.full(500, 0.5), 48_000)
    scene = "output.layout = 'rooms\\room.toml'\n[[object]]\nfile = 'in.wav'\n"
    (folder / "scene.toml").write_text(scene + "position.azimuth = -45")
    assert run("render", "show/scene.toml", "-o", "out.wav").returncode == 0
    output = soundfile.read(tmp_path / "out.wav")[0]
    np.testing.assert_allclose(output, np.tile([0, 0, 0, 0.5, 0], (500, 1)), atol=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ["empty"]),
        ("name = 'room'", ["[[speaker]]"]),
        ("[[speakers]]", ["bad.toml:1", "did you mean `speaker`"]),
        ("[[speaker]]\nname = 'a'", ["bad.toml:1", "`position` is missing"]),
        (SPEAKER + "role = 'subwoofer'", ["bad.toml:3", "did you mean `sub`"]),
        (SPEAKER + "channel = 0", ["count from 1"]),
        (SPEAKER + "channel = 1.5", ["bad.toml:3", "whole number"]),
        (SPEAKER + SPEAKER, ["bad.toml:3", "same place"]),
        (SPEAKER + "[[speaker]]\nposition.x = 1\nchannel = 1", ["bad.toml:3", "channel 1"]),
    ],
)
def test_a_mistake_in_a_file_is_named(tmp_path, run, text, words):
    (tmp_path / "bad.toml").write_text(text)
    done = run("layout", "show", "bad.toml")
    assert done.returncode == 1 and not done.stdout
    assert all(word in done.stderr for word in ["bad.toml", *words]), done.stderr


@pytest.mark.parametrize(
    ("name", "word"),
    [("sterio", "`stereo`"), ("ring:8", "ring:N:RADIUS"), ("a.toml", "no such file")],
)
def test_a_wrong_name_is_explained(run, name, word):
    done = run("layout", "show", name)
    assert done.returncode == 1 and name in done.stderr and word in done.stderr


def test_a_conversion_never_replaces_its_input(studio):
    (room := studio.folder / "room.toml").write_text(written := f"# Mine\n{SPEAKER}")
    done = studio.run("layout", "convert", room, "-o", room)
    assert done.returncode == 1 and "would replace an input" in done.stderr
    assert room.read_text() == written
