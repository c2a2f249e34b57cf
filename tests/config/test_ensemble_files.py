"""An ensemble is read by the same reader as one chain's masses, however it was saved."""

import io

import numpy as np
import pandas as pd
import pytest

from c2c_hpc.config.values import BadValue

from .test_masses import npy, read

C = np.array(
    [[0.5, 1.25, 20, 0], [3, 0.125, 1, 7.5], [2.25, 4, 0.75, 6], [1, 1, 1, 1], [9, 8, 0, 2]]
)
FRAME, NAMED = pd.DataFrame(C), pd.DataFrame(C).add_prefix("c").rename_axis("chain")


def savetxt(array=C, **options):
    np.savetxt(text := io.StringIO(), array, **options)
    return text.getvalue()


CSV = savetxt(delimiter=",", fmt="%g")
SAVED = {
    "npy": npy(np.asfortranarray(C)),
    "savetxt": savetxt(),
    "a comment about masses": savetxt(header="masses"),
    "a comment of four words": savetxt(header="one chain a row", footer="end"),
    "a comment about sites": savetxt(header="site masses of five chains at t = 10"),
    "a title": "My masses\n\n" + CSV,
    "semicolons": savetxt(delimiter=";"),
    "tabs": savetxt(delimiter="\t"),
    "decimal commas": FRAME.to_csv(sep=";", decimal=",", index=False, header=False),
    "pandas without its index": FRAME.to_csv(index=False),
    "pandas with its index": FRAME.to_csv(),
    "pandas after a selection": FRAME.set_axis([3, 7, 8, 20, 21]).to_csv(),
    "pandas from site 1": FRAME.set_axis([1, 2, 3, 4], axis=1).to_csv(index=False, sep="\t"),
    "pandas as printed": FRAME.to_string(),
    "names": NAMED.to_csv(index=False),
    "names and labels": NAMED.to_csv(),
    "R": NAMED.set_axis(range(1, 6)).to_csv(sep=" ", index_label=False, quoting=2),
    "quoted": FRAME.to_csv(index=False, header=False, quoting=1),
    "trailing commas": CSV.replace("\n", ",,\n"),
    "blank rows": CSV.replace("\n", "\n,,,\n\n"),
    "a row that is commented out": "#1,2,3,4\n" + CSV,
    "Windows": ("\ufeff" + CSV.replace("\n", "\r\n")).encode("utf-16-le"),
    "printed": str(C),
    "a padded title": "Run 3,,,\n" + FRAME.to_csv(index=False),
    "names in another order": NAMED.iloc[:, ::-1].to_csv(index=False),
    "a column of remarks": NAMED.assign(remark="fine").to_csv(index=False),
    "an empty column": CSV.replace(",", ",,"),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=list(SAVED))
def test_ensembles_as_people_save_them(tmp_path, content):
    assert np.array_equal(read(tmp_path, content, 4).values, C)


@pytest.mark.parametrize("rows", [1, 2, 3, 4])
@pytest.mark.parametrize("index", [False, True])
def test_a_header_is_no_chain_however_few_the_rows(tmp_path, rows, index):
    masses = read(tmp_path, FRAME[:rows].to_csv(index=index), 4)
    assert np.array_equal(np.atleast_2d(masses.values), C[:rows])


def test_a_first_chain_of_1_2_3_is_kept_if_it_is_like_the_others_or_has_a_header(tmp_path):
    c = np.vstack([[1, 2, 3, 4], C])
    assert np.array_equal(read(tmp_path, savetxt(c.round()), 4).values, c.round())
    assert np.array_equal(read(tmp_path, "a b d e\n" + savetxt(c), 4).values, c)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CSV.replace("3,", "#N/A,"), "line 2: '#N/A' is not a mass"),
        (CSV.replace("0.5,", "#N/A,"), "line 1: '#N/A' is not a mass"),
        (CSV.replace("3,", "#NV,"), "line 2: '#NV' is not a mass"),
        (CSV.replace("7.5", "#DIV/0!"), "line 2: '#DIV/0!' is not a mass"),
        (CSV.replace("0.5,", "NA,"), "line 1: 'NA' is not a mass"),
        (CSV.replace("0.5,", ","), "line 1: a cell is empty"),
        (CSV.replace(",7.5", ""), "line 2: this row has 3 masses"),
        (CSV.replace("0.75", "-1"), "line 3: the mass -1"),
        (FRAME.to_csv() + "total,1,2,3,4", "line 7: 'total'"),
        (FRAME.astype(int).to_csv(index=False), "line 1: .*could number the columns"),
        (FRAME[[2, 0, 1, 3]].to_csv(index=False), "line 1: .*could number the columns"),
        (FRAME[[0, 1, 2]].to_csv(), "looks like labels"),
        (savetxt(np.c_[1:5, C[:4, 1:]]), "counts the sites"),
        (savetxt(np.vstack([range(4), C])), "line 1: .*could number the columns"),
        (savetxt(C.T), "N = 4"),
        ("1,250;2;3;4\n5;6;7;8,125", "thousands"),
    ],
    ids=lambda text: text[:12],
)
def test_refusals_name_the_cause(tmp_path, content, words):
    with pytest.raises(BadValue, match=words):
        read(tmp_path, content, 4)


ROWS = "\n1 0.5 0.25\n2 1.25 1.5625\n3 20 400"


@pytest.mark.parametrize(
    "header",
    ["site number  mass  energy", "# site number, mass, energy", "site no.\tmass (kg)\tenergy"],
)
def test_a_title_of_several_words_stands_over_its_own_column(tmp_path, header):
    assert list(read(tmp_path, header + ROWS).values) == [0.5, 1.25, 20]


@pytest.mark.parametrize("header", ["site number mass energy", "# site number mass energy"])
def test_titles_that_do_not_line_up_are_not_guessed_at(tmp_path, header):
    with pytest.raises(BadValue, match="not clear which column"):
        read(tmp_path, header + ROWS)


def test_a_failed_cell_in_a_column_is_no_comment(tmp_path):
    with pytest.raises(BadValue, match="line 2: '#N/A'"):
        read(tmp_path, "1\n#N/A\n2\n3")
