"""Every public name, parameter, field and flag of each release is still there, unchanged."""

import json
from pathlib import Path

import numpy as np
import pytest

from roomgeom import simulate
from tests.compatibility.interface import interface

STORED = Path(__file__).parent / "v0.1.0"
RELEASES = {
    path.parent.name: json.loads(path.read_text("utf-8"))
    for path in sorted(STORED.parent.glob("v*/interface.json"))
}
# These defaults of simulate are now None, so that a ring or a lived-in room can have its own.
# The last test shows that a call of 0.1.0 still gets the old values.
NOW_NONE = {
    "absorption=0.2": "absorption=None",
    "array_size=1.2": "array_size=None",
    "default 1.2": "default None",
}


def as_now(written, name):
    return {NOW_NONE.get(one, one) if name == "simulate" else one for one in written}


def each(kind):
    pairs = [(release, name) for release, stored in RELEASES.items() for name in stored[kind]]
    return pytest.mark.parametrize(("release", "name"), pairs)


@pytest.fixture(scope="module")
def current():
    return interface()


@each("calls")
def test_a_call_keeps_its_parameters_with_their_order_and_defaults(current, release, name):
    old, new = RELEASES[release]["calls"][name], current["calls"][name]
    assert new["positional"][: len(old["positional"])] == old["positional"]
    assert as_now(old["keywords"], name) <= set(new["keywords"])
    added = {*new["positional"], *new["keywords"]} - {*old["positional"], *old["keywords"]}
    assert [parameter for parameter in added if "=" not in parameter] == []


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("kind", ["attributes", "bases"])
def test_a_class_keeps_its_attributes_and_an_error_its_bases(current, release, kind):
    stored = RELEASES[release][kind]
    lost = {name: set(old) - set(current[kind][name]) for name, old in stored.items()}
    assert {name: names for name, names in lost.items() if names} == {}


@each("commands")
def test_a_command_keeps_its_flags_with_their_choices_and_defaults(current, release, name):
    old, new = RELEASES[release]["commands"][name], current["commands"][name]
    for flag, traits in old.items():
        assert as_now(traits, name) <= set(new[flag]), flag
    assert [flag for flag in new.keys() - old.keys() if "optional" not in new[flag]] == []


def test_the_simulator_keeps_its_defaults_and_what_a_seed_gives():
    default, stated = (
        simulate((5, 4, 2.6), 5, 1, order=2, seed=2, **options)
        for options in ({}, {"absorption": 0.2, "array_size": 1.2})
    )
    np.testing.assert_array_equal(default.responses[0].samples, stated.responses[0].samples)
    stored = np.loadtxt(STORED / "rooms" / "box" / "mics.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(default.microphones, stored, atol=1e-6)
