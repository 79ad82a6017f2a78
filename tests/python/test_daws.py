"""The bundles in Ardour without its window, and in Qtractor's scanner."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

HERE = Path(__file__).parent
RATE = 48_000
LEFT, RIGHT, RIGHT_SIDE, RIGHT_REAR = 0, 1, 5, 7
PRESET_ID = "11111111-1111-4111-8111-111111111111"
# The format is Ardour's own for 32-bit WAV at the session's rate.
PRESET = f"""<ExportPreset id="{PRESET_ID}" name="Float">
<ExportFormat id="20b4ab09-6452-4cb3-bd66-b921cdbd2942"/></ExportPreset>"""
# Without its window Ardour cannot import a file. With a constant input, the export shows the gains.
STEADY = """ardour { type = "dsp", name = "Steady" }
function dsp_ioconfig() return { { audio_in = -1, audio_out = -1 } } end
function dsp_run(_, outputs, frames)
  for _, output in ipairs(outputs) do ARDOUR.DSP.memset(output, 0.25, frames) end
end"""


def installed(pattern, package):
    found = next(Path("/usr/lib").glob(pattern), None)
    return found or pytest.skip(f"needs Debian 12's package {package}")


def run(command, **options):
    result = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_ardour_exports_position_automation_and_again_after_reopening(bundles, tmp_path):
    scanner = installed("ardour7/ardour-vst3-scanner", "ardour")
    bundle = tmp_path / ".vst3" / "Periphon Spatializer.vst3"
    shutil.copytree(bundles / bundle.name, bundle)
    for name, text in [("export/float.preset", PRESET), ("scripts/steady.lua", STEADY)]:
        path = tmp_path / ".config" / "ardour7" / name
        path.parent.mkdir(parents=True)
        path.write_text(text)
    home = {"HOME": tmp_path, "PATH": os.environ["PATH"], "LD_LIBRARY_PATH": scanner.parent}
    # Ardour 7.3's routines for AVX-512 corrupt its heap in any export, even without a plugin.
    home["ARDOUR_FPU_FLAGS"] = "0"
    run([scanner, bundle], env=home)

    def export(step):
        run(["ardour7-lua", HERE / "ardour_session.lua", step, tmp_path, PRESET_ID], env=home)
        return soundfile.read(tmp_path / f"{step}.wav")[0] / 0.25

    gains = export("build")
    assert gains.shape == (3 * RATE, 16)
    for start, end, channel in [(0.0, 0.65, LEFT), (1.2, 1.65, RIGHT), (2.2, 3.0, RIGHT_REAR)]:
        held = gains[int(start * RATE) : int(end * RATE)]
        assert np.max(np.abs(held - np.eye(16)[channel])) < 1e-3
    assert np.max(gains[:, RIGHT_SIDE]) > 0.95
    np.testing.assert_allclose(np.sum(gains**2, axis=1), 1, atol=0.01)
    np.testing.assert_array_equal(export("reopen"), gains)


def test_qtractor_lists_every_clap_class(bundles):
    scanner = installed("*/qtractor/qtractor_plugin_scan", "qtractor")
    stored = [
        line.split(" | ")[0]
        for path in (HERE.parent / "stored").glob("*-parameters.txt")
        for line in path.read_text().splitlines()
        if line.startswith("Periphon")
    ]
    listed = run([scanner], input="".join(f"CLAP:{path}\n" for path in bundles.glob("*.clap")))
    assert sorted(line.split("|")[1] for line in listed.splitlines()) == sorted(stored)
