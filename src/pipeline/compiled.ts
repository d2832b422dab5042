/** A checked pipeline, as workflows receive it. It is stored in histories and schedules, so it only ever gains keys. */

import type { Duration } from '../core/duration.ts';
import type { SaveMode } from '../core/fields.ts';
import type { Json } from '../core/json.ts';
import type { Params } from '../core/params.ts';
import type { Schedule } from './pipeline-schema.ts';

export type StepKind = 'read' | 'write' | 'command' | 'sql' | 'check' | 'task' | 'watermark';

export type StepOptions = Readonly<Record<string, Json | undefined>>;

/** The keys of `controlKeys`, but for `needs`. */
export interface StepControl {
  readonly retry?: number | { readonly attempts?: number; readonly delay?: Duration; readonly maxDelay?: Duration };
  readonly timeout?: Duration;
  readonly heartbeatTimeout?: Duration;
  readonly taskQueue?: string;
  readonly parallelism?: number;
}

/** What a step is told of its surroundings. `format`, `columns` and `where` only save work. The rest decide what is written. */
export interface StepHints {
  /** `parquet` when SQL will read the output. */
  readonly format?: 'parquet';
  /** The only reader of the output uses no column but these, and no row that fails `where`. */
  readonly columns?: readonly string[];
  readonly where?: string;
  /** The name under which an incremental read keeps its watermark. */
  readonly watermarkName?: string;
  /** How many destinations that read feeds. */
  readonly readers?: number;
  /** This step of a stream has nothing new, and a step that has other rows needs its columns. */
  readonly columnsOnly?: true;
  /** For a command in a run that may be a repeat: writes that wait for it. If one is committed, an earlier run did the command. */
  readonly precedes?: readonly Pick<CompiledStep, 'name' | 'uses' | 'options'>[];
  /** The write commits its key, and none of its rows. */
  readonly keyOnly?: true;
  /** An incremental write's rows also come from a read that is not incremental. */
  readonly alsoPlain?: true;
  /** What a write's commit key is made from, in place of its run and name. */
  readonly key?: string | undefined;
}

/** Where a step's rows come from: another step's output, or the rows that a check set aside. */
export interface StepInput {
  readonly step: string;
  readonly rejected?: true;
}

export interface CompiledStep {
  readonly name: string;
  readonly uses: string;
  readonly kind: StepKind;
  /** As the user wrote them, with no defaults. The worker checks them again. */
  readonly options: StepOptions;
  readonly control: StepControl;
  /** By the name that the step knows each as. */
  readonly inputs: Readonly<Record<string, StepInput>>;
  readonly needs: readonly string[];
  readonly hints: StepHints;
  /** For a write: its mode, also where `options` leaves that to the default. */
  readonly mode?: SaveMode | undefined;
  /** For a read: its source cannot replay, so a stream must receive from it all the time. */
  readonly receives?: boolean | undefined;
  /** The keys of `options` that name a place. */
  readonly nameKeys?: readonly string[] | undefined;
}

/** What a step says of itself. A pipeline that release 0.1.0 compiled lacks these keys, and is still stored in schedules. */
export function traitsOf(step: CompiledStep): { readonly mode: unknown; readonly receives: boolean } {
  return { mode: step.mode ?? step.options.mode, receives: step.receives ?? step.uses === 'socket.read' };
}

export interface CompiledPipeline {
  readonly version: 1;
  readonly name: string;
  readonly description?: string | undefined;
  /** The folder that relative paths start at. */
  readonly baseDir: string;
  readonly params: Params;
  readonly schedule?: Schedule | undefined;
  readonly stream?: { readonly everyMs: number; readonly batches?: number | undefined } | undefined;
  /** Each comes after all that it depends on. */
  readonly steps: readonly CompiledStep[];
}

/** A step's output. The rows stay in staging until the run ends; this is all that Temporal sees of them. */
export interface Dataset {
  readonly manifest: string;
  readonly rows: number;
  readonly bytes: number;
  /** The watermarks that the rows move forward, as files in staging. Empty if their incremental reads found nothing. */
  readonly watermarks?: readonly string[];
}
