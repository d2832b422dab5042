const SIGNATURE = /([?&;]sig=|AccountKey=)[\w%+/=]{8,}/gi;
const URL_SECRET =
  /(password=)[^;&\s"']+|(:\/\/[^/\s:@]+:)[^/\s@]+(?=@)|(\b(?:Bearer|Basic|Negotiate) )[\w.~+/=-]{16,}/gi;

/** Shorter secrets would match ordinary words, and so give themselves away. */
const SHORTEST_SECRET = 4;

/** Whether the text holds a SAS signature or an account key. */
export function holdsSignature(text: string): boolean {
  return text.search(SIGNATURE) >= 0;
}

/** The last guard before text leaves a worker: hides the known secrets and whatever looks like one. */
export function redact(text: string, secrets: readonly string[] = []): string {
  const known = secrets.filter((secret) => secret.length >= SHORTEST_SECRET).sort((a, b) => b.length - a.length);
  return known
    .reduce((rest, secret) => rest.replaceAll(secret, '***').replaceAll(encodeURIComponent(secret), '***'), text)
    .replace(SIGNATURE, '$1***')
    .replace(URL_SECRET, '$1$2$3***');
}
