import csv

import pandas as pd

from hybridload.scores.csv import write_csv


def test_when_text_looks_like_a_formula_then_it_stays_text_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", " +2", "@A1", "-x", 'a,"b"\n=c']
    write_csv(
        pd.DataFrame({"=model": names, "zone": pd.Categorical(names), "bias": -1.5}), tmp_path / "t.csv"
    )
    with (tmp_path / "t.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=model", "zone", "bias"]
    assert rows == [[name, name, "-1.5"] for name in ("'=1+1", "' +2", "'@A1", "'-x", names[-1])]
