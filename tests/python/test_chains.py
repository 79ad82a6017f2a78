"""Chains and the speaker stage in files, against SciPy's filters and geometry."""

import numpy as np
import pytest
import soundfile
from scipy import signal
from studio import OBJECT, RATE, noise

RING = [(0, 2.0), (120, 3.0), (-120, 2.5)]


def entry(table, kind, keys=""):
    return f'[[{table}]]\ntype = "{kind}"\n' + keys.replace(", ", "\n") + "\n"


def attempt(studio, chain, *flags):
    (studio.folder / "chain.toml").write_text(chain)
    source, path = studio.folder / "in.wav", studio.folder / "chain.toml"
    return studio.run("process", source, "--chain", path, "-o", studio.output, *flags)


def room(studio, chains=("", "", ""), more=""):
    """Writes a layout in a folder of its own."""
    path = studio.folder / "room/room.toml"
    path.parent.mkdir(exist_ok=True)
    speaker = "[[speaker]]\nposition = {{ azimuth = {}, distance = {} }}\n"
    path.write_text(
        "".join(speaker.format(*at) + it for at, it in zip(RING, chains, strict=True)) + more
    )
    return path


def on_every_speaker():
    return "".join(f"{OBJECT}position = {{ azimuth = {azimuth} }}\n" for azimuth, _ in RING)


@pytest.mark.parametrize("rate", [44_100, 192_000])
@pytest.mark.parametrize(("kind", "hertz"), [("lowpass", 3000), ("highpass", 20)])
def test_butterworth_filters_are_scipys_and_ring_out(studio, rate, kind, hertz):
    source = noise(3000, 3)
    studio.source(source, rate)
    output = studio.result(attempt(studio, entry("chain", kind, f"hz = {hertz}, order = 5")))
    sections = signal.butter(5, hertz, kind, fs=rate, output="sos")
    expected = signal.sosfilt(sections, np.pad(source, ((0, 2 * rate), (0, 0))), axis=0)
    assert np.abs(output - expected[: len(output)]).max() < 1e-6
    assert np.abs(expected[len(output) :]).max() < 1e-7


def test_process_removes_latency_and_keeps_the_tail(studio):
    source, taps = noise(9000, 2), noise(301, 2) / 50
    taps[150] = 0.5
    studio.source(source)
    soundfile.write(studio.folder / "taps.wav", taps, RATE, "FLOAT")
    fir = entry("chain", "fir", 'file = "taps.wav", centred = true')
    chain = fir + entry("chain", "limiter") + entry("chain", "delay", "ms = 12.5")
    expected = np.pad(signal.fftconvolve(source, taps, axes=0), ((450, 0), (0, 0)))
    assert np.abs(studio.result(attempt(studio, chain)) - expected).max() < 1e-6
    assert len(studio.result(attempt(studio, chain, "--tail", 0))) == 9000


def test_a_tail_without_end_is_cut_with_a_warning(studio):
    studio.source(noise(800), 8000)
    done = attempt(studio, entry("chain", "peak", "hz = 5, q = 50, db = 20"))
    assert len(studio.result(done)) == 800 + 60 * 8000
    assert "--tail" in done.stderr


@pytest.mark.parametrize(
    ("kind", "keys", "line", "words"),
    [
        ("lowpas", "", 4, "did you mean `lowpass`?"),
        ("peak", "hz = 100, bypas = true", 6, "did you mean `bypass`?"),
        ("peak", 'hz = "1k"', 5, "expected a number"),
        ("peak", "db = 1, q = 0", 6, "from 0.05 to 50"),
        ("lowpass", 'family = "linkwitz"', 5, "did you mean `linkwitz-riley`?"),
        ("lowpass", 'family = "linkwitz-riley", order = 3', 6, "give 2, 4, 6 or 8"),
        ("fir", 'file = "absent.wav"', 5, "there is no such file"),
    ],
)
def test_a_mistake_is_shown_at_its_line_in_every_kind_of_file(studio, kind, keys, line, words):
    def chain(table):
        return f'[[{table}]]\ntype = "gain"\n' + entry(table, kind, keys)

    layout = room(studio, ["", chain("speaker.chain"), ""])
    for done, place in [
        (attempt(studio, chain("chain")), f"chain.toml:{line}:"),
        (studio.attempt(2 * OBJECT + chain("object.chain")), f"scene.toml:{line + 4}:"),
        (studio.attempt(OBJECT, "--layout", layout), f"room.toml:{line + 4}:"),
    ]:
        assert done.returncode == 1
        assert place in done.stderr and words in done.stderr, done.stderr


def test_chains_play_in_step_and_survive_conversion(studio):
    chains = [
        entry("speaker.chain", "limiter"),
        entry("speaker.chain", "polarity") + entry("speaker.chain", "delay", "metres = 3.43"),
        entry("speaker.chain", "fir", 'file = "taps.wav"'),
    ]
    layout = room(studio, chains)
    soundfile.write(layout.parent / "taps.wav", [0.0, 0.5], RATE, "FLOAT")
    scene = "[output]\ngain_db = -20\n" + on_every_speaker()
    scene += entry("object.chain", "limiter") + entry("object.chain", "delay", "ms = 12.5")
    output = studio.render(scene, layout)
    for channel, (gain, delay) in enumerate([(0.1, 0), (-0.1, 480), (0.05, 601)]):
        expected = np.pad(gain * noise(4800)[:, 0], (delay, len(output) - 4800 - delay))
        assert np.abs(output[:, channel] - expected).max() < 1e-6
    copy = studio.folder / "copy.toml"
    assert studio.run("layout", "convert", layout, "-o", copy).returncode == 0
    assert 'file = "room' in copy.read_text() or "file = 'room" in copy.read_text()
    part = studio.render(scene, copy, "--speakers", "3,1", "--block", 33)
    assert np.array_equal(part, output[:, [2, 0]])


def test_alignment_follows_the_seat(studio):
    source = np.zeros(RATE + 1)
    source[[0, RATE]] = 1
    studio.source(source)
    path = "[{ time = 0.1, x = 0, y = 0 }, { time = 0.2, x = 0.5, y = -0.3 }]"
    scene = f"[output]\nalignment = true\n[seat]\npath = {path}\n{on_every_speaker()}"
    output = studio.render("duration = 1.1\n" + scene, room(studio))
    places = np.array([1j * distance * np.exp(1j * np.radians(it)) for it, distance in RING])
    for start, seat in [(0, 0), (RATE, 0.5 - 0.3j)]:
        distances, piece = np.abs(places - seat), output[start:][:1000]
        assert (
            np.abs(piece.argmax(axis=0) - (distances.max() - distances) / 343 * RATE).max() < 0.51
        )
        if start:
            output_around = output[start - 50 :][:1000]
            assert np.allclose(output_around.sum(axis=0) / distances, 10 ** (-3 / 20) / 3, 1e-3)


def test_bass_goes_to_every_subwoofer_and_sums_flat(studio):
    studio.source([1.0])
    subs = "".join(f'[[speaker]]\nrole = "sub"\nposition = {{ x = {x}, y = 2 }}\n' for x in (-1, 1))
    scene = f"[output]\nbass_management = {{ hz = 100 }}\n{OBJECT}"
    spectra = np.fft.rfft(studio.render(scene, room(studio, more=subs)), RATE, axis=0)
    assert np.abs(20 * np.log10(np.abs(spectra.sum(axis=1)))).max() < 0.001
    assert np.allclose(np.abs(spectra[100]), [0.5, 0, 0, 0.25, 0.25], atol=1e-4)
    transaural = '[output]\nlayout = "stereo"\nrenderer = "transaural"\nalignment = true\n'
    assert "scene.toml:4:" in studio.attempt(transaural + OBJECT).stderr
    done = studio.attempt(scene, "--layout", "stereo")
    assert "scene.toml:2:" in done.stderr and "has no subwoofer" in done.stderr


def test_headphones_get_their_filter_and_not_the_speakers_chains(studio):
    soundfile.write(studio.folder / "eq.wav", [[0.5, -0.25]], RATE, "FLOAT")
    scene = '[output]\nmonitor = "headphones"\n{}\n' + OBJECT
    plain = studio.render(scene.format(""), room(studio))
    layout = room(studio, [entry("speaker.chain", "gain", "db = -40")] * 3)
    filtered = studio.render(scene.format('headphone_eq = "eq.wav"'), layout)
    assert np.abs(plain).max() > 0.05
    assert np.abs(filtered - plain * [0.5, -0.25]).max() < 1e-6


def test_each_side_of_a_stereo_object_gets_its_side_of_a_filter(studio):
    studio.source(noise(500, 2))
    soundfile.write(studio.folder / "taps.wav", [[0.5, -0.25]], RATE, "FLOAT")
    output = studio.render(OBJECT + entry("object.chain", "fir", 'file = "taps.wav"'), "stereo")
    assert np.abs(output - noise(500, 2) * [0.5, -0.25]).max() < 1e-6
