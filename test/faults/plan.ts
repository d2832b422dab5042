/** Deals a run's cases from its seed, so that each target, fault and stage comes up about equally often. */
import { createHash } from 'node:crypto';
import { COMMON_FAULTS, FAULTS } from './faults.ts';
import type { Exchange } from './proxy.ts';
import { ROWS } from './rows.ts';
import { STAGES, type Stage } from './stages.ts';
import type { Family, Target } from './system.ts';
import { blobFiles, localFiles } from './systems/files.ts';
import { hbase } from './systems/hbase.ts';
import { hive, hiveDirect } from './systems/hive.ts';
import { kusto } from './systems/kusto.ts';

export const FAMILIES: readonly Family[] = [localFiles, blobFiles, kusto, hbase, hive, hiveDirect];

export interface Case {
  readonly family: Family;
  readonly target: Target;
  readonly fault: string;
  readonly stage: Stage;
  readonly side: Exchange['side'];
  /** How many of the stage's exchanges pass first. */
  readonly skip: number;
  /** For the choices that are left. */
  readonly chance: number;
  /** The rows in each piece of the write. */
  readonly pieceRows: number;
}

/** The commit comes up most. */
const DEALT_STAGES: readonly Stage[] = [...STAGES, 'commit', 'commit', 'settle'];
/** One piece, which is staged as the write is planned, or three or eight, which are activities of their own. */
const PIECE_ROWS = [ROWS, 14, 5];
/** Of each rare fault, for each family that has it. */
const CASES_PER_RARE = 150;

export function randomOf(seed: string) {
  let drawn = 0;
  return () => createHash('sha256').update(`${seed}/${drawn++}`).digest().readUInt32BE() / 2 ** 32;
}

/** Draws without putting back, and shuffles again when the deck is empty. */
function decks(random: () => number) {
  const all = new Map<string, unknown[]>();
  return <T>(name: string, cards: readonly T[]): T => {
    if (!all.get(name)?.length) all.set(name, [...cards]);
    const deck = all.get(name)!;
    return deck.splice(Math.floor(random() * deck.length), 1)[0] as T;
  };
}

export const nameOf = ({ family, target, fault, stage, side, skip, chance, pieceRows }: Case) =>
  `${family.name}/${target.name}/${fault}/${stage}/${side}/${skip}/${chance}/${pieceRows}`;

/** From `FAMILY/TARGET/FAULT/STAGE[/SIDE/SKIP/CHANCE/PIECE_ROWS]`. The seed gives what is left out. */
export function parseCase(name: string, random: () => number): Case {
  const [familyName, targetName, fault, stage, side, skip, chance, pieceRows] = name.split('/') as any[];
  const family = FAMILIES.find((one) => one.name === familyName);
  const target = family?.targets.find((one) => one.name === targetName);
  if (!family || !target || !FAULTS[fault] || !STAGES.includes(stage)) throw new Error(`There is no case ${name}`);
  return {
    ...{ family, target, fault, stage },
    side: FAULTS[fault].side ?? side ?? (random() < 0.5 ? 'request' : 'reply'),
    skip: Number(skip ?? Math.floor(random() * ((target.widths ?? family.widths)[stage as Stage] ?? 1))),
    chance: Number(chance ?? Math.floor(random() * 100) / 100),
    pieceRows: Number(pieceRows ?? PIECE_ROWS[Math.floor(random() * PIECE_ROWS.length)]),
  };
}

function dealFamily(family: Family, count: number, rareEach: number, random: () => number): Case[] {
  const draw = decks(random);
  const faults = [...COMMON_FAULTS, ...family.faults];
  const usual = faults.filter((fault) => !FAULTS[fault].rare);
  const rare = faults.flatMap((fault) => Array(FAULTS[fault].rare ? rareEach : 0).fill(fault));
  const writes = family.targets.filter(({ shape }) => shape !== 'source');
  const read = family.targets.find(({ shape }) => shape === 'source');
  const reads = read && count >= 20 ? ['cut', 'stall', 'kill'].map((fault) => `${read.name}/${fault}/read`) : [];
  const written = Array.from({ length: count - reads.length }, (_, i) => {
    const { name, endsWithStage } = draw('targets', writes);
    const fault = rare[i] ?? draw(name, usual);
    const stage = draw(fault, FAULTS[fault].stages ?? DEALT_STAGES);
    return `${name}/${fault}/${endsWithStage && ['commit', 'settle'].includes(stage) ? 'stage' : stage}`;
  });
  const names = [...written, ...reads];
  return names.map(() => parseCase(`${family.name}/${draw('order', names)}`, random));
}

export function deal(seed: string, count: number, families = FAMILIES): Case[] {
  const shares = families.reduce((sum, { share }) => sum + share, 0);
  const rareEach = Math.floor(count / CASES_PER_RARE);
  return families.flatMap((family) =>
    dealFamily(family, Math.ceil((count * family.share) / shares), rareEach, randomOf(`${seed}/${family.name}`)),
  );
}
