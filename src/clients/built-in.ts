import { files } from './files/definition.ts';
import { hbase } from './hbase/definition.ts';
import { hive } from './hive/definition.ts';
import type { Connector } from './kit/connector.ts';
import { kusto } from './kusto/definition.ts';
import { socket } from './socket/definition.ts';

/** The connectors that need no plugin. */
export const BUILT_IN = [files, hive, hbase, kusto, socket] as const satisfies readonly Connector[];
