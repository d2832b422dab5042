name: odd-numbers
steps:
  numbers: { uses: sequence.read, count: 250000, where: n % 2 = 1 }
  total: { uses: sql, query: "select count(*) as count, sum(n) as sum from numbers" }
  save: { uses: file.write, from: total, path: out/total.csv, mode: overwrite }
