"""Writes the rows of a JSON file from tables.ts as Parquet or ORC, in small row groups and stripes."""
import datetime, decimal, json, re, sys
import pyarrow as pa, pyarrow.orc as orc, pyarrow.parquet as parquet

LEAVES = {
    'boolean': (pa.bool_(), lambda text: text == 'true'),
    'tinyint': (pa.int8(), int),
    'smallint': (pa.int16(), int),
    'int': (pa.int32(), int),
    'bigint': (pa.int64(), int),
    'float': (pa.float32(), float),
    'double': (pa.float64(), float),
    'binary': (pa.binary(), bytes.fromhex),
    'date': (pa.date32(), datetime.date.fromisoformat),
    'timestamp': (pa.timestamp('us'), datetime.datetime.fromisoformat),
}


def plan(kind):
    """Gives the Arrow type, and a function from a cell to its Python value."""
    if kind['kind'] == 'array':
        item, read = plan(kind['item'])
        arrow, convert = pa.list_(item), lambda cell: [read(each) for each in cell]
    elif kind['kind'] == 'map':
        (key, read_key), (value, read) = plan(kind['key']), plan(kind['value'])
        arrow, convert = pa.map_(key, value), lambda cell: [(read_key(k), read(v)) for k, v in cell]
    elif kind['kind'] == 'struct':
        fields = [(field['name'], *plan(field['type'])) for field in kind['fields']]
        arrow = pa.struct([field[:2] for field in fields])
        convert = lambda cell: {name: read(each) for (name, _, read), each in zip(fields, cell)}
    elif kind['name'].startswith('decimal'):
        arrow, convert = pa.decimal128(*map(int, re.findall(r'\d+', kind['name']))), decimal.Decimal
    else:
        arrow, convert = LEAVES.get(kind['name'], (pa.string(), str))
    return arrow, lambda cell: None if cell is None else convert(cell)


job = json.load(open(sys.argv[1], encoding='utf-8'))
arrays = {}
for i, column in enumerate(job['columns']):
    arrow, read = plan(column['type'])
    arrays[column['name']] = pa.array([read(row[i]) for row in job['rows']], arrow)
if job['format'] == 'orc':
    orc.write_table(pa.table(arrays), job['path'], stripe_size=1024, batch_size=1000, row_index_stride=1000)
else:
    parquet.write_table(pa.table(arrays), job['path'], row_group_size=1100, data_page_size=512, **job['options'])
