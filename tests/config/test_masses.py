import gzip
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from c2c_hpc.config.mass_files import read_masses
from c2c_hpc.config.values import BadValue

from ..jobs import Job, command

FOUR, THREE = [1.5, 0, 20, 0.25], [0.5, 1.25, 20]


def saved(save, content):
    save(file := io.BytesIO(), content)
    return file.getvalue()


def npy(array):
    return saved(np.save, array)


def read(tmp_path, content, n_sites=3):
    (tmp_path / "m").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_masses(tmp_path / "m", n_sites)


@pytest.mark.parametrize(
    "content",
    [
        npy(np.array(FOUR)),
        npy(np.array([FOUR], ">f4").T),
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
        "1.5 0\n20 0.25\n",
    ],
    ids=lambda content: ascii(content[:24]),
)
def test_files_as_people_save_them(tmp_path, content):
    assert list(read(tmp_path, content, 4).values) == FOUR


@pytest.mark.parametrize(
    "content",
    [
        "# mass profile\n1 0.5\n2 1.25\n3 20",
        "Mass distribution\n1 0.5\n2 1.25\n3 20",
        "# initial mass\n3 20\n2 1.25\n1 0.5",
        "# c\n1 0.5\n2 1.25\n3 20",
        '"site" "mass"\n"1" 1 0.5\n"2" 2 1.25\n"3" 3 20',
        '"mass" "energy"\n"1" 0.5 0.25\n"2" 1.25 1.5625\n"3" 20 400',
        '"","x"\n"1",0.5\n"2",1.25\n"3",20',
        "[1]  0.50  1.25 20.00",
        "site;mass\n3;20\n2;1,25\n1;0,5",
        "mass,site\n20,2\n0.5,0\n1.25,1",
        ",site,mass\n0,3,20\n1,1,0.5\n2,2,1.25",
        "x,mass (kg),mass_err\n-1,0.5,0.1\n0,1.25,0.1\n1,20,0.1",
        "site mass (kg)\n1 0.5\n2 1.25\n3 20",
        "site,mass\n1,0.5,light\n2,1.25\n3,20,a peak",
        "Run 3 at t = 100\n0.5\n1.25\n20",
        "\t0.5\n\t1.25\n\t20",
        "0.5\t\n1.25\t\n20\t\n",
        "\t1\t0.5\t\n\t2\t1.25\t\n\t3\t20\t\n",
        "  0.500000000       1.25000000\n   20.0000000\n",
        "[ 0.5   1.25\n 20.  ]",
        "[[ 0.5 ]\n [ 1.25]\n [20.  ]]",
        "array([ 0.5 ,  1.25,\n       20.  ])",
        "[np.float64(0.5), np.float64(1.25), np.float64(20.0)]",
        "{0.5, 1.25, 20}",
        "[0.5 1.25 20];",
        "0,1,2\n0.5,1.25,20",
        npy(np.c_[1:4, THREE]),
        npy(np.c_[1:4, THREE].T),
    ],
    ids=lambda content: ascii(content[:24]),
)
def test_titles_site_numbers_and_printed_arrays(tmp_path, content):
    assert list(read(tmp_path, content).values) == THREE


@pytest.mark.parametrize(
    ("content", "masses"),
    [
        ("1\n2\n3", [1, 2, 3]),
        ("site,mass\n1,5\n2,25\n3,20", [5, 25, 20]),
        ("x,mass\n1,5\n2,25\n3,20", [5, 25, 20]),
        ("site mass\n1 3\n2 1\n3 2", [3, 1, 2]),
        ("4,5\n1,25\n7,5", [4.5, 1.25, 7.5]),
    ],
)
def test_whole_masses_are_not_taken_for_site_numbers(tmp_path, content, masses):
    assert list(read(tmp_path, content).values) == masses


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("mass\n1\n\n-2\n", "line 4: the mass -2 is impossible"),
        ("1\nnan\n", "line 2: the mass nan"),
        ("1\n2\nthree\n", "line 3: 'three' is not a mass"),
        ("1.2.3\n2\n", "line 1: '1.2.3' is not a mass"),
        ("3*1.0", r"line 1: '3\*1.0' is not a mass"),
        ("5.0,1.0\n7.0,2.0\n", "line 2: there are 4 masses, but N = 3"),
        ("x y\n5.0 1.0\n7.0 2.0\n9.0 3.0", "line 2: it is not clear which"),
        ("# mass spectrum\n1 0.5\n2 1.25\n3 20", "line 2: it is not clear which"),
        ("a;b\n1;1,234\n2;5\n3;7", "1.234.* or .*thousands as in line 2 .1234"),
        ("1,5\n2,25\n3,20", r"ambiguous: .*\(5, 25, 20.* or .*\(1.5, 2.25, 3.2"),
        ("site,n\n2,2\n3,20\n4,5", "line 2: site 2 stands where 1 is due"),
        ("site mass\n1 0.5\n2 1\n4 20", "line 4: site 4 stands where 3 is due"),
        ("site mass\n1 0.5\n2 1\n2 20", "line 4: site 2 stands where 3 is due"),
        ("0\n0.5\n1.25\n20", "line 1: .* header"),
        ("3\n0.5\n1.25\n20", "line 1: .* header"),
        ("site,mass\n1,\n2,\n3,\n", "line 2: a cell is empty"),
        ("1,0.5\n2,\n3,20\n", "line 2: a cell is empty"),
        ("0.5,,20\n", "line 1: a cell is empty"),
        ("site\n1\n2\n3\n", "line 2: a cell is empty"),
        ("c\n1\n2\n3\n4\n", "line 5: there are 4 masses under 'c', but N = 3"),
        ("mass\nn/a\n1\n2\n", "2 masses under 'n/a'"),
        ("site,mass\n1,\n2,1.25\n3,20", "line 2: a cell is empty"),
        ("site,mass\n1,0.5\n2,1,25\n3,20", "line 3: there are more numbers than titles"),
        ("site\tmass\n1\t0,5\n2\t1,25\n3\t1 500,5", "line 4: '1 500,5' is not a mass"),
        ("# nothing\n", "no line holds masses"),
        (npy(np.array([1.0, -1.0])), "entry 2: the mass -1"),
        (npy(np.array([1, np.inf, 1], np.float16)), "entry 2: the mass inf"),
        (npy(np.ones((3, 4))), r"shape \(3, 4\)"),
        (npy(np.ones((2, 2, 2))), "one row"),
        (npy(np.array([{}])), "cannot be read"),
        (npy(np.ones(9))[:-8], "cannot be read"),
        (saved(np.savez, THREE), "it is .npz"),
        (gzip.compress(b"1 2 3", mtime=0), "it is .gz"),
        (saved(savemat, {"c": THREE}), "it is .mat"),
        (b"\x89HDF\r\n\x1a\n\0", "it is HDF5"),
    ],
    ids=lambda value: ascii(value[:9]),
)
def test_refusals_name_the_cause_and_the_line(tmp_path, content, words):
    with pytest.raises(BadValue, match=words):
        read(tmp_path, content)


@pytest.mark.parametrize(
    "content", ["1 0.5\n2 1.25\n3 20", "0,5\n1,25\n2,5", "7 0.5\n8 1.25\n9 20"]
)
def test_two_columns_are_not_read_as_twice_the_masses(tmp_path, content):
    with pytest.raises(BadValue):
        read(tmp_path, content, 6)


@settings(max_examples=400)
@given(content=st.text('019.,;-e\n\t "#c[\0', max_size=20).map(str.encode) | st.binary(max_size=12))
def test_any_content_gives_masses_or_a_clear_error(tmp_path_factory, content):
    try:
        assert read(tmp_path_factory.getbasetemp(), content).values.min() >= 0
    except BadValue as error:
        assert str(error).startswith(str(tmp_path_factory.getbasetemp()))


@pytest.mark.slow
def test_the_log_and_check_show_what_was_read_and_rows_bear_the_files_names(tmp_path):
    starts = "start: [{file: one.csv}, {file: two.txt}]"
    job = Job(tmp_path, f"studies: {{s: {{kind: transient, N: 3, times: 1, {starts}}}}}")
    (tmp_path / "one.csv").write_text("site,mass\n1,0.5\n2,1.25\n3,20")
    (tmp_path / "two.txt").write_text("1 2 4")
    for log in (command("check", job.input), job.run_here()):
        assert (
            "one.csv gives 3 masses from column 2, `mass` (0.5, 1.25, 20, ...; total 21.75)" in log
        )
    assert [one.path for one in job.results()["s"].select(start="two.txt")] == ["/s/0001"]
    for page in (job.results()._repr_html_(), (job.output / "report.html").read_text()):
        assert "<td>two.txt</td>" in page
        assert "<td>start file" not in page
