import { join } from 'node:path';
import { LOOPBACK } from '../../src/system/index.ts';
import type { Site } from '../java.ts';

/** Tez runs inside HiveServer2, and nothing starts that a single user has no need of. */
const LOCAL: Site = {
  'hive.metastore.thrift.bind.host': LOOPBACK,
  'hive.metastore.event.db.notification.api.auth': false,
  'hive.notification.event.poll.interval': 0,
  'hive.server2.thrift.bind.host': LOOPBACK,
  'hive.server2.webui.port': 0,
  'hive.server2.enable.doAs': false,
  'hive.server2.tez.initialize.default.sessions': false,
  'hive.scheduled.queries.executor.enabled': false,
  'hive.server2.materializedviews.registry.impl': 'DUMMY',
  'hive.execution.engine': 'tez',
  'tez.local.mode': true,
  'tez.local.mode.without.network': true,
  'tez.ignore.lib.uris': true,
  'tez.runtime.optimize.local.fetch': true,
  'mapreduce.framework.name': 'local',
  'hive.exec.submit.local.task.via.child': false,
  'hive.tez.exec.inplace.progress': false,
  'hive.query.results.cache.enabled': false,
};

const TRANSACTIONS: Site = {
  'hive.support.concurrency': true,
  'hive.txn.manager': 'org.apache.hadoop.hive.ql.lockmgr.DbTxnManager',
  // Without it, the transaction of a client that died is never ended.
  'metastore.housekeeping.threads.on': true,
  'hive.compactor.initiator.on': true,
  'hive.compactor.cleaner.on': true,
  'hive.compactor.worker.threads': 1,
  'hive.compactor.worker.sleep.time': '1s',
  'hive.compactor.worker.max.sleep.time': '2s',
  'hive.compactor.cleaner.retention.time.seconds': '1s',
};

/** Shorter waits and smaller buffers. None changes what a statement means. */
const QUICK: Site = {
  // Column statistics add a reducer to every insert.
  'hive.stats.column.autogather': false,
  'hive.lock.sleep.between.retries': '1s',
  'hive.lock.numretries': 600,
  'tez.dag.status.pollinterval-ms': 20,
  'tez.task.get-task.sleep.interval-ms.max': 20,
  'tez.am.sleep.time.before.exit.millis': 0,
  'tez.runtime.io.sort.mb': 16,
  'tez.runtime.unordered.output.buffer.size-mb': 8,
};

export function hiveSite(folder: string, port: number, metastorePort: number): Site {
  return {
    ...LOCAL,
    ...TRANSACTIONS,
    ...QUICK,
    'hive.metastore.uris': `thrift://${LOOPBACK}:${metastorePort}`,
    'hive.server2.thrift.port': port,
    'hive.server2.thrift.http.port': port,
    'hive.metastore.warehouse.dir': join(folder, 'managed'),
    'hive.metastore.warehouse.external.dir': join(folder, 'external'),
    'hive.exec.scratchdir': join(folder, 'scratch'),
    'hive.exec.local.scratchdir': join(folder, 'scratch-local'),
    'hive.downloaded.resources.dir': join(folder, 'resources', '${hive.session.id}'),
    'hive.user.install.directory': join(folder, 'user'),
    'hive.server2.logging.operation.log.location': join(folder, 'operations'),
    'hadoop.tmp.dir': join(folder, 'tmp'),
  };
}

export const LOG_SETTINGS = `appender.console.type=Console
appender.console.name=console
appender.console.layout.type=PatternLayout
appender.console.layout.pattern=%d %p %c{1}: %m%n
rootLogger.level=warn
rootLogger.appenderRef.console.ref=console
`;
