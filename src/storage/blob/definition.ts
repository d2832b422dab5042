import { z } from 'zod';
import { azureAuth } from '../../net/azure/index.ts';

const secret = (description: string): z.ZodOptional<z.ZodString> =>
  z.string().min(1).optional().meta({ secret: true, description });

/** An entry under `storage` for one Azure Storage account. */
export const blobSettings = z
  .strictObject({
    type: z.literal('blob').describe('Azure Blob Storage or Data Lake Storage Gen2.'),
    account: z.string().min(1).describe("The storage account's name."),
    container: z.string().min(1).optional().describe('Use this entry for one container only. Default: all.'),
    key: secret('An account key.'),
    sas: secret('A shared access signature, with or without its leading "?".'),
    auth: azureAuth.optional(),
    endpoint: z
      .url({ protocol: /^https?$/ })
      .refine((url) => !/[?@]/.test(url), 'An endpoint holds no secret: put the signature in `sas`.')
      .optional()
      .describe("The account's blob URL, for Azurite or a private cloud. Default: from the address."),
  })
  .refine(({ key, sas, auth }) => [key, sas, auth].filter(Boolean).length <= 1, 'Give only one of key, sas and auth.');

export type BlobSettings = z.output<typeof blobSettings>;
