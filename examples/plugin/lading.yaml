plugins: [./sequence.ts]
