import { type Logger, type LogLevel, Runtime } from '@temporalio/worker';
import { pino } from 'pino';
import { redact } from '../core/secrets.ts';

export interface Telemetry {
  readonly level: string;
  /** `json` for collectors, `text` for people. */
  readonly format: 'json' | 'text';
  /** Where to serve Prometheus metrics, as host:port. */
  readonly metrics?: string | undefined;
  readonly secrets: readonly string[];
}

function sink({ level, format, secrets }: Telemetry): Logger['log'] {
  const write = (line: string): void => {
    const {
      time,
      level: name,
      msg,
      step,
      workflowId,
      error,
    } = format === 'text' ? JSON.parse(line) : ({} as Record<string, never>);
    process.stderr.write(
      format === 'text'
        ? `${[time, name.toUpperCase(), workflowId, step, msg, error].filter(Boolean).join(' ')}\n`
        : line,
    );
  };
  const logger = pino(
    { level, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (label) => ({ level: label }) } },
    { write },
  );
  return (severity, message, meta = {}) => {
    // The options hold the connection's keys, and a task token lets its holder complete the activity.
    const { error, options: _, taskToken: __, ...fields } = meta as Record<string, unknown>;
    const cause = error instanceof Error && error.cause instanceof Error ? error.cause : error;
    const text =
      cause === undefined ? undefined : redact(cause instanceof Error ? cause.message : String(cause), secrets);
    logger[severity.toLowerCase() as Lowercase<LogLevel>]({ ...fields, error: text }, redact(message, secrets));
  };
}

/** Sends the SDK's and the activities' logs to stderr, and serves metrics. Once for a process, before any worker. */
export function installTelemetry(telemetry: Telemetry): Logger {
  const log = sink(telemetry);
  const at =
    (level: LogLevel): Logger['info'] =>
    (message, meta) =>
      log(level, message, meta);
  const logger: Logger = {
    log,
    trace: at('TRACE'),
    debug: at('DEBUG'),
    info: at('INFO'),
    warn: at('WARN'),
    error: at('ERROR'),
  };
  const metrics =
    telemetry.metrics === undefined
      ? undefined
      : { prometheus: { bindAddress: telemetry.metrics.replace(/^localhost:/, '127.0.0.1:') } };
  const logging = { filter: { core: 'WARN', other: 'ERROR' }, forward: {} } as const;
  Runtime.install({ logger, shutdownSignals: [], telemetryOptions: { logging, metrics } });
  return logger;
}
