import { isIP } from 'node:net';
import { LadingError } from '../../core/errors.ts';
import { joinPath } from '../remote-store.ts';

export interface BlobAddress {
  readonly account: string;
  readonly container: string;
  /** Within the container. */
  readonly path: string;
  /** The account's blob URL, as far as the address tells. */
  readonly endpoint: string;
  /** The container's address, for messages and for Hadoop. Holds no secret. */
  readonly display: string;
  readonly sas?: string | undefined;
}

const AZURE_HOST =
  /^[a-z0-9-]+\.([a-z0-9]+\.)?blob\.(core\.(windows\.net|usgovcloudapi\.net|chinacloudapi\.cn)|storage\.azure\.net|fabric\.microsoft\.com)$/;

/** Whether a URL is one of Azure's own, and so may be sent an account's credential. */
export function isAzureEndpoint(endpoint: string): boolean {
  const { protocol, host } = new URL(endpoint);
  return protocol === 'https:' && AZURE_HOST.test(host);
}

/** The message never repeats the address, which may hold a signature. */
function invalid(): LadingError {
  return new LadingError(
    'Invalid',
    'An Azure Storage address is not valid. Write wasbs://CONTAINER@ACCOUNT.blob.core.windows.net/PATH, ' +
      'abfss://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH or https://ACCOUNT.blob.core.windows.net/CONTAINER/PATH?SAS.',
  );
}

/** Data Lake accounts answer the blob protocol too. */
function blobHost(host: string): string {
  return host.replace('.dfs.', '.blob.');
}

/** As in Hadoop, the path is literal: `%` and `?` are characters of a name. */
function parseHadoop(address: string): BlobAddress {
  const [, place = address, sas] = /^(.*)\?((?:[^?]*&)?sig=.*)$/s.exec(address) ?? [];
  const match = /^(\w+):\/\/([\w$-]+)@([\w.-]+(?::\d{1,5})?)(\/.*)?$/s.exec(place);
  if (!match || !URL.canParse(`https://${match[3]}`)) throw invalid();
  const [scheme, container, host] = [match[1].toLowerCase(), match[2], match[3].toLowerCase()];
  const fullHost = /[.:]/.test(host) ? blobHost(host) : `${host}.blob.core.windows.net`;
  const display = `${scheme}://${container}@${host}`;
  return {
    account: host.split(/[.:]/)[0],
    container,
    path: joinPath(match[4] ?? ''),
    endpoint: `https://${fullHost}`,
    display,
    sas,
  };
}

function decode(name: string): string {
  try {
    return decodeURIComponent(name);
  } catch {
    throw invalid();
  }
}

function parseUrl(address: string): BlobAddress {
  // After a `;` Kusto's storage strings hold a key, which must not pass for part of a name.
  if (!URL.canParse(address) || address.includes(';')) throw invalid();
  const url = new URL(address);
  const names = url.pathname.split('/').filter(Boolean).map(decode);
  // An emulator has the account in the path.
  const inPath = url.hostname === 'localhost' || isIP(url.hostname.replace(/^\[|\]$/g, '')) !== 0;
  const account = inPath ? names.shift() : url.hostname.split('.')[0];
  const container = names.shift();
  if (!account || !container || url.username || url.password) throw invalid();
  if (!inPath && !url.searchParams.has('sig') && !/\.(blob|dfs)\./.test(url.hostname)) throw invalid();
  const endpoint = inPath ? `${url.origin}/${account}` : blobHost(url.origin);
  const scheme = `${url.hostname.includes('.dfs.') ? 'abfs' : 'wasb'}${url.protocol === 'https:' ? 's' : ''}`;
  const display = inPath ? `${endpoint}/${container}` : `${scheme}://${container}@${url.host}`;
  return { account, container, path: joinPath(...names), endpoint, display, sas: url.search.slice(1) || undefined };
}

export function parseBlobAddress(address: string): BlobAddress {
  return /^https?:/i.test(address) ? parseUrl(address) : parseHadoop(address);
}
