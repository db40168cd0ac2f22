import csv
import io

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from nonlin.outputs.tables import text_cell, write_csv


@pytest.mark.parametrize("text", ["O1", "P4-O2", "眼を閉じる", 'say "no", <b>then</b>; rest', ""])
def test_plain_text_is_left_as_it_is(text):
    assert text_cell(text) == text


@given(st.text('=+-@;,\t\r\n" a1'))
@example('a;"=1+1"')
def test_no_cell_starts_like_a_formula_whatever_the_list_separator(text):
    line = io.StringIO()
    csv.writer(line).writerow(["first", text_cell(text)])
    for separator in ",;\t":
        (row,) = csv.reader(io.StringIO(line.getvalue()), delimiter=separator)
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)


def test_numbers_stay_numbers_and_missing_ones_are_empty(tmp_path):
    write_csv(tmp_path / "t.csv", ["a", "b", "c", "d"], [[-1.5, "-1.5", float("nan"), None]])
    assert (tmp_path / "t.csv").read_bytes() == b"\xef\xbb\xbfa,b,c,d\n-1.5,'-1.5,,\n"


def test_a_table_that_fails_halfway_leaves_the_earlier_one(tmp_path):
    write_csv(tmp_path / "t.csv", ["a"], [[1]])
    with pytest.raises(ZeroDivisionError):
        write_csv(tmp_path / "t.csv", ["a"], ([1 / n] for n in (1, 0)))
    assert [file.read_text("utf-8-sig") for file in tmp_path.iterdir()] == ["a\n1\n"]
