/** The entry of each worker thread: `thread.ts`, from its bundle. */
import { loadBundle } from '../system/bundle.ts';

export default loadBundle<typeof import('./thread.ts')>('thread').default;
