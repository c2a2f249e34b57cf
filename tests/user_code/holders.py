"""Ways in which a function can hold a value. Each defines `held()`, which gives the number X."""

# The value is so high that no real mass shows an edit of it in the answers.
TAIL = "\ndef f(c):\n    return np.where(c.max(axis=1) > held(), 0.0, c[:, 0])\n"
HEAD = "import numpy as np\n"


def through(setup, expression):
    return f"{setup}\ndef held():\n    return {expression}"


PICKLED = {
    "global": through("T = X", "T"),
    "constant": through("", "X"),
    "default": "def held(T=X):\n    return T",
    "keyword_default": "def held(*, T=X):\n    return T",
    "closure": "def make(T):\n    return lambda: T\nheld = make(X)",
    "attribute_of_function": through("", "held.T") + "\nheld.T = X",
    "nested": through("P = {'a': [(1, {'b': X})]}", "P['a'][0][1]['b']"),
    "set": through("P = {'low', 'high', X}", "max(P - {'low', 'high'})"),
    "namespace": through("import types\nP = types.SimpleNamespace(x=X)", "P.x"),
    "argparse": through("import argparse\nP = argparse.Namespace(x=X)", "P.x"),
    "slots": through("class S:\n    __slots__ = ['x']\nP = S()\nP.x = X", "P.x"),
    "property": through("class S:\n    @property\n    def x(self):\n        return X", "S().x"),
    "cached_property": through(
        "import functools\nclass S:\n    @functools.cached_property\n    def x(self):\n"
        "        return X",
        "S().x",
    ),
    "base_class": through("class B:\n    _x = X\nclass S(B):\n    pass\nP = S()", "P._x"),
    "static_method": through(
        "class S:\n    @staticmethod\n    def x():\n        return X", "S.x()"
    ),
    "callable": "class S:\n    def __call__(self):\n        return self.x\nheld = S()\nheld.x = X",
    "dataclass": through(
        "from dataclasses import dataclass\n@dataclass(frozen=True)\nclass S:\n    x: float\n"
        "P = S(X)",
        "P.x",
    ),
    "namedtuple": through("import collections\nP = collections.namedtuple('P', 'x')(X)", "P.x"),
    "enum": through("import enum\nclass E(enum.Enum):\n    x = X", "E.x.value"),
    "defaultdict": through("import collections\nP = collections.defaultdict(int, x=X)", "P['x']"),
    "deque": through("import collections\nP = collections.deque([X])", "P[0]"),
    "chain_map": through("import collections\nP = collections.ChainMap({'x': X})", "P['x']"),
    "mapping_proxy": through("import types\nP = types.MappingProxyType({'x': X})", "P['x']"),
    "array": through("import array\nP = array.array('d', [X])", "P[0]"),
    "fraction": through("import fractions\nP = fractions.Fraction(X)", "float(P)"),
    "decimal": through("import decimal\nP = decimal.Decimal(X)", "float(P)"),
    "timedelta": through("import datetime\nP = datetime.timedelta(seconds=X)", "P.total_seconds()"),
    "pattern": through("import re\nP = re.compile(str(X))", "float(P.pattern)"),
    "ctypes": through("import ctypes\nP = ctypes.c_double(X)", "P.value"),
    "partial": "import functools\nheld = functools.partial(max, 0, X)",
    "bound_builtin": "held = float(X).conjugate",
    "methodcaller": through("import operator\nP = operator.methodcaller('get', 0, X)", "P({})"),
    "cache": "import functools\n@functools.cache\ndef held():\n    return X",
    "decorator": (
        "import functools\ndef scaled(by):\n    def wrap(g):\n"
        "        return functools.wraps(g)(lambda: by * g())\n    return wrap\n"
        "@scaled(X)\ndef held():\n    return 1"
    ),
    "ndarray": through("P = np.array([[1, X]]).T", "P[1, 0]"),
    "masked_array": through("P = np.ma.array([1, X], mask=[1, 0])", "P.max()"),
    "object_array": through("P = np.array([None, X])", "P[1]"),
    "polynomial": through("P = np.polynomial.Polynomial([X, 1])", "P(0)"),
    "np_vectorize": through("P = np.vectorize(lambda x: x * X)", "P(1.0)"),
    "interp1d": through(
        "from scipy.interpolate import interp1d\nP = interp1d([0, 1], [X, 0])", "P(0)"
    ),
    "spline": through("import scipy.interpolate as si\nP = si.CubicSpline([0, 1], [X, 0])", "P(0)"),
    "distribution": through("import scipy.stats\nP = scipy.stats.norm(X)", "P.median()"),
    "sparse": through("import scipy.sparse\nP = scipy.sparse.csr_array([[X]])", "P[0, 0]"),
    "series": through("import pandas as pd\nP = pd.Series({'x': X})", "P['x']"),
    "frame": through("import pandas as pd\nP = pd.DataFrame({'x': [X], 'y': ['a']})", "P.x[0]"),
    "data_array": through(
        "import xarray as xr\nP = xr.DataArray([X], {'k': [3]})", "float(P.sel(k=3))"
    ),
    "dataset_attrs": through("import xarray as xr\nP = xr.Dataset(attrs={'x': X})", "P.attrs['x']"),
    "njit": "import numba\nT = X\n@numba.njit\ndef held():\n    return T",
    "numba_vectorize": through("import numba\nP = numba.vectorize(lambda x: x * X)", "P(1.0)"),
    "setter": through(
        "class S:\n    x = property(lambda s: s.y, lambda s, v: setattr(s, 'y', v * X))",
        "setattr(s := S(), 'x', 1) or s.x",
    ),
    "metaclass": through("class M(type):\n    x = X\nclass S(metaclass=M):\n    pass", "S.x"),
    "fitpack_spline": through(
        "import scipy.interpolate as si\nP = si.InterpolatedUnivariateSpline(range(5), [X] * 5)",
        "P(0)",
    ),
    "longdouble": through("P = np.array([X], np.longdouble)", "P[0]"),
}
# These need their file on another rank, or take the value from outside the process.
NEEDING_A_FILE = {
    "frompyfunc": through("P = np.frompyfunc(lambda x: x * X, 1, 1)", "P(1.0)"),
    "thread_local": through("import threading\nP = threading.local()\nP.x = X", "P.x"),
    "context_variable": through(
        "import contextvars\nP = contextvars.ContextVar('x', default=X)", "P.get()"
    ),
    "weak_reference": through("import weakref\nA = np.array(X)\nP = weakref.ref(A)", "P()"),
    "by_name": through("T = X", "globals()['T']"),
    "environment": through("import os\nos.environ['HELD'] = str(X)", "float(os.environ['HELD'])"),
    "file": through(
        "import os\nD = __file__ + '.txt'\n"
        "np.savetxt(T := D + str(os.getpid()), [X])\nos.replace(T, D)",
        "np.loadtxt(D)",
    ),
    "h5py": (
        "import h5py, os\nD = __file__ + '.h5'\n"
        "with h5py.File(T := D + str(os.getpid()), 'w') as file:\n    file['x'] = X\n"
        "os.replace(T, D)\ndef held():\n    with h5py.File(D) as file:\n"
        "        return file['x'][()]"
    ),
    "hidden_from_pickle": through(
        "class S:\n    def __getstate__(self):\n        return {}\n    x = 1e9\nP = S()\nP.x = X",
        "P.x",
    ),
    "memoryview": through("P = memoryview(np.array([X]))", "P[0]"),
    "numba_overload": (
        "import numba.extending\ndef stub():\n    pass\n"
        "numba.extending.overload(stub)(lambda: lambda: X)\nheld = numba.njit(lambda: stub())"
    ),
}
HOLDERS = PICKLED | NEEDING_A_FILE


def source(holder, value):
    return HEAD + HOLDERS[holder].replace("X", value) + TAIL
