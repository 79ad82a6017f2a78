"""Output in 16 and 24 bits, against the theory of triangular dither."""

import subprocess

import numpy as np
import pytest
import soundfile


def convert(periphon, folder, samples, bits):
    soundfile.write(folder / "in.wav", samples, 48_000, "FLOAT")
    command = [periphon, "process", "in.wav", "-o", "out.wav", "--bits", str(bits)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    assert soundfile.info(folder / "out.wav").subtype == f"PCM_{bits}"
    return soundfile.read(folder / "out.wav", always_2d=True)[0], done.stderr


@pytest.mark.parametrize(("bits", "channels"), [(16, 2), (24, 1), (24, 3)])
def test_the_error_is_white_noise_whatever_the_signal(periphon, tmp_path, bits, channels):
    step = 2.0 ** (1 - bits)
    # Rounding alone would turn a sine of 0.4 steps into silence.
    sine = 0.4 * step * np.sin(0.1 * np.arange(1, 48_002))
    samples = np.tile(sine[:, None], channels)
    error = (convert(periphon, tmp_path, samples, bits)[0] - samples) / step
    assert error.var(axis=0) == pytest.approx(0.25, rel=0.03)
    others = [sine[1:], error[:-1, 0], *error[1:, 1:].T]
    assert all(abs(np.corrcoef(error[1:, 0], other)[0, 1]) < 0.02 for other in others)


def test_clipping_is_counted_and_silence_stays_silent(periphon, tmp_path):
    written, messages = convert(periphon, tmp_path, np.array([0, 2, -1.5, 0, 3.0]), 16)
    assert list(written[:, 0] * 32768) == [0, 32767, -32768, 0, 32767]
    assert "3 samples were clipped" in messages
