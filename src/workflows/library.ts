/** The steps by name. Each takes the keys that it has in a pipeline, and runs as durable activities. */
import type { Uses } from '../pipeline/messages.ts';
import { runStep, type StepArguments, type StepOutput } from './steps.ts';

type StepFunction<U extends Uses> = (step: StepArguments<U>) => Promise<StepOutput<U>>;

function step<U extends Uses>(uses: U): StepFunction<U> {
  return (keys) => runStep<U>({ ...keys, uses });
}

interface Steps {
  readonly file: { readonly read: StepFunction<'file.read'>; readonly write: StepFunction<'file.write'> };
  readonly hive: { readonly [Name in 'read' | 'write' | 'merge' | 'execute']: StepFunction<`hive.${Name}`> };
  readonly kusto: { readonly [Name in 'read' | 'write' | 'execute' | 'cleanup']: StepFunction<`kusto.${Name}`> };
  readonly hbase: { readonly read: StepFunction<'hbase.read'>; readonly write: StepFunction<'hbase.write'> };
  readonly socket: { readonly read: StepFunction<'socket.read'> };
  readonly sql: StepFunction<'sql'>;
  readonly check: StepFunction<'check'>;
  readonly task: StepFunction<'task'>;
}

export const steps: Steps = {
  file: { read: step('file.read'), write: step('file.write') },
  hive: {
    read: step('hive.read'),
    write: step('hive.write'),
    merge: step('hive.merge'),
    execute: step('hive.execute'),
  },
  kusto: {
    read: step('kusto.read'),
    write: step('kusto.write'),
    execute: step('kusto.execute'),
    cleanup: step('kusto.cleanup'),
  },
  hbase: { read: step('hbase.read'), write: step('hbase.write') },
  socket: { read: step('socket.read') },
  sql: step('sql'),
  check: step('check'),
  task: step('task'),
};
