"""Test signals, and a folder in which to run `periphon` on them."""

import subprocess
from pathlib import Path

import numpy as np
import soundfile

RATE = 48_000
OBJECT = '[[object]]\nfile = "in.wav"\n'

Done = subprocess.CompletedProcess[str]


def noise(frames: int, channels: int = 1, seed: int = 1, peak: float = 0.4) -> np.ndarray:
    """White, with a row for each frame."""
    return np.random.default_rng(seed).uniform(-peak, peak, (frames, channels)).astype(np.float32)


def sine(hertz: float, frames: int, rate: int = RATE) -> np.ndarray:
    return 0.5 * np.sin(2 * np.pi * hertz * np.arange(frames) / rate)


class Studio:
    """A folder with a source, a scene and an output."""

    def __init__(self, periphon: Path, folder: Path):
        self.periphon, self.folder, self.output = periphon, folder, folder / "out.wav"
        folder.mkdir(exist_ok=True)
        self.source(noise(4800))

    def source(self, samples: np.ndarray, rate: int = RATE) -> None:
        soundfile.write(self.folder / "in.wav", samples, rate, "FLOAT")

    def run(self, *arguments: object, cwd: Path | None = None) -> Done:
        line = [self.periphon, *map(str, arguments)]
        return subprocess.run(line, cwd=cwd, capture_output=True, text=True, timeout=60)

    def attempt(self, scene: str, *flags: object) -> Done:
        (self.folder / "scene.toml").write_text(scene)
        return self.run("render", self.folder / "scene.toml", "-o", self.output, *flags)

    def result(self, done: Done) -> np.ndarray:
        assert done.returncode == 0, done.stderr
        return soundfile.read(self.output, dtype="float32", always_2d=True)[0]

    def render(self, scene: str, layout: str | Path, *flags: object) -> np.ndarray:
        return self.result(self.attempt(scene, "--layout", layout, *flags))

    def decode(self, path: Path) -> np.ndarray:
        return self.result(self.run("process", path, "-o", self.output))
