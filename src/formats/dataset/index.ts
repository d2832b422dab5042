/** A dataset is a step's output in staging: immutable parts, and a manifest that lists them. */
export { type Manifest, type Part, type PartFormat, readManifest, timeUnitsOf, writeManifest } from './manifest.ts';
export { forcedPieceRows } from './piece-rows.ts';
export { readParts } from './read-parts.ts';
export { writeParts } from './write-parts.ts';
