import { randomUUID } from 'node:crypto';
import { files } from '../../../src/clients/files/definition.ts';
import { fileSink } from '../../../src/clients/files/sink.ts';
import { fileSource } from '../../../src/clients/files/source.ts';
import { formatType } from '../../../src/data/types/type-text.ts';
import { readTable, writeTable } from '../../../src/engine/direct/tables.ts';
import { FLAT_TYPES, NESTED_TYPES, sinkContract, sourceContract } from '../../support/contract.ts';
import { readOptions, writeOptions } from './support.ts';

/** Runs both suites on each shape: a file's name, or a folder's format. */
export function fileContracts(root: string, settings: object, shapes: string[]) {
  for (const shape of shapes) {
    const place = () =>
      shape.includes('.')
        ? { path: `${root}/${randomUUID()}/${shape}` }
        : { path: `${root}/${randomUUID()}`, format: shape };
    const call = { ...settings, connection: undefined };
    sinkContract(`file.write to ${shape}`, {
      connector: files,
      uses: 'file.write',
      atomic: true,
      // CSV and JSON Lines keep the values, and need `schema` to give the types back.
      types: [...FLAT_TYPES, ...NESTED_TYPES, 'uuid', 'json', 'time', 'duration'],
      async create(like) {
        const options = place();
        const schema = Object.fromEntries(like.schema.map(({ name, type }) => [name, formatType(type)]));
        const declared = /parquet|orc/.test(shape) ? { id: 'bigint' } : schema;
        return {
          ...call,
          options,
          read: async () =>
            (
              await readTable(fileSource, {
                ...call,
                options: readOptions({ ...options, schema: declared, allowEmpty: true }),
              })
            ).batches,
        };
      },
      extremes:
        shape === 'parquet' ? { timestamp: ['timestamp', '0001-01-01 00:00:00', '9999-12-31 23:59:59.999999'] } : {},
    });
    sourceContract(`file.read of ${shape}`, {
      connector: files,
      uses: 'file.read',
      async create(batches) {
        const options = place();
        for (const batch of batches) {
          await writeTable(fileSink, {
            ...call,
            options: writeOptions({ ...options, mode: 'append' }),
            schema: batch.schema,
            batches: [batch],
          });
        }
        return { ...call, options: { ...options, splitBytes: 1, schema: { score: 'double' } } };
      },
    });
  }
}
