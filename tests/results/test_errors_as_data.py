"""An error never serves as data in silence."""

import copy
import inspect
import pickle
import statistics  # noqa: F401  (the expressions under test use these)
import warnings
from collections import deque

import numpy as np
import pandas as pd
import pytest
import scipy.integrate
import scipy.interpolate
import scipy.special
import scipy.stats
import xarray as xr  # noqa: F401
from numpy.testing import overrides

import c2c_hpc
from c2c_hpc import Estimate, InputError, stack
from c2c_hpc.analysis.propagation import Source
from c2c_hpc.errors import EstimateWarning


@pytest.fixture(scope="module")
def names(uninterrupted):
    point, other = uninterrupted.results()["fan"]
    found = {"a": point["a"], "h": point["h"], "j": point["j_a"], "k": other["j_a"]}
    return globals() | found | {"point": point, "df": pd.DataFrame({"u": [1.0, 2.0]})}


def evaluate(text, names):
    return eval(compile(text, "mine.py", "eval"), names)


@pytest.mark.parametrize(
    "text",
    [
        "np.mean(np.nan_to_num(a))",
        "np.mean(np.copy(a))",
        "np.mean(a * np.ones_like(a))",
        "np.mean(a + np.zeros_like(a))",
        "np.mean(np.ma.array(np.ones(12)) * a)",
        "np.mean(stack([a, a]))",
        "np.mean(stack(a.at[k] for k in range(12)))",
        "np.mean(np.full_like(a, np.mean(a)))",
        "np.mean(pd.Series(np.ones(12)) * a)",
    ],
)
def test_these_calculate(names, text):
    assert np.allclose(tuple(evaluate(text, names)), tuple(np.mean(names["a"])), rtol=1e-9, atol=0)


def test_a_mask_stays(names):
    a, weights = names["a"], np.ma.masked_greater(np.arange(12.0), 2)
    expected = tuple(a.at[1] + 2 * a.at[2])
    assert tuple(np.sum(weights * a)) == tuple(np.sum(a * weights)) == pytest.approx(expected)
    assert repr(weights * a).endswith("--]")


@pytest.mark.parametrize(
    "text",
    [
        "np.mean([j, k])",
        "np.polyfit([1, 2, 3], [j, k, j], 1)",
        "np.mean(np.ravel(a))",
        "np.sum(a) / np.size(a)",
        "np.sum(a) / len(a)",
        "np.mean(a > np.float64(1.5))",
        "np.full(2, j)",
        "np.concatenate(a)",
        "np.concatenate(*[a])",
        "np.ma.mean(a)",
        "a[2:-2]",
        "a[-1]",
        "sum(j)",
        "max(j)",
        "[mass for mass in a]",
        "statistics.fmean(j)",
        "scipy.integrate.trapezoid(a)",
        "scipy.stats.linregress([1, 2], j)",
        "scipy.interpolate.interp1d([1, 2], j)",
        # Pandas deprecates a tuple here, which is no concern of this test.
        pytest.param("df.u.div(j)", marks=pytest.mark.filterwarnings("ignore:Series.truediv")),
        "df.assign(j=j)",
        "df.div(j, axis=0)",
        "pd.Series(j)",
        "pd.DataFrame({'j': j})",
        "xr.DataArray([j, k])",
    ],
)
def test_these_warn_at_the_users_line(names, text):
    with pytest.warns(EstimateWarning, match=r"`\.value` or `\.error`.*stack") as caught:
        evaluate(text, names)
    assert {one.filename for one in caught if one.category is EstimateWarning} == {"mine.py"}


@pytest.mark.parametrize(
    "text",
    [
        "j < 0",
        "0.5 >= j",
        "a < h",
        "round(j, 3)",
        "float(j)",
        "a.mean()",
        "xr.DataArray(np.ones(12)) * a",
        "xr.DataArray(2.0) * j",
        "xr.Dataset({'u': ('x', np.ones(2))}) / j",
        "np.linalg.multi_dot(deque([a, h]))",
        "np.copyto(np.ones(12), a)",
        "np.add.at(np.ones(2), [0], j)",
        "np.sum(a, None, None, np.ones(()))",
        "c2c_hpc.predict({'a': j, 'h': 2}, {'a': 1, 'h': 2})",
    ],
)
def test_these_are_refused_with_a_remedy(names, text):
    with pytest.raises((InputError, TypeError, AttributeError), match=r"`\.value`"):
        evaluate(text, names | {"deque": deque})


def test_uses_as_a_pair_on_purpose_are_silent(names):
    a, j, k = (names[key] for key in "ajk")
    value, error = j
    first, *_ = a
    assert (j[0], j[1], len(j), first is a.value) == (value, error, 2, True)
    assert j == tuple(j) == (*j,) == copy.deepcopy(j) == pickle.loads(pickle.dumps(j))
    assert np.divide(*j) == value / error
    assert j._asdict() == {"value": value, "error": error}
    assert j._replace(error=0.0) == (value, 0)
    assert [one for one, _ in sorted([j, k])] == sorted([j.value, k.value])
    assert list(zip(*[j, k], strict=True)) == [(j.value, k.value), (j.error, k.error)]


@pytest.mark.filterwarnings("ignore::c2c_hpc.errors.EstimateWarning")
def test_uses_as_a_pair_that_now_warn_keep_their_results(names):
    a, j = names["a"], names["j"]
    value, error = j
    assert np.array(a).shape == np.shape(a) == np.transpose(a).shape[::-1] == (2, 12)
    assert np.stack([j, j]).tolist() == [[value, error]] * 2
    assert np.round(j, 3).tolist() == [round(value, 3), round(error, 3)]
    assert np.allclose(a, a) and np.array_equal(a, a) and np.isfinite(a).all()
    assert not np.allclose(a, (a.value, 2 * a.error))
    assert (len(a), list(j), j[-1]) == (2, [value, error], error)
    assert list(pd.DataFrame([j]).columns) == ["value", "error"]


def test_stack_keeps_correlations_and_needs_no_resamples(names):
    point, j, k = (names[key] for key in ("point", "j", "k"))
    both = stack([j, k, j, 3])
    assert tuple(both.at[0] - both.at[2]) == (0, 0)
    assert tuple(both.at[0] - both.at[1]) == pytest.approx(tuple(j - k))
    assert tuple(both.at[3]) == (3, 0)
    assert stack([[j, k], [k, j]]).error.shape == (2, 2)
    matrices = pickle.loads(pickle.dumps(stack([point["C"]] * 3)))
    assert np.allclose(matrices.at[2].error, point["C"].error)
    for bad, words in [
        ([], "got none"),
        (j, "a list of"),
        ([j, point["a"]], "shapes"),
        ([(1.0, 0.1)], "not tuple"),
        (["j"], "not str"),
    ]:
        with pytest.raises(InputError, match=words):
            stack(bad)


def test_the_theorys_functions_carry_errors(names):
    point, a, h = (names[key] for key in ("point", "a", "h"))
    beta, m = c2c_hpc.potentials(a.at[3], h.at[3])
    assert tuple(m) == pytest.approx(tuple(point["m"].at[3]), rel=0.02)
    assert tuple(c2c_hpc.densities(beta, m)[1]) == pytest.approx(tuple(h.at[3]), rel=1e-4)
    chi = c2c_hpc.susceptibility(beta=beta, m=m)
    assert tuple(chi.at[0, 0]) == pytest.approx(tuple((h - a**2).at[3]), rel=1e-4)
    L = c2c_hpc.onsager_matrix(a.at[3], point["h_tilde"].at[3], "unpinned")
    assert np.allclose(tuple(L), tuple(2 * chi), rtol=1e-3)
    with pytest.raises(InputError, match="within the errors"):
        c2c_hpc.onsager_matrix(1, Estimate(1.99, 0.05))
    assert pickle.loads(pickle.dumps(c2c_hpc.potentials)) is c2c_hpc.potentials


@pytest.mark.parametrize(
    ("specification", "text"),
    [
        (".3f", "0.315(1)"),
        (".5f", "0.31498(72)"),
        (".1f", "0.3(1)"),
        (".3e", "3.150(7)e-01"),
        (".4g", "0.3150(7)"),
        (".2%", "31.50(7)%"),
        (">12", " 0.31498(72)"),
        ("*<13", "0.31498(72)**"),
        ("+10.3f", " +0.315(1)"),
    ],
)
def test_format_strings(specification, text):
    assert format(Estimate(0.314981, 0.000721), specification) == text
    assert format(stack([Estimate(0.314981, 0.000721)]), specification) == f"[{text}]"


def resampled(value, error, units):
    rows = np.random.default_rng(units).normal(size=units)
    rows *= error / np.linalg.norm(rows)
    return Estimate.with_noise(value, error, {Source("x"): rows}.copy)


@pytest.mark.parametrize("units", [1, 8, 64])
@pytest.mark.parametrize("sigmas", [0.01, 0.1, 0.3, -0.6, 0.9, 1.3, 1.9])
def test_a_pole_within_the_errors_warns(units, sigmas):
    beta = resampled(0.01 * sigmas, 0.01, units)
    for calculation in (lambda: 1 / beta, lambda: beta**-2, lambda: 3 / stack([1, beta, 2])):
        with pytest.warns(EstimateWarning, match="not reliable"):
            calculation()
    for harmless in (abs(beta), beta**2, np.exp(beta), 1 / (beta + 0.1), np.maximum(beta, 0)):
        assert np.isfinite(harmless.error)


def test_derive_warns_of_a_pole_too(names):
    point, j = names["point"], names["j"]
    with pytest.warns(EstimateWarning, match="not reliable"):
        point.derive(lambda p: 1 / (p["j_a"] - j.value - 0.4 * j.error))
    assert point.derive(lambda p: 1 / p["j_a"]).error > 0


def overridable():
    """numpy's own lists. The modules that fill them must be imported first."""
    import numpy.fft
    import numpy.lib.recfunctions
    import numpy.linalg  # noqa: F401

    found = overrides.get_overridable_numpy_array_functions()
    found |= overrides.get_overridable_numpy_ufuncs()
    return sorted(found, key=lambda one: (one.__name__, getattr(one, "__module__", "")))


VECTOR = np.array([0.21, 0.34, 0.67])
MATRIX = np.array([[0.9, 0.13, 0.21], [0.13, 0.74, 0.31], [0.21, 0.31, 0.82]])
# The arguments that are tried, where x is a value or its estimate.
CALLS = [
    lambda x: (x,),
    lambda x: (x, x),
    lambda x: (x, 1),
    lambda x: (x, 0.5),
    lambda x: (x, -1),
    lambda x: (x, [0]),
    lambda x: (x, x, x),
    lambda x: (x, x, 1),
    lambda x: (x, 0, 1),
    lambda x: (x, 0, 0),
    lambda x: (x, [0], 0),
    lambda x: (x, np.array([0, 1, 1]), 0),
    lambda x: (x, (3, 3)),
    lambda x: ([x, x],),
    lambda x: (VECTOR.copy(), x),
    lambda x: ([True, False, True], x),
    lambda x: ([True, False, True], x, x),
    lambda x: ([0, 1, 0], [x, x]),
    lambda x: ([VECTOR > 0.3], [x]),
    lambda x: (x, [VECTOR > 0.3], [1, 2]),
    lambda x: (VECTOR.copy(), [0, 1, 1], x),
    lambda x: (np.sum, 0, x),
    lambda x: (np.sum, x, 0),
    lambda x: ("...i,...i", x, x),
    lambda x: ("saved", x),
    lambda x: (x, np.float64),
    lambda x: (x, VECTOR.copy()),
]


def outcome(function, arguments, array):
    """How the function treats an Estimate in place of the array. None if it takes no such array."""
    error = 1e-7 * array * np.arange(1, array.size + 1).reshape(array.shape)
    try:
        expected = function(*arguments(array.copy()))
    except Exception:
        return None
    estimate = Estimate.with_noise(array.copy(), error, {Source("x"): error[None]}.copy)
    try:
        found = function(*arguments(estimate))
    except EstimateWarning:
        return "warns"
    except InputError as refusal:
        return "refuses" if "`.value`" in str(refusal) else "has no remedy"
    if not isinstance(found, Estimate):  # an index, a count, or a result that x plays no part in
        if function is np.empty_like:
            found, expected = found.shape, expected.shape
        elif isinstance(found, np.ndarray | np.floating) and found.dtype.kind == "f":
            expected = function(*arguments(array + 1e5 * error))
        return "calculates" if repr(found) == repr(expected) else "is wrong"
    moved = np.abs(function(*arguments(array + error)) - expected)
    is_known = np.isfinite(moved)
    is_right = np.array_equal(found.value, expected, equal_nan=True) and np.allclose(
        np.asarray(found.error)[is_known], np.asarray(moved)[is_known], rtol=1e-6, atol=0
    )
    return "calculates" if is_right else "is wrong"


def outcomes(functions):
    found = {}
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        warnings.simplefilter("error", EstimateWarning)
        for function in functions:
            seen = {outcome(function, call, x) for call in CALLS for x in (VECTOR, MATRIX)}
            found[function] = seen - {None}
    return found


def is_dispatched(function):
    """Others, such as np.array, are in the list only for their argument `like`."""
    try:
        return "like" not in inspect.signature(function).parameters
    except ValueError:
        return isinstance(function, np.ufunc) or not inspect.isbuiltin(function)


def test_every_function_that_numpy_lets_us_override(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = outcomes([*filter(is_dispatched, overridable()), scipy.special.erf])
    allowed = {"calculates", "warns", "refuses"}
    assert {one.__name__: seen for one, seen in found.items() if seen - allowed} == {}
    assert sum(map(bool, found.values())) > 300
    assert set().union(*found.values()) == allowed

    monkeypatch.setattr("c2c_hpc.analysis.estimate.warn_of_pair", lambda _: None)
    assert outcomes([np.ravel])[np.ravel] == {"is wrong"}
