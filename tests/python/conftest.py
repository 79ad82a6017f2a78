"""Where the built product is. `cargo xtask test` builds it before these tests run."""

import os
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def built(path):
    assert path.exists(), f"{path} is missing: run `cargo xtask bundle`"
    return path


@pytest.fixture(scope="session")
def periphon():
    target = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
    return built(target / "release" / ("periphon.exe" if os.name == "nt" else "periphon"))


@pytest.fixture
def studio(periphon, tmp_path):
    from studio import Studio  # It is not on the path of tests/references.

    return Studio(periphon, tmp_path)


@pytest.fixture(scope="session")
def bundles():
    import pedalboard  # The environment of tests/references has none.

    # VST3 carries MIDI controllers as 2,080 hidden parameters, and pedalboard would try a thousand
    # values of each. It passes over them only under the names that JUCE gives them.
    pedalboard._pedalboard.PARAMETER_NAME_REGEXES_TO_IGNORE.add(re.compile(r"MIDI Ch\. "))
    return built(ROOT / "bundles")


@pytest.fixture(scope="session")
def corpus():
    if not os.environ.get("PERIPHON_CORPUS"):
        pytest.skip("PERIPHON_CORPUS does not name a folder of public test files")
    return Path(os.environ["PERIPHON_CORPUS"])
