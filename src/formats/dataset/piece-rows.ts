/**
 * `LADING_TEST_PIECE_ROWS` cuts every dataset into parts of that many rows, and every write into a piece for each part.
 * Tests use it to take the paths of large tables with small ones.
 */
export function forcedPieceRows(): number | undefined {
  const rows = Number(process.env.LADING_TEST_PIECE_ROWS);
  return Number.isInteger(rows) && rows > 0 ? rows : undefined;
}
