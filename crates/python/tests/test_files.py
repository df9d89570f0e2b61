"""What other programs make of our files."""

from xml.etree import ElementTree

import pandas as pd
import pyarrow.parquet as pq
import pytest

import saltus


@pytest.mark.parametrize(("model", "rows"), [("predation", 150_000), ("plate", 10), ("saw", 10)])
def test_pandas_reads_csv_and_parquet_with_equal_values(request, tmp_path, model, rows):
    for name, read in ("a.csv", pd.read_csv), ("a.parquet", pd.read_parquet):
        result = request.getfixturevalue(model).run(stop=15, every=15 / rows, out=tmp_path / name)
        frame = read(tmp_path / name)
        assert len(frame) == rows + 1
        pd.testing.assert_frame_equal(frame.astype(float), result.to_pandas(), check_exact=True)


def test_svg_is_well_formed_whatever_a_description_holds(tmp_path):
    model = saltus.loads('model M Real x "</script> & <b>"; equation der(x) = 1; end M;')
    model.run(plot=tmp_path / "a.svg")
    texts = set(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert {"M", "time", "x: </script> & <b>"} <= texts


def test_parquet_keeps_units_and_descriptions(tmp_path):
    model = saltus.loads('model M Real h(unit = "m") "height"; equation der(h) = 1; end M;')
    model.run(out=tmp_path / "a.parquet")
    metadata = pq.read_metadata(tmp_path / "a.parquet").metadata
    assert metadata == {b"unit:h": b"m", b"description:h": b"height"}
