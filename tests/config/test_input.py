from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from c2c_hpc.errors import InputError
from c2c_hpc.pipeline.load import load_sweep
from c2c_hpc.studies.sweep import parse_sweep

from ..jobs import CHECKOUT

GOOD = """\
base_seed: 1
walltime: 12:00:00
defaults:
  N: 20
  dynamics: pinned
  sweeps: 1e6
studies:
  paths:
    kind: ness
    left: {beta: 0.05, m: -1.1}
    right: {beta: 0, m: -1}
"""


def parsed(old="", new=""):
    assert old in GOOD
    return parse_sweep(GOOD.replace(old, new), Path("sweep.yaml"))


def test_defaults():
    sweep = parsed()
    (point,) = sweep.points
    assert (point.seeds, point.setup.chains) == (8, 64)
    assert (point.schedule.warmup, point.schedule.sweeps) == (None, 1_000_000)
    assert (sweep.output, sweep.walltime, sweep.checkpoint_every) == (
        Path("results/sweep"),
        43200,
        600,
    )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1e6", "1_000_000"),
        ("1e6", "1.0E+6"),
        ("1e6", '"1000000"'),
        ("pinned", "Pinned"),
        ("kind: ness", "Kind: NESS"),
        ("N: 20", "n: [020]"),
        ("beta: 0.05", "Beta: .05"),
        ("-1.1", "\u22121.1"),
        ("N: 20", "N:\u00a020"),
        ("N: 20", "N: 20\t# a comment"),
        ("  N: 20", "  <<: {N: 20, sweeps: 5}"),
    ],
)
def test_other_spellings_mean_the_same(old, new):
    assert parsed(old, new).points == parsed().points


@pytest.mark.parametrize(
    "encoding", ["cp1253", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings(tmp_path, encoding, newline):
    (tmp_path / "s.yaml").write_bytes(("# β\n" + GOOD).replace("\n", newline).encode(encoding))
    assert load_sweep(tmp_path / "s.yaml").points == parsed().points


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90s", 90),
        ("30min", 1800),
        ("2h", 7200),
        ("1.5 Hours", 5400),
        ("1h30min", 5400),
        ("1-12:00:00", 129600),
    ],
)
def test_times(text, seconds):
    assert parsed("12:00:00", text).walltime == seconds


def test_ranges_and_the_order_of_points():
    sweep = parse_sweep(
        "studies: "
        "{s: {kind: ness, N: {start: 10, stop: 20, count: 2}, right: {a: [1,2], h_tilde: 1.5},"
        " left: {start: {beta: 0.1, m: -1}, stop: {beta: 0.3, m: -2}, count: 3}}}",
        Path("s"),
    )
    expected = [
        (N, *left, a)
        for N in (10, 20)
        for left in ((0.1, -1), (0.2, -1.5), (0.3, -2))
        for a in (1, 2)
    ]
    ends = [(p.N, p.setup.left.state, p.setup.right.state) for p in sweep.points]
    assert [(N, left.beta, left.m, right.a) for N, left, right in ends] == expected
    assert sweep.points[11].name == "s/0011"


def test_log_ranges():
    sizes = parsed("N: 20", "N: {start: 3, stop: 6, count: 8, scale: log}").points
    assert [point.N for point in sizes] == [3, 4, 5, 6]
    states = parsed("beta: 0.05", "beta: {start: 1e-3, stop: 10, count: 5, Scale: Log}").points
    assert [point.setup.left.state.beta for point in states] == [0.001, 0.01, 0.1, 1, 10]
    line = "{start: {beta: 1, m: -1}, stop: {beta: 1, m: -4}, count: 3, scale: log}"
    assert [point.setup.left.state.m for point in parsed(LEFT, line).points] == [-1, -2, -4]


LEFT = "{beta: 0.05, m: -1.1}"
BOMB = "".join(f"k{n}: &k{n} [{', '.join([f'*k{n - 1}' if n else 'x'] * 9)}]\n" for n in range(12))


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("sweeps", "sweps", 6, "defaults.sweps: unknown key. Did you mean `sweeps`?"),
        ("base_seed", "baseseed", 1, "Did you mean `base_seed`?"),
        (
            "beta: 0.05",
            "betta: 0.05",
            10,
            "studies.paths.left.betta: unknown key. Did you mean `beta`?",
        ),
        ("beta: 0.05", "beta:0.05", 10, "space after the colon"),
        ("  sweeps: 1e6", "  N: 30", 6, "defaults.N: duplicate key; it is also on line 4"),
        ("  sweeps: 1e6", "  n: 30", 6, "duplicate key"),
        ("  N: 20", "\tN: 20", 4, "tab"),
        (
            "0.05",
            "0,05",
            10,
            "left.beta: 0,05 has a comma inside a number. Write a decimal point (0.05)",
        ),
        ("0.05", "[0,05, 0,1]", 10, "comma inside a number"),
        ("1e6", "1,000,000", 6, "comma inside a number"),
        ("1e6", "10.000", 6, "thousands"),
        ("1e6", "2.5", 6, "whole number"),
        ("1e6", "1e999", 6, "not a finite number"),
        ("1e6", "", 6, "an empty value"),
        ("0.05", "-0.05", 10, "left.beta: beta = -0.05 is impossible"),
        ("0.05", ".nan", 10, "not a finite number"),
        ("0.05", "NaN", 10, "not a finite number"),
        ("m: -1}", "m: 0}", 11, "right.m: beta = 0 with m >= 0"),
        (LEFT, "{a: 1, h: 2.1}", 10, "1 < h_tilde <= 2"),
        (LEFT, "{a: 1, h_tilde: 1}", 10, "1 < h_tilde <= 2"),
        (LEFT, "{a: -1, h: 1.5}", 10, "a > 0"),
        (LEFT, "{T: 0, mu: 1}", 10, "T > 0"),
        (LEFT, "{beta: 1, a: 1}", 10, "not a state"),
        (LEFT, "{beta: 1e300, m: 1e300}", 10, "too cold"),
        (LEFT, "{beta: 0, m: -1e-300}", 10, "mass density"),
        ("0.05", "{start: 0, stop: 1, count: 3, scale: log}", 10, "scale: a log range cannot"),
        ("0.05", "{start: 1, stop: 2, count: 3, scale: lg}", 10, "Did you mean `log`"),
        (LEFT, "[]", 10, "empty"),
        (LEFT, f"[{LEFT}, {LEFT}]", 10, "listed twice"),
        (LEFT, "{a: {start: 1, stop: 2}, h_tilde: 1.5}", 10, "start, stop and count"),
        (LEFT, "{a: {start: 1, stop: 2, count: 1e9}, h_tilde: 1.5}", 10, "10_000"),
        (f"    left: {LEFT}\n", "", 8, "studies.paths.left: this key is missing"),
        ("N: 20", "N: 2", 4, "from 3"),
        ("N: 20", "N: 1e9", 4, "100_000"),
        ("N: 20", "N: [20, 30]\n  seeds: 2e5", 9, "200_000 tasks"),
        ("ness", "nes", 9, "Did you mean `ness`?"),
        ("pinned", "pined", 5, "Did you mean `pinned`?"),
        ("12:00:00", "3600", 2, "with a unit"),
        ("12:00:00", "12:00", 2, "with a unit"),
        ("paths:", "../up:", 8, "becomes a folder"),
        ("paths:", "=cmd():", 8, "becomes a folder"),
        ("paths:", "Provenance:", 8, "taken"),
        ("kind: ness", "kind: ness\n    onsager_fit: true", 10, "different directions"),
        ("kind: ness", "kind: ness\n    correlations: maybe", 10, "one of: true, false, all"),
        (
            "studies:",
            "studies:\n  g: {kind: onsager, method: green_kubo, at: {a: 1, h: 2}}",
            4,
            "defaults.N: for the study `g`",
        ),
        ("studies:", "studies:\n  c: {kind: closed, at: {a: 1, h: 20}}", 8, "below N"),
        ("-1.1}", "-1.1", 11, "not valid YAML"),
        ("base_seed: 1\n", BOMB, 4, "aliases"),
        ("base_seed: 1", "base_seed: &a [*a]", 1, "aliases"),
        ("base_seed: 1", "base_seed: " + "[" * 100_000, 1, "nest"),
        (GOOD, "", 1, "studies: this key is missing"),
        (GOOD, "just words", 1, "expected `key: value`"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_bad_input_names_the_key_the_line_and_the_remedy(old, new, line, words):
    with pytest.raises(InputError) as refusal:
        parsed(old, new)
    assert f"sweep.yaml, line {line}: " in str(refusal.value)
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"#" * (2 << 20), "larger than 1 MiB"),
        (b"a: 1\nb: \xe9t\xe9", "line 2: this is not UTF-8"),
        (None, "No such file"),
    ],
    ids=["large", "latin", "missing"],
)
def test_bad_files(tmp_path, content, words):
    if content:
        (tmp_path / "s.yaml").write_bytes(content)
    with pytest.raises(InputError, match=words):
        load_sweep(tmp_path / "s.yaml")


@settings(max_examples=400)
@given(
    st.integers(0, len(GOOD)),
    st.integers(0, 12),
    st.text("{}[]:,-&*!|>'\"#%?~ \n\t\0e0.9aN", max_size=4),
)
def test_any_slip_is_accepted_or_refused_with_a_line(position, length, typed):
    try:
        sweep = parse_sweep(GOOD[:position] + typed + GOOD[position + length :], Path("s"))
    except InputError as refusal:
        assert str(refusal).startswith("s, line ")
    else:
        assert all(point.N >= 3 and point.setup.left.state.beta >= 0 for point in sweep.points)


@pytest.mark.parametrize("path", sorted(CHECKOUT.glob("inputs/*.yaml")), ids=lambda path: path.name)
def test_shipped_inputs_are_valid(path):
    assert load_sweep(path).points
