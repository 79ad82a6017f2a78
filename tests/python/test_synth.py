"""`periphon process` with MIDI files, wavetable files and the synth's presets."""

import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

RATE = 48_000
PRESETS = sorted((Path(__file__).parents[2] / "assets/presets/synth").glob("*.toml"))
SINE = """
[[chain]]
type = "synth"
gain_db = 0
osc1 = { table = "sine" }
filter = { mode = "off" }
amp_envelope = { attack_ms = 0, release_ms = 10 }
"""


def midi_file(events):
    """Pairs of a time and a message, with 100 ticks to a beat and under 128 between two."""
    ticks = [0, *(tick for tick, _ in events)]
    track = (
        b"".join(bytes([t - s, *m]) for s, (t, m) in zip(ticks, events, strict=False))
        + b"\0\xff\x2f\0"
    )
    return (
        b"MThd"
        + struct.pack(">IHHH", 6, 0, 1, 100)
        + b"MTrk"
        + struct.pack(">I", len(track))
        + track
    )


NOTE = [(0, [0x90, 69, 127]), (100, [0x80, 69, 0])]


@pytest.fixture
def run(periphon, tmp_path):
    def run(song, chain, *options):
        if not isinstance(song, Path):
            (tmp_path / "song.mid").write_bytes(midi_file(song))
            song = "song.mid"
        if chain is not None:
            (tmp_path / "chain.toml").write_text(chain)
            options = ("--chain", "chain.toml", *options)
        command = [periphon, "process", song, "-o", "out.wav", "-q", *options]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    return run


@pytest.fixture
def play(run, tmp_path):
    def play(*arguments):
        result = run(*arguments)
        assert result.returncode == 0, result.stderr
        return soundfile.read(tmp_path / "out.wav", always_2d=True)[0].T

    return play


def test_notes_fall_on_the_samples_of_the_tempo_map(play):
    twice_as_fast = [0xFF, 0x51, 3, 0x03, 0xD0, 0x90]
    song = [(50, twice_as_fast), (151, [0x90, 69, 127]), (251, [0x90, 69, 0])]
    (output,) = play(song, SINE, "--layout", "mono")
    start = RATE // 4 + 101 * RATE // 400
    assert not output[:start].any() and len(output) == start + RATE // 4 + RATE // 100
    expected = np.sin(2 * np.pi * 440 / RATE * np.arange(RATE // 4))
    assert np.abs(output[start : start + RATE // 4] - expected).max() < 1e-4


def test_a_synced_lfo_follows_the_tempo_map(play):
    gate = SINE + 'lfo1 = { shape = "square", sync = "1/4", per_note = false }\n'
    gate += 'route1 = { source = "lfo1", target = "level", amount = 100 }\n'
    song = [(0, [0x90, 93, 127]), (100, [0xFF, 0x51, 3, 0x03, 0xD0, 0x90]), (200, [0x80, 93, 0])]
    (output,) = play(song, gate, "--layout", "mono")
    eighths = output[: 6 * 6000].reshape(6, 6000)[:, 300:-300]
    assert np.abs(eighths).max(axis=1).round(2).tolist() == [2, 2, 0, 0, 2, 0]


def test_entries_run_in_the_order_written_and_latency_is_removed(play):
    gain = '[[chain]]\ntype = "gain"\ndb = -20\n'
    limiter = '[[chain]]\ntype = "limiter"\n'
    before, after = (
        play(NOTE, chain)[:, :24_000] for chain in [gain + SINE, SINE + gain + limiter]
    )
    assert np.abs(before).max() == pytest.approx(0.5**0.5, abs=1e-3)
    assert np.abs(after - before / 10).max() < 1e-6


def test_voices_go_to_the_speakers_or_the_ears_on_their_side(play):
    left = SINE.replace("sine", "saw") + "space = { azimuth = 90 }\n"
    power = (play(NOTE, left, "--layout", "ring:4:1") ** 2).sum(axis=1)
    assert power[1] > 0.999 * power.sum()
    near, far = play(NOTE, left, "--layout", "headphones", "--sample-rate", "44100")
    assert (near**2).sum() > 2 * (far**2).sum()
    onsets = [np.argmax(np.abs(ear) > 0.1 * np.abs(ear).max()) for ear in (near, far)]
    assert 0.4e-3 < (onsets[1] - onsets[0]) / 44_100 < 0.9e-3


def test_channels_can_be_left_out_and_a_hanging_note_ends(play):
    song = [(0, [0xB9, 64, 127]), (0, [0x99, 69, 127]), (50, [0xB0, 1, 0])]
    output = play(song, None)
    assert np.abs(output).max() > 0.1 and np.abs(output[:, -10:]).max() < 1e-4
    assert not play(song, None, "--midi-channels", "1-9,11-16").any()


@pytest.mark.parametrize(
    ("chain", "options", "words"),
    [
        ('[[chain]]\ntype = "gain"', [], "no synth"),
        (SINE + 'osc2 = { file = "lost.wt" }', [], "lost.wt"),
        (SINE + 'osc2 = { tabel = "saw" }', [], "`table`"),
        (SINE + "osc2 = { unison = 9 }", [], "from 1 to 8"),
        (SINE + 'cc = { "filter.cutoff" = 74 }', [], "`filter.cutoff_hz`"),
        (SINE, ["--midi-channels", "17"], "16 channels"),
    ],
)
def test_mistakes_are_named(run, tmp_path, chain, options, words):
    result = run(NOTE, chain, *options)
    assert result.returncode == 1 and words in result.stderr, result.stderr
    assert not (tmp_path / "out.wav").exists()


@pytest.mark.parametrize("preset", PRESETS, ids=lambda path: path.stem)
def test_a_preset_plays_a_chord_at_a_usable_level(play, preset):
    chord = [(0, [0x90, key, 100]) for key in (48, 60, 64, 67)]
    output = play([*chord, (127, [0xB0, 1, 0]), (254, [0xB0, 123, 0])], preset.read_text())
    assert -22 < 20 * np.log10(np.abs(output).max()) < -1
    assert np.abs(output[:, -10:]).max() < 1e-4


def first_cycle(path):
    if path.suffix == ".wav":
        return soundfile.read(path)[0][:2048]
    (length,) = struct.unpack_from("<I", path.read_bytes(), 4)
    return np.frombuffer(path.read_bytes(), "<i2", length, 12) / 16_384


def test_public_wavetables_play_their_first_cycle(play, corpus):
    paths = sorted((corpus / "wavetables").iterdir())
    assert paths
    for path in paths:
        chain = SINE.replace('table = "sine"', f"file = '{path}'")
        (output,) = play([(0, [0x90, 45, 127]), (100, [0x80, 45, 0])], chain, "--layout", "mono")
        found = np.fft.rfft(output[:4800])[11::11][:60]
        expected = np.fft.rfft(first_cycle(path))[1:61]
        found, expected = (it / np.linalg.norm(it) for it in (found, expected))
        assert np.linalg.norm(found - expected) < 1e-3, path.name


def test_public_midi_files_play(run, tmp_path, corpus):
    paths = sorted((corpus / "midi").iterdir())
    assert paths
    for path in paths:
        quiet = '[[chain]]\ntype = "synth"\ngain_db = -30'
        result = run(path, quiet, "--sample-rate", "8000", "--layout", "mono")
        assert (result.returncode, result.stderr) == (0, ""), path.name
        output = soundfile.read(tmp_path / "out.wav")[0]
        seconds = np.abs(output[: len(output) // 8000 * 8000]).reshape(-1, 8000).max(axis=1)
        assert len(seconds) > 20 and np.mean(seconds > 1e-3) > 0.9, path.name
