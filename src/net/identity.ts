/** Who a Hadoop server and its client say that they are. */
import { userInfo } from 'node:os';
import { LadingError } from '../core/errors.ts';

export interface ServicePrincipal {
  readonly service: string;
  readonly host: string;
  readonly realm: string | undefined;
}

/** Reads `service/_HOST@REALM`, in which `_HOST` stands for the server's name. */
export function parsePrincipal(principal: string, serverHost: string): ServicePrincipal {
  const [, service, host, realm] = /^([^/@]+)\/([^/@]+)(?:@([^/@]+))?$/.exec(principal) ?? [];
  if (service === undefined) {
    throw new LadingError('Invalid', `The server's principal "${principal}" must look like service/_HOST@EXAMPLE.COM.`);
  }
  return { service, host: host === '_HOST' ? serverHost.toLowerCase() : host, realm };
}

/** The user of simple sign-in, as Hadoop's own clients choose it. */
export function localUser(): string {
  try {
    return process.env.HADOOP_USER_NAME ?? userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return 'lading';
  }
}
