import numpy as np
import pyarrow as pa
import pytest

from deftly.data.records.stored import StoredRecords, packed
from deftly.design.variance.supplied import weight_matrix


@pytest.mark.parametrize("last", [7, -32_768, 32_767, 40_000, 3_000_000_000, 2.5, None])
def test_weights_are_read_exactly_however_narrowly_each_file_stores_them(tmp_path, last):
    files = {tmp_path / "first": [[1, 2], [-3, 4]], tmp_path / "second": [[300, 5], [6, last]]}
    for path, rows in files.items():
        table = packed(pa.table(list(map(list, zip(*rows, strict=True))), ["W1", "W2"]), None)
        with pa.ipc.new_stream(str(path), table.schema) as stream:
            stream.write_table(table)
    matrix = weight_matrix(StoredRecords(files), ["w1", "w2"])
    np.testing.assert_array_equal(matrix, [[1, 2], [-3, 4], [300, 5], [6, last or 0]])
