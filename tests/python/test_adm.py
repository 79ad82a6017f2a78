"""ADM files, rendered and exported, against the ITU-R BS.2127 reference renderer."""

import os
import shutil

import numpy as np
import pytest
import soundfile
from adm_files import RATE, Adm, error_db, ours, place, reference, run, tag, tags
from ear.core import bs2051
from ear.fileio.adm.adm import ADM
from ear.fileio.adm.common_definitions import load_common_definitions

# The reference takes seconds to prepare a layout.
LAYOUTS = bs2051.layout_names if os.environ.get("PERIPHON_ALL_LAYOUTS") else ["0+2+0", "4+5+1"]
FRONT = place(azimuth=0, elevation=0)


def add_objects(adm, random):
    def between(low, high):
        return round(random.uniform(low, high), 3)

    def polar(distance=1):
        return place(azimuth=between(-180, 180), elevation=between(-70, 90), distance=distance)

    def cube():
        return place(X=between(-1, 1), Y=between(-1, 1), Z=between(-0.5, 1))

    def zone():
        left, low = between(-180, 180), random.choice([-90, -10, 20])
        right = round((left + between(30, 250) + 180) % 360 - 180, 3)
        angles = tag("zone", minAzimuth=left, maxAzimuth=right, minElevation=low, maxElevation=90)
        x, y = between(-1, 0.5), between(-1, 0.5)
        box = tag("zone", minX=x, maxX=1, minY=y, maxY=between(y, 1), minZ=-1, maxZ=1)
        return tags(zoneExclusion=random.choice([angles, box]))

    def size(most):
        names = ["width", "height", "depth"]
        values = [between(0, it) * random.choice([0, 0.1, 1, 1]) for it in [most, most, 1]]
        return tags(**dict(zip(names, values, strict=True)))

    for name, where, most, reach in [
        ("polar", polar, 360, {"azimuthRange": 70}),
        ("Cartesian", cube, 1, {"positionRange": 0.4}),
    ]:
        for _ in range(6):
            lock = tag("channelLock", 1, maxDistance=between(0.2, 1))
            divergence = tag("objectDivergence", between(0, 1), **reach)
            for feature, content in {
                "point": tags(gain=between(0.2, 2)),
                "extent": size(most),
                "lock": random.choice([lock, tags(channelLock=1)]),
                "divergence": divergence,
                "zones": zone(),
                "everything": size(most) + lock + divergence + zone() + tags(diffuse=0.3),
            }.items():
                adm.add(f"{name} {feature}", "Objects", [where() + content])
        jump = tag("jumpPosition", 1, interpolationLength=0.00101)
        blocks = [
            (0.001, 0.00301, where()),
            (0.00401, 0.00499, where() + tags(gain=0.5, diffuse=0.5)),
            (0.009, 0.003, where() + jump),
            (0.012, 0.002, where() + tags(jumpPosition=1)),
            (0.016, 0.004, where()),
        ]
        adm.add(f"{name} movement", "Objects", [blocks])
    for distance in [0, 0.3, 0.9, 2]:
        adm.add("distance", "Objects", [polar(distance) + tags(width=30)])
    adm.add("diffuse", "Objects", [polar() + tags(diffuse=1, width=360, height=360)])
    adm.add("screen", "Objects", [place(azimuth=15, elevation=8) + tags(screenRef=1)])
    edge = tag("position", 5, coordinate="azimuth", screenEdgeLock="right")
    edge += tag("position", 5, coordinate="elevation", screenEdgeLock="top")
    adm.add("screen", "Objects", [edge])


def add_beds(adm):
    common = ADM()
    load_common_definitions(common)
    for pack in common.audioPackFormats:
        channels, inner = list(pack.audioChannelFormats), pack
        while inner.audioPackFormats:
            inner = inner.audioPackFormats[0]
            channels += inner.audioChannelFormats
        is_speakers = pack.id.startswith("AP_0001")
        if is_speakers or pack.id[3:] in ["00040001", "00040013", "00040023", "00040112"]:
            name = "common speakers" if is_speakers else "HOA"
            adm.common(f"{name}: {pack.id}", pack.id[3:], [it.id[3:] for it in channels])
    bounds = tag("position", 80, coordinate="azimuth", bound="min")
    bounds += tag("position", 140, coordinate="azimuth", bound="max")
    for content in [
        place(azimuth=100, elevation=0) + bounds,
        place(azimuth=70, elevation=20) + tags(speakerLabel="M+030"),
        place(azimuth=70, elevation=20) + tags(speakerLabel="other"),
        place(azimuth=0, elevation=0) + tags(speakerLabel="LFE2"),
        place(X=-1, Y=0, Z=1).replace(tags(cartesian=1), "") + tags(speakerLabel="RC_Lts"),
    ]:
        adm.add("own speakers", "DirectSpeakers", [content])
    low = tag("frequency", 120, typeDefinition="lowPass")
    adm.add("own speakers", "DirectSpeakers", [FRONT], in_channel=low)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_feature_is_within_40_db_of_the_reference(studio, layout):
    adm, path = Adm(), studio.folder / "all.wav"
    add_objects(adm, np.random.default_rng(list(layout.encode())))
    add_beds(adm)
    screen = tag("screenCentrePosition", azimuth=5, elevation=3, distance=1)
    screen += tag("screenWidth", azimuth=40)
    screen = tag("audioProgrammeReferenceScreen", screen, aspectRatio=1.5)
    adm.programme(range(len(adm.names)), extra=screen)
    adm.write(path)
    both = [
        np.split(it, len(adm.names)) for it in (ours(studio, path, layout), reference(path, layout))
    ]
    errors = [(round(error_db(*it), 1), name) for name, *it in zip(adm.names, *both, strict=True)]
    print(layout, {name.split(":")[0]: error for error, name in sorted(errors)})
    assert [it for it in errors if it[0] > -40] == []


def test_a_public_file_matches_the_reference(studio, corpus):
    path = studio.folder / "public.wav"
    shutil.copy(corpus / "audio/ear_ADM_test_bwf.wav", path)
    expected = reference(path, "0+5+0", "--enable-block-duration-fix")
    assert error_db(ours(studio, path, "5.1"), expected) < -60


def test_programmes_nesting_and_complementary_objects_choose_what_plays(studio):
    adm, path = Adm(), studio.folder / "choice.wav"
    adm.add("parent", "Objects", [FRONT], tags(audioObjectIDRef="AO_1002"))
    adm.add("child", "Objects", [FRONT], tags(gain=0.5))
    adm.add("english", "Objects", [FRONT], tags(audioComplementaryObjectIDRef="AO_1004"))
    adm.add("welsh", "Objects", [FRONT])
    adm.add("muted", "Objects", [FRONT], tags(mute=1))
    adm.programme([2, 3], number=2)
    adm.programme([0, 2, 3, 4])
    noise = adm.write(path)
    for options, gains in [
        ([], [1, 0.5, 1, 0, 0]),
        (["--complementary", "Welsh"], [1, 0.5, 0, 1, 0]),
        (["--programme", "apr_1002"], [0, 0, 1, 0, 0]),
    ]:
        expected = noise * np.repeat(gains, len(noise) // 5)[:, None]
        assert error_db(ours(studio, path, "mono", *options), expected) < -120
    result = run(studio, "render", path, "-o", "no.wav", "--programme", "third")
    assert result.returncode == 1 and "APR_1002 (mix 2)" in result.stderr


def test_a_file_of_common_definitions_needs_no_axml(studio):
    adm, path = Adm(), studio.folder / "bed.wav"
    adm.common("bed", "00010003", [f"0001000{it}" for it in range(1, 7)])
    noise = adm.write(path, has_axml=False)
    assert np.array_equal(ours(studio, path, "5.1"), noise)
    assert np.array_equal(ours(studio, path, "9.1.6", "--speakers", "4"), noise[:, 3:4])


@pytest.mark.parametrize("layout", ["headphones", "ambix3", "ring:12:2"])
def test_other_outputs_play_a_file_as_they_play_a_scene(studio, layout):
    adm, path = Adm(slot=0.1), studio.folder / "one.wav"
    adm.add("corner", "Objects", [place(X=-1, Y=1, Z=0)])
    adm.add("surround", "DirectSpeakers", [place(azimuth=-110, elevation=0)])
    noise, scene = adm.write(path), ""
    for index, (half, azimuth) in enumerate(zip(np.split(noise, 2), [30, -110], strict=True)):
        soundfile.write(studio.folder / f"{index}.wav", half, RATE, subtype="FLOAT")
        scene += f'[[object]]\nfile = "{index}.wav"\nstart = {index / 10}\n'
        scene += f"position = {{ azimuth = {azimuth} }}\n"
    (studio.folder / "scene.toml").write_text(scene)
    assert error_db(ours(studio, path, layout), ours(studio, "scene.toml", layout)) < -80


def test_hoa_reaches_a_b_format_undecoded(studio):
    adm, path = Adm(), studio.folder / "hoa.wav"
    adm.common("n3d", "00040011", [f"0004010{it}" for it in range(1, 5)])
    noise = adm.write(path)
    assert error_db(ours(studio, path, "ambix1"), noise / np.sqrt([1, 3, 3, 3])) < -100


def test_what_is_not_supported_is_named(studio):
    adm, path = Adm(), studio.folder / "odd.wav"
    adm.add("matrix", "Matrix", [""])
    adm.add("offset", "Objects", [FRONT], tag("positionOffset", 9, coordinate="azimuth"))
    adm.add("near", "HOA", [tags(order=0, degree=0, nfcRefDist=2)])
    adm.add("overlap", "Objects", [[(0, 0.015, FRONT), (0.01, 0.01, FRONT)]])
    adm.add("atmos", "DirectSpeakers", [FRONT + tags(speakerLabel="RC_LFE")])
    adm.common("ears", "00050001", ["00050001", "00050002"])
    adm.write(path)
    result = run(studio, "render", path, "--layout", "stereo", "-o", "out.wav")
    assert result.returncode == 0
    for words in [
        "Matrix",
        "`positionOffset`",
        "`nfcRefDist`",
        "blocks overlap",
        "LFE",
        "binaural",
    ]:
        assert words in result.stderr
    result = run(studio, "render", "out.wav", "-o", "again.wav")
    assert result.returncode == 1 and "not an ADM file" in result.stderr


def write_sounds(folder, random):
    for name, channels in [("mono", 1), ("pair", 2), ("bed", 6), ("field", 4)]:
        noise = random.uniform(-0.05, 0.05, (RATE // 2, channels))
        soundfile.write(folder / f"{name}.wav", noise, RATE, subtype="FLOAT")


@pytest.mark.parametrize(("seed", "layout"), [(0, "0+5+0"), (1, "4+7+0")])
def test_an_exported_scene_renders_as_the_scene_does(studio, seed, layout):
    random = np.random.default_rng(seed)
    write_sounds(studio.folder, random)

    def path(*times):
        places = random.uniform([-40, -10, 0.7], [40, 40, 2], (len(times), 3)) + [120 * seed, 0, 0]
        points = [
            f"{{ time = {time}, azimuth = {a}, elevation = {e}, distance = {d} }}"
            for time, (a, e, d) in zip(times, places, strict=True)
        ]
        return f"path = [{', '.join(points)}]"

    objects = [
        f'file = "mono.wav"\nname = "<蜂> & \\"co\\""\nloop = true\nend = 1\n{path(0.2, 0.5, 0.9)}',
        f'file = "pair.wav"\nstart = 0.4\ngain_db = -3\n{path(0, 1)}',
        'file = "mono.wav"\nposition = { x = 1, y = 1 }\nchain = [{ type = "delay", ms = 9 }]',
        'file = "mono.wav"\nspeaker = "M-030"\ngain_db = -6\nstart = 0.1',
        'file = "mono.wav"\ngains = { "M+030" = 0.5, "M+000" = -0.25 }\nstart = 0.2',
    ]
    listener = "[listener]\nyaw = 20\nposition = { x = 0.1, y = 0 }\n"
    objects += ['file = "bed.wav"\ngain_db = -9'] * (seed != 1)
    scene = f'[output]\nlayout = "{layout}"\ngain_db = -2\n{listener * (seed == 1)}'
    scene += "".join(f"[[object]]\n{it}\n" for it in objects)
    (studio.folder / "scene.toml").write_text(scene, encoding="utf-8")
    result = run(studio, "export", "scene.toml", "-o", "adm.wav")
    assert result.returncode == 0 and "warning" not in result.stderr, result.stderr
    exported, expected = studio.folder / "adm.wav", ours(studio, "scene.toml", layout)
    assert "&lt;蜂&gt; &amp; &quot;co&quot;".encode() in exported.read_bytes()
    renders = reference(exported, layout, "--strict"), ours(studio, exported, layout)
    errors = [error_db(it, expected) for it in renders]
    print(layout, errors)
    assert max(errors) < -40


def test_an_export_keeps_a_b_format_and_names_what_it_loses(studio):
    write_sounds(studio.folder, np.random.default_rng(0))
    scene = '[[object]]\nfile = "field.wav"\nbed = "ambix1"\n'
    scene += '[[object]]\nfile = "mono.wav"\nmute = true\ndoppler = true\nlfe_db = 0\n'
    (studio.folder / "scene.toml").write_text(scene)
    result = run(studio, "export", "scene.toml", "-o", "adm.wav")
    assert "Doppler" in result.stderr and "LFE" in result.stderr
    field = soundfile.read(studio.folder / "field.wav")[0]
    assert error_db(ours(studio, "adm.wav", "ambix1"), field) < -90
    expected = reference(studio.folder / "adm.wav", "0+5+0", "--strict")
    assert error_db(ours(studio, "adm.wav", "5.1"), expected) < -40
