import { stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { LadingError } from '../../core/errors.ts';
import type { Path } from '../../core/problems.ts';
import { importUserModule } from '../../system/user-module.ts';
import type { CompiledPipeline } from '../compiled.ts';
import { type CompileOptions, compilePipeline } from './compile.ts';
import { type Document, readDocument } from './document.ts';

/** A number that is a parameter's default keeps its digits and is still a number. */
function readParamNumber(path: Path, digits: string): unknown {
  if (path.length !== 2 || path[0] !== 'params' || !/^-?(0|[1-9]\d*)(\.\d+)?$/.test(digits)) return undefined;
  return { type: digits.includes('.') ? 'decimal' : 'integer', value: digits };
}

async function readPipelineFile(file: string): Promise<Document> {
  const isCode = /\.[cm]?[jt]s$/.test(file) && (await stat(file).catch(() => undefined));
  if (!isCode) return readDocument(file, readParamNumber);
  const { default: value } = await importUserModule(resolve(file));
  if (value === undefined) {
    throw new LadingError(
      'Invalid',
      `${file}: It has no default export. Write: export default definePipeline({ ... })`,
    );
  }
  return { value, locate: () => file };
}

export type LoadOptions = Omit<CompileOptions, 'baseDir' | 'locate'> & { readonly baseDir?: string | undefined };

/** Checks a pipeline, given as a file's path or as an object, and makes it ready to run. */
export async function loadPipeline(pipeline: string | object, options: LoadOptions): Promise<CompiledPipeline> {
  if (typeof pipeline !== 'string')
    return compilePipeline(pipeline, { ...options, baseDir: resolve(options.baseDir ?? '.') });
  const { value, locate } = await readPipelineFile(pipeline);
  return compilePipeline(value, { ...options, baseDir: resolve(options.baseDir ?? dirname(pipeline)), locate });
}
