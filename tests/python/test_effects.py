"""The effects through `periphon process`: their presets, and real files against SciPy."""

import numpy as np
import pytest
import soundfile
from conftest import ROOT
from scipy import signal
from studio import RATE, noise

PRESETS = [
    path
    for plugin in ("spectral", "delay", "modulator", "convolver")
    for path in sorted((ROOT / "assets" / "presets" / plugin).glob("*.toml"))
]


def level_db(samples):
    return 10 * np.log10(np.mean(np.square(samples)) + 1e-30)


@pytest.fixture
def process(studio):
    def run(chain, samples, *options):
        studio.source(samples)
        (settings := studio.folder / "chain.toml").write_text(chain)
        flags = ["--chain", settings, "-o", studio.output, *options]
        return studio.result(studio.run("process", studio.folder / "in.wav", *flags)).astype(float)

    return run


@pytest.mark.parametrize("preset", PRESETS, ids=lambda path: path.stem)
def test_a_preset_changes_the_sound_and_keeps_a_sane_level(process, preset):
    dry = noise(RATE, 2, peak=0.17)
    output = process(preset.read_text(), dry, "--tail", "4")
    dry = np.pad(dry, ((0, len(output) - len(dry)), (0, 0)))
    assert -18 < level_db(output) - level_db(dry) < 8
    assert level_db(output - dry) - level_db(dry) > -30


def test_a_true_stereo_file_matches_scipy_to_the_end_of_its_tail(process, tmp_path):
    responses = (
        noise(3 * RATE, 4, seed=2, peak=0.2) * np.logspace(-1, -3, 3 * RATE)[:, None]
    ).astype(np.float32)
    soundfile.write(tmp_path / "room.wav", responses, RATE, subtype="FLOAT")
    dry = noise(RATE, 2, peak=0.17)
    output = process('[[chain]]\ntype = "convolver"\nfile = "room.wav"', dry)
    paths = signal.fftconvolve(dry[:, [0, 0, 1, 1]], responses.astype(float), axes=0)
    expected = paths[:, :2] + paths[:, 2:]
    output = np.pad(output, ((0, max(0, len(expected) - len(output))), (0, 0)))[: len(expected)]
    assert level_db(output - expected) - level_db(expected) < -100


@pytest.mark.parametrize("rate", [22050, 44100, 192000])
def test_a_response_at_another_rate_keeps_its_gain_and_its_time(process, tmp_path, rate):
    response = np.zeros(rate // 10)
    response[rate // 50] = 0.5
    soundfile.write(tmp_path / "late.wav", response, rate, subtype="FLOAT")
    dry = np.sin(2 * np.pi * 1010 * np.arange(RATE // 2) / RATE)
    output = process('[[chain]]\ntype = "convolver"\nfile = "late.wav"', dry)[:, 0]
    expected = 0.5 * dry[6000 - 960 : 20000 - 960]
    assert level_db(output[6000:20000] - expected) - level_db(expected) < -60


def test_the_spectral_filter_comes_out_without_its_latency(process):
    dry = noise(RATE, 2, peak=0.17)
    output = process('[[chain]]\ntype = "spectral"\nsize = 16384', dry)
    assert level_db(output[: len(dry)] - dry) - level_db(dry) < -120


def test_public_wavetables_make_a_full_tremolo(process, corpus):
    tables = sorted((corpus / "wavetables").iterdir())
    assert tables
    for table in tables:
        chain = f"[[chain]]\ntype = 'modulator'\nfile = '{table}'\ndepth = 100\nsmoothing_ms = 0"
        gain = process(chain, np.ones(RATE // 4))
        assert 0 <= gain.min() < 0.02 and 0.98 < gain.max() <= 1, table
