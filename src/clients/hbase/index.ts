export { catalogTableName } from './catalog/catalog-file.ts';
