"""The manual against the command: its links, its examples and the defaults in its tables."""

import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from conftest import ROOT
from listening import KEMAR
from serving import serve, until
from studio import OBJECT, RATE, noise
from test_synth import NOTE, midi_file

PAGES = {it.stem: it for it in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.S | re.M)
# The others need a device or a network, so only their options are checked.
OFFLINE = ["init", "render", "export", "process", "layout", "calibrate", "completions"]
SHORT = "duration = 0.2\n"
SCENE = f"{SHORT}{OBJECT}"
WONDER = """<speakerarray><segment id="1" numspeak="2" startx="-1" starty="{0}" startz="0" endx="1"
    endy="{0}" endz="0" normalx="0" normaly="-{0}" normalz="0"/></speakerarray>"""


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def examples(page, language):
    return [code for kind, code in FENCE.findall(text_of(page)) if kind == language]


def anchors(path):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", path.read_text(encoding="utf-8")), re.M)
    return [re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings]


def test_every_link_leads_somewhere_and_everything_is_linked():
    reached, broken = {}, []
    for page, path in PAGES.items():
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", FENCE.sub("", text_of(page))):
            name, _, anchor = link.partition("#")
            target = (path.parent / name).resolve() if name else path
            reached.setdefault(target, []).append(page)
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page}: {link}")
    assert broken == []
    assert [it for it in PAGES if "README" not in reached.get(PAGES[it], [it])] == []
    assert [it.name for it in (ROOT / "docs/images").iterdir() if it not in reached] == []


@pytest.fixture
def user(studio):
    """Runs a command in a folder that has what the manual takes its reader to have."""

    def run(*arguments):
        done = studio.run(*arguments, cwd=studio.folder)
        assert done.returncode == 0, f"{arguments}: {done.stderr}"
        return done

    folder = studio.folder
    run("layout", "convert", "5.1", "-o", "room.toml")
    run("layout", "convert", "cube", "-o", "dome.toml")
    shutil.copy(KEMAR, folder / "mine.sofa")
    (folder / "speakers").mkdir()
    for name, y in [("front.xml", 1), ("rear.xml", 2), ("speakers/1.xml", 1)]:
        (folder / name).write_text(WONDER.format(y))
    (folder / "song.mid").write_bytes(midi_file(NOTE))
    for name in ["scene.toml", "NAME.toml"]:
        (folder / name).write_text(SCENE)
    return run


def supply_sounds(folder, code):
    for name in re.findall(r'"([\w-]+\.(?:wav|ogg))"', code):
        channels = re.search(rf'{name}" *# (\d+) channels', code)
        samples = noise(480, int(channels[1]) if channels else 1, peak=0.02)
        soundfile.write(folder / name, samples, RATE, format="WAV")


@pytest.mark.parametrize("page", [it for it in PAGES if examples(it, "toml")])
def test_the_files_are_accepted(studio, user, page):
    for code in examples(page, "toml"):
        supply_sounds(studio.folder, code)
        if "[[chain]]" in code:
            source = "song.mid" if '"synth"' in code else "in.wav"
            line = ["process", source, "--tail=0.1", "-o", "out.wav", "--chain"]
        elif "[[speaker]]" in code:
            line = ["layout", "show"]
        elif "[[sound]]" in code:
            line = ["serve", "scene.toml", "--backend=null", "--duration=0.01", "--pack"]
        else:
            line = ["render", "-o", "out.wav"]
            code = SHORT + re.sub(r"^duration = .*", "", code) + "\n" + OBJECT
        (studio.folder / "example.toml").write_text(code)
        user(*line, "example.toml")


@pytest.mark.parametrize("page", [it for it in PAGES if "periphon " in "".join(examples(it, "sh"))])
def test_the_commands_run(studio, user, page):
    folder = studio.folder
    (folder / "chain.toml").write_text(next(iter(examples(page, "toml")), ""))
    for line in "".join(examples(page, "sh")).replace("\\\n", "").splitlines():
        program, *words = shlex.split(line, comments=True) or [""]
        if program.split("/")[-1] != "periphon":
            continue
        if "recording.wav" in words:
            heard = soundfile.read(folder / "sweep.wav")[0].sum(axis=1, keepdims=True)
            soundfile.write(folder / "recording.wav", heard + noise(len(heard), peak=1e-3), RATE)
        if "mix.wav" in words:
            user("export", "scene.toml", "-o", "mix.wav")
        can_run = words[0] in OFFLINE and "--programme" not in words
        user(*words, *([] if can_run else ["--help"]))


FAR = f"{OBJECT}position = {{ x = 1, y = 30 }}\n"
NEAR = f"{OBJECT}position = {{ x = 0.3, y = 0.5 }}\n"
ON_RING = "[output]\nlayout = 'ring:16:1.5'\n"
# By a page and the first key of a table: a scene or a chain in which the keys are heard, at the @.
TABLES = {
    ("ambisonics", "order"): f"{NEAR}{ON_RING}renderer = 'ambisonic'\n[output.ambisonic]\n@",
    ("chains", "delay"): f"{NEAR}{ON_RING}[output.alignment]\n@[seat]\nposition.x = 0.3",
    ("chains", "hz"): f"{NEAR}[output]\nlayout = '5.1'\n[output.bass_management]\n@",
    ("convolver", "space"): "[[chain]]\ntype = 'convolver'\nfile = 'in.wav'\n@",
    ("delay", "ms"): "[[chain]]\ntype = 'echo'\n@",
    ("modulator", "mode"): "[[chain]]\ntype = 'modulator'\n@",
    ("motion", "sync"): f"{ON_RING}{NEAR}[object.motion]\nshape = 'walk'\n@",
    ("propagation", "doppler"): f"{ON_RING}{NEAR}@",
    ("propagation", "absorption"): f"{ON_RING}{FAR}[air]\n@",
    ("renderers", "roll_off_db"): f"{NEAR}{ON_RING}renderer = 'dbap'\n[output.dbap]\n@",
    ("rooms", "preset"): f"{ON_RING}{NEAR}[room]\n@",
    ("rooms", "width"): f"{ON_RING}{NEAR}[shoebox]\n@",
    ("rooms", "x1"): f"{ON_RING}{FAR}[[wall]]\nx1 = -5\nx2 = 5\ny1 = 2\ny2 = 2\n@",
    ("scenes", "version"): f"@{ON_RING}{NEAR}",
    ("scenes", "layout"): f"{NEAR}[output]\n@",
    ("scenes", "file"): f"{ON_RING}{NEAR}@",
    ("scenes", "law"): f"{ON_RING}{FAR}{NEAR}[attenuation]\n@",
    ("spectral", "size"): "[[chain]]\ntype = 'spectral'\nband_3.db = 6\n@",
    ("wfs", "plane"): f"{ON_RING}renderer = 'wfs'\n{NEAR}[object.wave]\n@",
    ("wfs", "prefilter"): f"{NEAR}{FAR}{ON_RING}renderer = 'wfs'\n[output.wfs]\n@",
}


def defaults(page, first_key):
    """Lines of TOML for the keys of a table whose defaults are plain values."""
    found = re.search(rf"^(\| Key.*)\n.*\n(\| `{first_key}`(?:.+\n)+)", text_of(page), re.M)
    column = [it.strip() for it in found[1].split("|")].index("Default")
    lines = ""
    for cells in (row.split("|") for row in found[2].splitlines()):
        keys, values = re.findall(r"`([\w.]+)`", cells[1]), cells[column].strip().split(", ")
        if all(re.fullmatch(r"-?[\d.]+|`[\w-]+`", it) for it in values):
            for key, value in zip(keys, values * len(keys), strict=False):
                is_bare = value in ["`true`", "`false`", "`-inf`"]
                lines += f"{key} = {value.replace('`', '' if is_bare else chr(34))}\n"
    return lines


@pytest.mark.parametrize(("page", "first_key"), TABLES)
def test_writing_the_stated_defaults_changes_nothing(studio, page, first_key):
    def sound(keys):
        code = TABLES[page, first_key].replace("@", keys)
        if "[[chain]]" not in code:
            return studio.result(studio.attempt(SHORT + code))
        (chain := studio.folder / "chain.toml").write_text(code)
        flags = ["--chain", chain, "--tail=1", "-o", studio.output]
        return studio.result(studio.run("process", studio.folder / "in.wav", *flags))

    stated = defaults(page, first_key)
    assert stated.count("\n") >= 2
    unstated = sound("")
    assert np.abs(sound(stated) - unstated).max() < 1e-4 * np.abs(unstated).max(), stated


def test_the_osc_examples_are_followed(studio):
    (studio.folder / "packs/forest").mkdir(parents=True)
    supply_sounds(studio.folder / "packs/forest", '"wind.wav"')
    soundfile.write(studio.folder / "packs/forest/owl.wav", np.zeros(120 * 8000), 8000)
    with serve(studio, "quad", "--inputs", 1, "--folder", ".") as server:
        client = server.client()
        code = examples("osc", "python")[0].replace("4001", str(server.port))
        subprocess.run([sys.executable, "-c", code], check=True)
        until(lambda: client.ask("object/1/xyz")[1] > 0.01)
        for line in examples("sounds", "text")[0].splitlines():
            address, *words = shlex.split(line, posix=False)
            client.do(address, *(it.strip('"') if '"' in it else float(it) for it in words))
