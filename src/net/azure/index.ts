/** Sign-in to Azure. Importing this loads no SDK. */
export { type AzureAuth, azureAuth } from './auth.ts';
export { azureCredential, vaultSecrets } from './credential.ts';
export { withDeadline } from './deadline.ts';
