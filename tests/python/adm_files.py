"""Writes ADM files, and renders them with the ITU-R BS.2127 reference and with `periphon`."""

import struct
import subprocess
import sys
import warnings
from unittest import mock

import numpy as np
import soundfile
from ear.cmdline import render_file

RATE = 48_000
TYPES = {"DirectSpeakers": "0001", "Matrix": "0002", "Objects": "0003", "HOA": "0004"}


def tag(name, content="", **attributes):
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{written}>{content}</{name}>"


def tags(**contents):
    return "".join(tag(name, content) for name, content in contents.items())


def place(**coordinates):
    written = "".join(tag("position", it, coordinate=name) for name, it in coordinates.items())
    return written + tags(cartesian=1) * ("X" in coordinates)


def clock(seconds):
    return f"00:00:{seconds:08.5f}"


def chunk(name, content):
    return name + struct.pack("<I", len(content)) + content + b"\0" * (len(content) % 2)


class Adm:
    """Objects that play one after another, each in a slot of time."""

    def __init__(self, slot=0.02):
        self.slot, self.xml, self.entries, self.names, self.tracks = slot, "", [], [], 1

    def common(self, name, pack, channels, extra=""):
        """An object of a pack and channels that are defined already, given by their digits."""
        number, references = len(self.names), tags(audioPackFormatIDRef=f"AP_{pack}")
        for track, channel in enumerate(channels, 1):
            uid = f"ATU_{len(self.entries) + 1:08X}"
            self.entries.append(
                struct.pack("<H", track) + f"{uid}AT_{channel}_01AP_{pack}\0".encode()
            )
            references += tags(audioTrackUIDRef=uid)
            self.xml += tag("audioTrackUID", UID=uid)
        self.tracks = max(self.tracks, len(channels))
        self.xml += tag(
            "audioObject",
            references + extra,
            audioObjectID=f"AO_{0x1001 + number:04X}",
            audioObjectName=name,
            start=clock(number * self.slot),
            duration=clock(self.slot),
        )
        self.names.append(name)

    def add(self, name, kind, channels, extra="", in_channel=""):
        """Each channel is the content of one block, or a list of (start, length, content)."""
        first, label = 0x1001 + len(self.entries), TYPES[kind]
        digits = [f"{label}{first + index:04X}" for index in range(len(channels))]

        def main(element, identifier, content, **attributes):
            names = {f"{element}ID": identifier, f"{element}Name": name}
            self.xml += tag(element, content, **names, **attributes) + "\n"

        for own, blocks in zip(digits, channels, strict=True):
            content = ""
            for number, block in enumerate([blocks] if isinstance(blocks, str) else blocks, 1):
                attributes = {"audioBlockFormatID": f"AB_{own}_{number:08X}"}
                if not isinstance(block, str):
                    attributes |= {"rtime": clock(block[0]), "duration": clock(block[1])}
                    block = block[2]
                content += tag("audioBlockFormat", block, **attributes)
            main("audioChannelFormat", f"AC_{own}", content + in_channel, typeDefinition=kind)
            links = tags(audioChannelFormatIDRef=f"AC_{own}", audioTrackFormatIDRef=f"AT_{own}_01")
            main("audioStreamFormat", f"AS_{own}", links, formatDefinition="PCM")
            link = tags(audioStreamFormatIDRef=f"AS_{own}")
            main("audioTrackFormat", f"AT_{own}_01", link, formatDefinition="PCM")
        members = "".join(tags(audioChannelFormatIDRef=f"AC_{own}") for own in digits)
        main("audioPackFormat", f"AP_{digits[0]}", members, typeDefinition=kind)
        self.common(name, digits[0], digits, extra)

    def programme(self, objects, number=1, extra=""):
        references = "".join(tags(audioObjectIDRef=f"AO_{0x1001 + it:04X}") for it in objects)
        content = f"ACO_100{number}"
        self.xml += tag("audioContent", references, audioContentID=content, audioContentName="c")
        self.xml += tag(
            "audioProgramme",
            tags(audioContentIDRef=content) + extra,
            audioProgrammeID=f"APR_100{number}",
            audioProgrammeName=f"mix {number}",
        )

    def write(self, path, has_axml=True):
        """Saves it with noise on every track, and gives that noise."""
        frames = round(self.slot * len(self.names) * RATE)
        steps = np.random.default_rng(1).integers(-(2**18), 2**18, (frames, self.tracks), "<i4")
        xml = tag("ebuCoreMain", tags(coreMetadata=tags(format=tags(audioFormatExtended=self.xml))))
        width = 3 * self.tracks
        chunks = [
            chunk(b"fmt ", struct.pack("<HHIIHH", 1, self.tracks, RATE, RATE * width, width, 24)),
            chunk(
                b"chna", struct.pack("<HH", self.tracks, len(self.entries)) + b"".join(self.entries)
            ),
            chunk(b"axml", xml.encode()) * has_axml,
            chunk(b"data", steps.view("u1").reshape(-1, 4)[:, :3].tobytes()),
        ]
        path.write_bytes(chunk(b"RIFF", b"WAVE" + b"".join(chunks)))
        return steps / 2**23


def reference(path, layout, *options):
    output = path.with_name("reference.wav")
    arguments = ["ear-render", "-s", layout, *options, str(path), str(output)]
    with mock.patch.object(sys, "argv", arguments), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        render_file.main()
    return soundfile.read(output, always_2d=True)[0]


def run(studio, *arguments):
    command = [studio.periphon, *arguments]
    return subprocess.run(command, cwd=studio.folder, capture_output=True, encoding="utf-8")


def ours(studio, path, layout, *options):
    result = run(studio, "render", path, "--layout", layout, "-o", "ours.wav", *options)
    assert result.returncode == 0, result.stderr
    return soundfile.read(studio.folder / "ours.wav", always_2d=True)[0]


def error_db(found, expected):
    """Against the expected signal, or against -80 dBFS where that is silent."""
    assert found.shape == expected.shape
    level = max(np.sum(expected**2), 1e-8 * len(expected))
    return 10 * np.log10(np.sum((found - expected) ** 2) / level + 1e-20)
