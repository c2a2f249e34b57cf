import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from c2c_hpc.config.masses import read_masses
from c2c_hpc.config.values import BadValue

MASSES = [1.5, 0, 20, 0.25]


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def read(tmp_path, content):
    (tmp_path / "m").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_masses(tmp_path / "m")


@pytest.mark.parametrize(
    "content",
    [
        npy(np.array(MASSES)),
        npy(np.array([MASSES], ">f4").T),
        "1.5\n0\n2e1\n.25",
        "1.5 0   20 0.25\n",
        "[1.5, 0, 20, 0.25]",
        "# from a run\n\n1.5  # first\n0\n% more\n2.0D+01\n0.25\n\n",
        "\ufeffMy masses\r\nmass\r\n1.5\r\n0\r\n20\r\n0.25\r\n",
        "mass\n1,5\n0\n20\n0,25\n",
        '"1,5"\n0\n20\n"0,25"\n',
        "site;c\n1;1,5\n2;0\n3;20\n4;0,25\n;\n".encode("utf-16"),
        "Maße\n1.5\n0\n20\n0.25".encode("cp1252"),
        "0\t1.5\n1\t0\n2\t20\n3\t0.25\n",
        ",0\n0,1.5\n1,0\n2,20\n3,0.25\n",
        '"site","mass","energy"\n1,1.5,2.25\n2,0,0\n3,20,400\n4,0.25,0.0625\n',
        "name,mass\nfirst,1.5\nb,0\nc3,20\nlast,0.25\n",
        "# site mass energy\n1 1.5 2.25\n2 0 0\n3 20 400\n4 0.25 0.0625\n",
    ],
    ids=lambda content: ascii(content[:24]),
)
def test_files_as_people_save_them(tmp_path, content):
    assert list(read(tmp_path, content).values) == MASSES


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("mass\n1\n\n-2\n", "line 4: the mass -2 is impossible"),
        ("1\nnan\n", "line 2: the mass nan"),
        ("1\n2\nthree\n", "line 3: 'three' is not a mass"),
        ("1.2.3\n2\n", "line 1: '1.2.3' is not a mass"),
        ("5.0,1.0\n7.0,2.0\n", "line 1: it is not clear which"),
        ("a;b\n1;1,234\n2;5\n", "line 2: 1,234 could be a decimal or thousands"),
        ("site,mass\n1,\n2,\n", "line 2: '' is not a mass"),
        ("site\n1\n2\n", "line 1: 'site' is not a mass"),
        ("# nothing\n", "holds no masses"),
        (npy(np.array([1.0, -1.0])), "entry 2: the mass -1"),
        (npy(np.ones((2, 2))), "one row"),
        (npy(np.array([{}])), "cannot be read"),
        (npy(np.ones(9))[:-8], "cannot be read"),
    ],
    ids=lambda value: ascii(value[:16]),
)
def test_refusals_name_the_line(tmp_path, content, words):
    with pytest.raises(BadValue, match=words):
        read(tmp_path, content)


@pytest.mark.parametrize(("n_sites", "line"), [(3, 5), (9, 5)])
def test_a_wrong_length_names_the_line(tmp_path, n_sites, line):
    with pytest.raises(BadValue, match=f"line {line}: there are 4 masses, but N = {n_sites}"):
        read(tmp_path, "c\n1\n2\n3\n4\n").require_length(n_sites)


@settings(max_examples=300)
@given(content=st.text('019.,;-e\n\t "#c[\0', max_size=20).map(str.encode) | st.binary(max_size=12))
def test_any_content_gives_masses_or_a_clear_error(tmp_path_factory, content):
    try:
        assert read(tmp_path_factory.getbasetemp(), content).values.min() >= 0
    except BadValue as error:
        assert str(error).startswith(str(tmp_path_factory.getbasetemp()))
