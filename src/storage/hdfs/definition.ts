import { z } from 'zod';
import { kerberosSettings, tlsFields } from '../../net/settings.ts';

const url = z
  .url({ protocol: /^https?$/ })
  .refine((text) => !/[?@]/.test(text), 'A URL holds no secret: use `user` and `password`.');

/** An entry under `storage` for one HDFS cluster. */
export const hdfsSettings = z.strictObject({
  type: z.literal('hdfs').describe('HDFS, through WebHDFS.'),
  name: z.string().min(1).describe('What addresses have after hdfs://: a name service, a host, or host:port.'),
  url: z
    .union([url, z.array(url).min(1)])
    .optional()
    .describe("The name node's web URL, a list of them for failover, or a gateway's. Default: port 9870 of the host."),
  user: z
    .string()
    .min(1)
    .optional()
    .describe('Who to act as without Kerberos. Default: HADOOP_USER_NAME, or the system user.'),
  password: z.string().optional().meta({ secret: true, description: 'For a gateway that takes Basic authentication.' }),
  kerberos: kerberosSettings.optional(),
  ...tlsFields,
});

export type HdfsSettings = z.output<typeof hdfsSettings>;
