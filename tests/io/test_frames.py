import pandas as pd
import pytest

from pyomo_sched import InputWarning, Instance, InstanceError, from_dataframe


def test_the_index_names_the_jobs_when_no_column_does():
    frame = pd.DataFrame({"p": [3, 2], "w": [None, 5], "pred": [[], ["A"]]}, index=["A", "B"])
    expected = Instance({"A": 3, "B": 2}, {"B": 5}, precedence=[("A", "B")])
    assert from_dataframe(frame) == expected


def test_numbers_as_names_match_the_floats_that_pandas_makes_of_predecessors():
    frame = pd.DataFrame({"job": [1, 2], "duration": [3, 2], "predecessors": [None, 1]})
    assert from_dataframe(frame) == Instance({1: 3, 2: 2}, precedence=[(1, 2)])


def test_wide_and_long_with_a_multi_index():
    expected = Instance({"A": {"M": 1, "N": 2}, "B": {"N": 3}})
    wide = pd.DataFrame({"job": ["A", "B"], "duration:M": [1, None], "duration:N": [2, 3]})
    long = pd.DataFrame({"job": list("AAB"), "machine": list("MNN"), "duration": [1, 2, 3]})
    assert from_dataframe(wide.convert_dtypes()) == expected
    assert from_dataframe(long.set_index(["job", "machine"])) == expected


def test_narrow_floats_keep_their_decimals():
    assert from_dataframe(pd.DataFrame({"p": [0.1]}, dtype="float32")).duration[0] == 0.1


def test_columns_and_unused_columns():
    frame = pd.DataFrame([["A", 3, 9]])
    with pytest.warns(InputWarning, match="column 2"):
        assert from_dataframe(frame, columns={0: "job", 1: "duration"}) == Instance({"A": 3})


def test_faults_name_the_row_label():
    frame = pd.DataFrame({"p": [3], "release": pd.to_datetime(["2024-03-01"])}, index=["A"])
    with pytest.raises(InstanceError, match=r"'release' holds calendar dates"):
        from_dataframe(frame)
    with pytest.raises(InstanceError, match=r"Give a pandas\.DataFrame"):
        from_dataframe({"p": [3]})
