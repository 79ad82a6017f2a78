"""Other programs' layout files, against readers written from each format's description."""

import json
import subprocess
import tomllib
from xml.etree import ElementTree

import numpy as np
import pytest
from ear.core.geom import cart
from ear.core.layout import load_speakers


def numbers(element, *names):
    return np.array([float(element.get(name)) for name in names])


def iem(path):
    root = json.loads(path.read_text())
    for it in root["LoudspeakerLayout"]["Loudspeakers"]:
        place = cart(it["Azimuth"], it["Elevation"], it["Radius"])
        yield (0, "imaginary", place) if it["IsImaginary"] else (it["Channel"], "main", place)
    if "SubwooferChannel" in root.get("Decoder", {}):
        yield root["Decoder"]["SubwooferChannel"], "sub", np.zeros(3)


def ear(path):
    for it in load_speakers(path.read_text()):
        role = "lfe" if it.names[0].startswith("LFE") else "main"
        yield it.channel + 1, role, it.polar_position.as_cartesian_array()


def wonder(path):
    places = [
        place
        for it in ElementTree.parse(path).getroot()
        for place in np.linspace(
            numbers(it, "startx", "starty", "startz"),
            numbers(it, "endx", "endy", "endz"),
            int(it.get("numspeak")),
        )
    ]
    return [(index + 1, "main", place) for index, place in enumerate(places)]


def ssr(path):
    """With positions as complex numbers, whose real axis is the front."""

    def at(element):
        return 0 if element is None else complex(*numbers(element.find("position"), "x", "y"))

    channel = 0
    for it in ElementTree.parse(path).find("reproduction_setup"):
        count = int(it.get("number", 1))
        steps = np.arange(count) / (1 if it.find("last") is None else count - 1)
        end = it.find("second") if it.find("last") is None else it.find("last")
        if it.tag == "skip":
            places = []
            channel += count
        elif it.tag == "linear_array":
            places = at(it.find("first")) + steps * (at(end) - at(it.find("first")))
        elif it.tag == "circular_array":
            angle = 360 / count if end is None else float(end.find("angle").get("azimuth"))
            centre = at(it.find("center"))
            places = centre + (at(it.find("first")) - centre) * 1j ** (steps * angle / 90)
        else:
            places = [at(it)]
        for place in places:
            channel += 1
            role = "sub" if it.get("model") == "subwoofer" else "main"
            yield channel, role, [-place.imag, place.real, 0]


def spatgris(path):
    def triple(element):
        return np.array(json.loads("[" + element.get("CARTESIAN_POSITION")[1:-1] + "]"))

    for parent in ElementTree.parse(path).iter():
        for it in parent:
            role = "sub" if "1" in (it.get("DirectOut"), it.get("DIRECT_OUT_ONLY")) else "main"
            if it.tag == "Speaker":
                azimuth, zenith, radius = numbers(it, "Azimuth", "Zenith", "Radius")
                yield int(it.get("OutputPatch")), role, cart(-azimuth, zenith, radius)
            elif it.tag == "SPEAKER":
                yield int(it.get("SPEAKER_PATCH_ID")), role, triple(parent) + triple(it)
            elif it.tag.removeprefix("SPEAKER_").isdigit():
                yield int(it.tag[8:]), role, numbers(it.find("POSITION"), "X", "Y", "Z")


def layout(periphon, *arguments):
    return subprocess.run([periphon, "layout", *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("reader", [iem, ear, wonder, ssr, spatgris])
def test_public_layouts_are_read_and_converted(periphon, corpus, tmp_path, reader):
    paths = [p for p in (corpus / "layouts").glob(f"{reader.__name__}_*") if "NHK" not in p.name]
    assert paths
    for path in paths:
        expected = sorted(reader(path), key=lambda it: (it[0] == 0, it[0]))
        copies = [tmp_path / f"copy.{extension}" for extension in ("toml", "json", "csv")]
        assert all(layout(periphon, "convert", path, "-o", it).returncode == 0 for it in copies)
        for file in [path, *copies]:
            done = layout(periphon, "show", file, "--json")
            assert (done.returncode, done.stderr) == (0, "")
            speakers = json.loads(done.stdout)["speakers"]
            assert [(it["channel"], it["role"]) for it in speakers] == [it[:2] for it in expected]
            places = [[it[axis] for axis in "xyz"] for it in speakers]
            np.testing.assert_allclose(places, [it[2] for it in expected], atol=1e-6)


def test_a_decoder_without_positions_says_so(periphon, corpus):
    done = layout(periphon, "show", corpus / "layouts/iem_22_2_NHK.json")
    assert done.returncode == 1
    assert "iem_22_2_NHK.json" in done.stderr and "decoder matrix" in done.stderr


def test_gains_become_chains(periphon, corpus, tmp_path):
    source, copy = corpus / "layouts/ear_bbc_listening_room.yaml", tmp_path / "room.toml"
    layout(periphon, "convert", source, "-o", copy)
    chains = [it.get("chain", []) for it in tomllib.loads(copy.read_text())["speaker"]]
    assert chains[:32] == [[]] * 32
    assert [chain[0]["db"] for chain in chains[32:]] == pytest.approx([-10, -10], abs=1e-4)


def test_several_files_join_in_the_order_given(periphon, corpus):
    paths = sorted((corpus / "layouts").glob("wonder_*"))
    speakers = json.loads(layout(periphon, "show", *paths, "--json").stdout)["speakers"]
    assert [it["channel"] for it in speakers] == list(range(1, 19))
    expected = [place for path in paths for _, _, place in wonder(path)]
    np.testing.assert_allclose([[it[axis] for axis in "xyz"] for it in speakers], expected)
