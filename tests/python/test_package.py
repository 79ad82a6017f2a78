"""What a new user gets: the archive, `periphon init` and the completions."""

import subprocess
import tarfile

import numpy as np
import pedalboard
import pytest
import soundfile


def test_the_archive_works_by_itself(periphon, bundles, tmp_path):
    (archive,) = (periphon.parents[1] / "package").glob("*.tar.gz")
    with tarfile.open(archive) as tar:
        tar.extractall(tmp_path, filter="data")
    (home,) = tmp_path.iterdir()
    command = ["./periphon", "render", "assets/scenes/demo/scene.toml", "-o", "demo.wav"]
    subprocess.run(command, cwd=home, env={}, check=True)
    assert np.abs(soundfile.read(home / "demo.wav")[0]).max() > 0.1
    assert {it.name for it in (home / "plugins").iterdir()} == {it.name for it in bundles.iterdir()}
    name = "Periphon Spatializer"
    plugin = pedalboard.load_plugin(str(home / f"plugins/{name}.vst3"), plugin_name=name)
    assert np.abs(plugin(np.ones((2, 4800), np.float32), 48_000)).max() > 0.01
    notices = (home / "THIRD-PARTY.md").read_text()
    assert all(word in notices for word in ["Gardner", "symphonia", "MPL-2.0", "Open Font License"])


def test_init_writes_a_scene_and_never_replaces_one(periphon, tmp_path):
    def run(*arguments):
        return subprocess.run([periphon, *arguments], cwd=tmp_path, capture_output=True, text=True)

    assert run("init", "my scene").returncode == 0
    assert run("render", "my scene/scene.toml", "--layout", "quad", "-o", "a.wav").returncode == 0
    assert np.abs(soundfile.read(tmp_path / "a.wav")[0]).max(axis=0).min() > 0.01
    (tmp_path / "my scene/scene.toml").write_text("mine")
    again = run("init", "my scene")
    assert again.returncode == 1 and "scene.toml" in again.stderr
    assert (tmp_path / "my scene/scene.toml").read_text() == "mine"


@pytest.mark.parametrize(("words", "expected"), [("ren", "render"), ("render --spe", "--speakers")])
def test_bash_completes(periphon, words, expected):
    script = subprocess.check_output([periphon, "completions", "bash"], text=True)
    script += f"""COMP_WORDS=(periphon {words}); COMP_CWORD={len(words.split())}
    _periphon periphon "${{COMP_WORDS[-1]}}" "${{COMP_WORDS[-2]}}"; echo "${{COMPREPLY[@]}}" """
    assert subprocess.check_output(["bash"], input=script, text=True).split() == [expected]
