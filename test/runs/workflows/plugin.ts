import { steps, withStaging } from '../../../src/workflow.ts';

export function numbers() {
  return withStaging(async () => {
    const from = await (steps as any).sequence.read({ count: 3 });
    return steps.file.write({ from, path: 'numbers.csv' });
  });
}
