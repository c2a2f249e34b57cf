"""Damaged and odd data give a value or a clear error."""

import errno
import hashlib
import json
import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from c2c_hpc.commands.predict import _state_entries
from c2c_hpc.config import values
from c2c_hpc.config.states import read_states
from c2c_hpc.errors import InputError
from c2c_hpc.paths import user_path
from c2c_hpc.pipeline.load import load_sweep
from c2c_hpc.storage.checkpoint import DamagedCheckpoint, peek_state, read_checkpoint
from c2c_hpc.tasks.restoring import misfit
from c2c_hpc.tasks.simulation import Simulation

from ..storage.test_released_formats import FORMAT_1
from .test_input import GOOD

PATH = next(FORMAT_1.glob("checkpoints/exact/*/seed-00000.ckpt"))
WHOLE = PATH.read_bytes()
POINT = next(
    point
    for point in load_sweep(FORMAT_1 / "checkpoints" / "_run" / "input.yaml").points
    if point.study == "exact"
)
ODD = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers(-3, 2**70)
    | st.sampled_from(["", "|O", "<f4"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged") / "file"


def spliced(data, position, length, inserted):
    return data[:position] + inserted + data[position + length :]


@settings(max_examples=300)
@given(
    position=st.integers(0, 700) | st.integers(0, len(WHOLE)),
    length=st.integers(0, 3) | st.just(len(WHOLE)),
    inserted=st.binary(max_size=3) | st.sampled_from([b"9", b"[" * 5000, b"-"]),
)
def test_any_damage_to_a_checkpoint_is_found(scratch, position, length, inserted):
    scratch.write_bytes(spliced(WHOLE, position, length, inserted))
    if scratch.read_bytes() != WHOLE:
        with pytest.raises(DamagedCheckpoint):
            read_checkpoint(scratch)
    try:
        assert peek_state(scratch).measured >= 0
    except DamagedCheckpoint as error:
        assert str(scratch) in str(error)


@settings(max_examples=400)
@given(route=st.lists(st.integers(0, 5), min_size=1, max_size=4), odd=ODD, remove=st.booleans())
def test_an_odd_header_with_a_true_checksum_is_refused_or_runs(scratch, route, odd, remove):
    magic, line, arrays = WHOLE[:-32].split(b"\n", 2)
    node = description = json.loads(line)
    for turn in route:
        if isinstance(node, dict | list) and node:
            keys = list(node) if isinstance(node, dict) else range(len(node))
            parent, key = node, keys[turn % len(keys)]
            node = parent[key]
    if remove:
        del parent[key]
    else:
        parent[key] = odd
    content = b"\n".join([magic, json.dumps(description).encode(), arrays])
    scratch.write_bytes(content + hashlib.sha256(content).digest())
    try:
        saved = read_checkpoint(scratch)
    except (DamagedCheckpoint, InputError) as error:
        assert str(scratch) in str(error)
    else:
        if not misfit(POINT, saved):
            simulation = Simulation(POINT, 0, saved)
            simulation.advance(saved.state.measured + 1)
            assert simulation.state.swept > saved.state.swept


def test_a_stale_handle_is_read_again(monkeypatch):
    failures, opening = [errno.ESTALE, errno.ENOENT], Path.open

    def flaky(path, mode):
        if failures:
            raise OSError(failures.pop(), "Stale file handle")
        return opening(path, mode)

    monkeypatch.setattr(Path, "open", flaky)
    assert read_checkpoint(PATH).state.measured == 1024
    assert not failures


PIECES = ["0", "1", "9" * 400, "e", "-", "+", ".", ",", "_", ":", "%", " ", "h", "min", "\u0663"]
WORDS = st.lists(
    st.sampled_from([*PIECES, "1e308", "1e-320", "nan", "auto", "log"]), max_size=6
).map("".join)
KEYS = st.sampled_from(
    ["start", "stop", "count", "scale", "a", "h", "h_tilde", "beta", "m", "T", "mu", 1]
)
ENTRIES = st.recursive(
    st.none() | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@pytest.mark.parametrize(
    "read",
    [
        values.number,
        values.duration,
        values._target_error,
        values._sweeps_or_auto(0),
        values._sizes,
    ],
    ids=lambda read: read.__name__,
)
@settings(max_examples=150)
@given(entry=WORDS | ENTRIES)
def test_value_parsers(read, entry):
    try:
        value = read(entry)
    except values.BadValue as error:
        assert 0 < len(str(error)) < 400
    else:
        assert value is None or all(
            map(math.isfinite, value if isinstance(value, list) else [value])
        )


NUMBERS = (
    st.floats(allow_nan=False).map(repr) | st.sampled_from(["0", "1", "2", "-1", "1.5"]) | WORDS
)


@settings(max_examples=300)
@given(
    form=st.sampled_from([("beta", "m"), ("T", "mu"), ("a", "h"), ("a", "h_tilde")]),
    numbers=st.tuples(NUMBERS, NUMBERS),
    closed=st.booleans(),
)
def test_any_two_numbers_are_a_usable_state_or_refused(form, numbers, closed):
    try:
        (state,) = read_states(dict(zip(form, numbers, strict=True)), closed)
    except values.BadValue as error:
        assert 0 < len(str(error)) < 400
    else:
        assert all(math.isfinite(one) for key, one in state.attributes().items() if key != "typed")
        assert state.h_tilde > 1
        assert str(state).startswith(f"({form[0]}=")


@settings(max_examples=200)
@given(position=st.integers(0, 2 * len(GOOD)), inserted=st.binary(max_size=4), wide=st.booleans())
def test_any_bytes_in_an_input_file(scratch, position, inserted, wide):
    scratch.write_bytes(spliced(GOOD.encode("utf-16" if wide else "utf-8"), position, 1, inserted))
    try:
        assert load_sweep(scratch).points
    except InputError as error:
        assert str(error).startswith(f"{scratch}, line ")


@given(text=st.text("~$/{}aZ_=,: \0\udce9é", max_size=8))
def test_paths_and_states_on_the_command_line(text):
    for read in (user_path, lambda text: _state_entries("left", text)):
        try:
            assert read(text) is not None
        except InputError as error:
            assert "path" in str(error) or "not a state" in str(error)
