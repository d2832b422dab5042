import { located } from '../../../core/errors.ts';
import type { Loss } from '../../../core/fields.ts';
import type { Schema } from '../../../data/types/types.ts';
import type { Batch } from '../../../data/vectors/vector.ts';
import { readCsv, surveyCsv } from '../../../formats/csv/read.ts';
import type { CsvOptions } from '../../../formats/csv/sniff.ts';
import { readJson, surveyJson } from '../../../formats/json/read.ts';
import type { TextFile, TextRange } from '../../../formats/text/pieces.ts';
import type { Survey } from '../../../formats/text/survey.ts';
import { openText } from './open.ts';
import type { FormatReader, Inspected, Reading } from './reader.ts';

type Detail<Layout> = { readonly layout: Layout; readonly range: TextRange };
type TextOptions = CsvOptions & { readonly allowLoss: readonly Loss[] };

function textOptions({ options, context }: Reading): TextOptions {
  return { ...options, names: options.schema && Object.keys(options.schema), allowLoss: context.allowLoss };
}

function textReader<Layout>(
  survey: (file: TextFile, options: TextOptions, splitBytes: number) => Promise<Survey<Layout>>,
  read: (
    file: TextFile,
    layout: Layout,
    range: TextRange,
    schema: Schema,
    options: TextOptions,
  ) => AsyncIterable<Batch>,
): FormatReader<Detail<Layout>> {
  return {
    async inspect(file, reading): Promise<Inspected<Detail<Layout>>> {
      const text = await openText(file, reading.context);
      const { layout, columns, ranges, warnings } = await survey(
        text,
        textOptions(reading),
        reading.options.splitBytes,
      ).catch((error) => {
        throw located(file.name, error);
      });
      const parts = ranges.map((range) => ({
        bytes: (range.end ?? file.size) - range.start,
        detail: { layout, range },
      }));
      return { columns, parts, warnings };
    },

    async *read(file, { layout, range }, schema, _predicate, reading): AsyncIterable<Batch> {
      const text = await openText(file, reading.context);
      try {
        yield* read(text, layout, range, schema, textOptions(reading));
      } catch (error) {
        throw located(file.name, error);
      }
    },
  };
}

export const csvReader = textReader(surveyCsv, readCsv);
export const jsonlReader = textReader(surveyJson, readJson);
