"""Writes one table as Parquet in many ways with pyarrow, or prints a file's rows as text."""
import datetime as dt, decimal, json, sys
import pyarrow as pa, pyarrow.parquet as pq

action, path = sys.argv[1:]
if action == "read":
    table = pq.read_table(path, page_checksum_verification=True)
    print(json.dumps([[None if v is None else str(v) for v in row.values()] for row in table.to_pylist()]))
    sys.exit()
if action == "int96":
    seconds = {"far": 3_093_527_980_800, "beyond": 10**13}
    table = pa.table({name: pa.array([value], pa.timestamp("s")) for name, value in seconds.items()})
    pq.write_table(table, path, use_deprecated_int96_timestamps=True)
    sys.exit()

ROWS = range(700)
def column(type, value):
    return pa.array([None if i % 7 == 3 else value(i) for i in ROWS], type)

table = pa.table({
    "flag": column(pa.bool_(), lambda i: i % 3 == 0),
    "int": column(pa.int32(), lambda i: [-2**31, 2**31 - 1, i][i % 3]),
    "long": column(pa.int64(), lambda i: [-2**63, 2**63 - 1, i * 10**15][i % 3]),
    "u8": column(pa.uint8(), lambda i: i % 256),
    "u32": column(pa.uint32(), lambda i: 2**32 - 1 - i),
    "u64": column(pa.uint64(), lambda i: 2**64 - 1 - i),
    "double": column(pa.float64(), lambda i: i / 8),
    "amount": column(pa.decimal128(25, 2), lambda i: decimal.Decimal(-(10**20) * i - 10).scaleb(-2)),
    "text": column(pa.string(), lambda i: f"日本-{i % 300}"),
    "at": column(pa.timestamp("us"), lambda i: [dt.datetime.min, dt.datetime.max][i % 2]),
    "items": column(pa.list_(pa.list_(pa.int32())), lambda i: [[i, None], None, []][: i % 4]),
    "pairs": column(pa.map_(pa.string(), pa.struct([("n", pa.int32())])), lambda i: [("a", {"n": i}), ("b", None)][: i % 3]),
})
small = {"data_page_size": 200, "write_batch_size": 50, "row_group_size": 300}
ways = {codec: {"compression": codec} for codec in ["none", "snappy", "gzip", "brotli", "zstd", "lz4"]}
ways["pages-v2"] = {"data_page_version": "2.0", "write_page_checksum": True, **small}
ways["dictionary-overflow"] = {"dictionary_pagesize_limit": 100, **small}
ways["int96"] = {"use_deprecated_int96_timestamps": True, "use_compliant_nested_type": False}
def encoded(**encodings):
    return {"use_dictionary": False, "column_encoding": encodings, **small}
ways["delta"] = encoded(int="DELTA_BINARY_PACKED", long="DELTA_BINARY_PACKED", u64="DELTA_BINARY_PACKED",
                        text="DELTA_BYTE_ARRAY", amount="DELTA_BYTE_ARRAY", flag="RLE")
ways["split"] = encoded(double="BYTE_STREAM_SPLIT", long="BYTE_STREAM_SPLIT", text="DELTA_LENGTH_BYTE_ARRAY")
for name, options in ways.items():
    pq.write_table(table, f"{path}/{name}.parquet", **options)
