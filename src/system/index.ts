export { cached, cacheRoot, digestOf, isCached } from './cache.ts';
export { namesIn } from './claims.ts';
export { identify, isRunning, type ProcessId, pidOf, thisProcess } from './identity.ts';
export { interruptible } from './interrupt.ts';
export { withLock } from './lock.ts';
export { packagePath } from './package-root.ts';
export { freePort, isFree, isListening, LOOPBACK } from './ports.ts';
export { findProgram, findPython, isProgram, type RunOptions, runProgram } from './programs.ts';
export { type LaunchOptions, Service, type Use, type UseOptions, type WaitOptions } from './service.ts';
