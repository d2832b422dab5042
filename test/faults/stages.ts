/** Tells from a worker's requests which stage of a write it is in. */
import type { Exchange } from './proxy.ts';
import type { Marks } from './system.ts';

/**
 * `check` is all that a commit does before its deciding request, and `settle` all after it, with the sink's clean-up.
 * `end` removes the run's staging.
 */
export const STAGES = ['read', 'prepare', 'stage', 'check', 'commit', 'settle', 'end'] as const;
export type Stage = (typeof STAGES)[number];

const staged = (kind: string) => new RegExp(`^(rename|http PUT) .*\\.${kind}\\.json$`);
const [DATASET, RECEIPT] = ['dataset', 'receipt'].map(staged);

const END = /^(remove|http DELETE) .*\/staging\/runs\/(?!.*scratch)/;
const [STAGE, CHECK, COMMIT, SETTLE, LAST] = [2, 3, 4, 5, 6];

export class Stages {
  index = 0;
  readonly #marks: Marks;

  /** Of the pieces that are not staged yet. */
  #pieces: number;

  constructor(marks: Marks, pieces: number) {
    this.#pieces = pieces;
    this.#marks = marks;
  }

  see({ side, label }: Exchange) {
    const { stage, commit } = this.#marks;
    const begun = side === 'request';
    const next = [
      !begun && DATASET.test(label),
      begun && stage.test(label),
      !begun && RECEIPT.test(label) && this.index === STAGE && --this.#pieces <= 0,
      begun && commit.test(label),
    ];
    if (begun && this.index > 0 && END.test(label)) this.index = LAST;
    else if (next[this.index]) this.index++;
    else if (this.index === STAGE && next[CHECK] && !stage.test(label)) this.index = COMMIT;
    // A commit of several requests has others between them, so `commit` and `settle` may alternate.
    else if (begun && [COMMIT, SETTLE].includes(this.index)) this.index = commit.test(label) ? COMMIT : SETTLE;
  }

  /** Whether the write has left a stage for good. */
  isPast(stage: Stage) {
    return this.index > (stage === 'commit' ? SETTLE : STAGES.indexOf(stage));
  }
}
