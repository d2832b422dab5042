/** Reads the `catalog` option and Avro schemas, each of which is an object, JSON text or the path of a file. */
import { findNodeAtLocation, getNodeValue, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { LadingError, located } from '../../../core/errors.ts';
import type { Params } from '../../../core/params.ts';
import { fillTemplate } from '../../../pipeline/templates.ts';
import { isNotFound, readText, type Store } from '../../../storage/store.ts';
import { splitTableName } from '../client/table-name.ts';
import { type Catalog, type CatalogJson, parseCatalog, parseCatalogTable } from './catalog.ts';

type OpenPath = (path: string) => Promise<Store>;
type Given = string | object;

/** Everything that a catalog is made from, as plain JSON, so that a plan can keep it though the files change. */
export interface CatalogFiles {
  readonly catalog: CatalogJson;
  readonly avroSchemas: Record<string, unknown>;
}

export interface CatalogOptions {
  readonly catalog: Given;
  readonly avroSchema?: Given | undefined;
  readonly avroSchemas?: Readonly<Record<string, Given>> | undefined;
}

/** A path may start with `{{name}}`, which JSON cannot. */
const JSON_START = /^\s*(?!\{\{)[{["]/;

function parseText(text: string): CatalogJson {
  const errors: ParseError[] = [];
  const tree = parseTree(text, errors);
  if (!tree || errors.length > 0) {
    const lines = text.slice(0, errors[0]?.offset).split('\n');
    const cause = errors[0] ? printParseErrorCode(errors[0].error) : 'it is empty';
    const place = `line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
    throw new LadingError('Invalid', `it is not JSON (${cause} at ${place}).`);
  }
  const columns = findNodeAtLocation(tree, ['columns']);
  const members = columns?.type === 'object' ? columns.children : undefined;
  return { value: getNodeValue(tree), columnNames: members?.map((member) => member.children?.[0].value) };
}

async function readJson(what: string, given: Given, open: OpenPath): Promise<CatalogJson> {
  if (typeof given !== 'string') return { value: given };
  const isText = JSON_START.test(given);
  try {
    return parseText(isText ? given : await readText(await open(given), ''));
  } catch (error) {
    if (isNotFound(error))
      throw new LadingError('Invalid', `${what} is neither JSON nor a file: there is no ${given}.`);
    throw located(isText ? what : `${what} in ${given}`, error);
  }
}

/** `{{name}}` is filled in once the JSON is parsed, so a parameter stays text. A file is read as it is. */
async function readCatalog(given: Given, open: OpenPath, params: Params): Promise<CatalogJson> {
  const fill = (_key: string, value: unknown): unknown =>
    typeof value === 'string' ? fillTemplate(value, params) : value;
  const json = await readJson('The catalog', given, (path) => open(fillTemplate(path, params)));
  return typeof given === 'string' && !JSON_START.test(given)
    ? json
    : { ...json, value: JSON.parse(JSON.stringify(json.value), fill) };
}

export async function readCatalogFiles(
  options: CatalogOptions,
  open: OpenPath,
  params: Params = {},
): Promise<CatalogFiles> {
  const { avroSchema } = options;
  const named = Object.entries({ ...(avroSchema && { avroSchema }), ...options.avroSchemas });
  const schemas = named.map(async ([name, given]) => [
    name,
    (await readJson(`The Avro schema "${name}"`, given, open)).value,
  ]);
  const [catalog, ...entries] = await Promise.all([readCatalog(options.catalog, open, params), ...schemas]);
  return { catalog, avroSchemas: Object.fromEntries(entries) };
}

export function catalogOf({ catalog, avroSchemas }: CatalogFiles): Catalog {
  return parseCatalog(catalog, avroSchemas);
}

/** The table that a catalog names, with its namespace. */
export async function catalogTable(catalog: Given, open: OpenPath, params: Params = {}): Promise<string> {
  return parseCatalogTable(await readCatalog(catalog, open, params));
}

/** The table that a catalog names, without its namespace. */
export async function catalogTableName(catalog: Given, open: OpenPath): Promise<string> {
  return splitTableName(await catalogTable(catalog, open)).name;
}
