/** Batches to and from `apache-arrow`, sharing buffers wherever the layouts agree. */
export { fromArrow, fromArrowSchema } from './from-arrow.ts';
export { type ArrowOptions, toArrow, toArrowSchema } from './to-arrow.ts';
