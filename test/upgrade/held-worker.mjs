// A release's worker that never answers for the write of a run whose id ends in -staged or -committed.
import { join } from 'node:path';

const { createWorker } = await import(join(process.argv[2], 'dist/src/worker.js'));

const activity = ({ info }) => ({
  inbound: {
    async execute(input, next) {
      const { workflowId } = info.workflowExecution;
      const isCommit = info.activityType === 'ladingFinish' && input.args[0].name === 'save';
      if (!isCommit || !/-(staged|committed)$/.test(workflowId)) return next(input);
      if (workflowId.endsWith('-committed')) await next(input);
      console.log(`Holding ${workflowId}`);
      return new Promise(() => undefined);
    },
  },
});

await (await createWorker({ interceptors: { activity: [activity] } })).run();
