import { mkdir, rm, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { LOOPBACK, runProgram } from '../src/system/index.ts';
import { dataFolder } from './data-folder.ts';
import { checkJava, loopbackHostsOption, quickJvmOptions } from './java.ts';
import { pythonWith } from './python.ts';
import type { ServerContext, ServerDefinition } from './server.ts';

/** Maven does not serve the Thrift server, and this package holds it. */
export const PYSPARK = 'pyspark==4.3.0';
const FIND_PYSPARK = "import importlib.util as u; print(u.find_spec('pyspark').submodule_search_locations[0])";

const LOG_SETTINGS = `rootLogger.level = warn
rootLogger.appenderRef.console.ref = console
appender.console.type = Console
appender.console.name = console
appender.console.target = SYSTEM_ERR
appender.console.layout.type = PatternLayout
appender.console.layout.pattern = %d %p %c{1}: %m%n%ex
`;

/** The keys of a `hive` connection to Spark. */
export interface SparkSettings {
  readonly url: string;
  /** A local folder that Spark reaches too. */
  readonly staging: string;
}

/** Executors work under Spark's home, so each sandbox has a home of its own that links to the cached programs. */
async function sparkHome(context: ServerContext): Promise<string> {
  const python = await pythonWith([PYSPARK], context);
  const installed = (await runProgram(python, ['-c', FIND_PYSPARK], { signal: context.signal })).trim();
  const home = join(context.folder, 'home');
  await rm(home, { recursive: true, force: true });
  await context.write('home/conf/log4j2.properties', LOG_SETTINGS);
  for (const name of ['bin', 'jars']) await symlink(join(installed, name), join(home, name));
  return home;
}

async function sparkOptions(context: ServerContext, data: string): Promise<string[]> {
  const jvm = [...quickJvmOptions(), await loopbackHostsOption(context)].map((option) => `"${option}"`).join(' ');
  const settings = {
    'spark.master': 'local-cluster[2,1,1024]',
    'spark.driver.memory': '2g',
    'spark.driver.host': LOOPBACK,
    'spark.driver.extraJavaOptions': jvm,
    'spark.executor.extraJavaOptions': jvm,
    'spark.scheduler.minRegisteredResourcesRatio': 1,
    'spark.ui.enabled': false,
    'spark.sql.shuffle.partitions': 4,
    'spark.sql.warehouse.dir': join(data, 'warehouse'),
    'spark.hadoop.hive.exec.scratchdir': join(data, 'scratch'),
  };
  return Object.entries(settings).flatMap(([key, value]) => ['--conf', `${key}=${value}`]);
}

export const spark: ServerDefinition<SparkSettings> = {
  description: "Apache Spark 4.3's Thrift server, with two executor processes",
  address: ({ url }) => url,
  connection: (settings) => ({ type: 'hive', ...settings }),

  async start(context): Promise<SparkSettings> {
    await checkJava();
    const home = await sparkHome(context);
    const data = await dataFolder(context.folder);
    const [staging, temporary] = [join(data, 'staging'), join(data, 'tmp')];
    for (const folder of [staging, temporary]) await mkdir(folder, { recursive: true });
    const port = await context.port('thrift');
    const args = [
      ...(await sparkOptions(context, data)),
      ...['--class', 'org.apache.spark.sql.hive.thriftserver.HiveThriftServer2', 'spark-internal'],
      ...['--hiveconf', `hive.server2.thrift.bind.host=${LOOPBACK}`, '--hiveconf', `hive.server2.thrift.port=${port}`],
    ];
    const env = {
      SPARK_HOME: home,
      SPARK_CONF_DIR: join(home, 'conf'),
      SPARK_LOCAL_DIRS: temporary,
      SPARK_LOCAL_IP: LOOPBACK,
      SPARK_LOCAL_HOSTNAME: LOOPBACK,
      SPARK_SCALA_VERSION: '2.13',
      HADOOP_CONF_DIR: undefined,
    };
    await context.launch('spark', join(home, 'bin/spark-submit'), args, { env, graceMs: 3000 });
    await context.waitForPort('spark', port);
    return { url: `jdbc:hive2://${LOOPBACK}:${port}/default`, staging };
  },
};
