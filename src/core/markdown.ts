/** Text that Markdown shows as it is, on one line. */
export function escapeMarkdown(text: string): string {
  return text
    .replace(/\s+/g, ' ')
    .replace(
      /[\\`*[\]<>#|~&!$@]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|:(?=\/)|(?<=\bwww)\.|^[-+=]|(?<=^\d+)[.)]/gu,
      '\\$&',
    );
}

/** At most `bytes` of UTF-8, ending in an ellipsis if it was cut. */
export function shorten(text: string, bytes: number): string {
  let size = 0;
  let end = 0;
  let kept = 0;
  for (const character of text) {
    const code = character.codePointAt(0) ?? 0;
    size += code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x1_0000 ? 3 : 4;
    if (size > bytes) return `${text.slice(0, kept)}…`;
    end += character.length;
    if (size <= bytes - 3) kept = end;
  }
  return text;
}
