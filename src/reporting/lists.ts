/** Like "a, b and 3 more". */
export function firstNames(names: readonly string[], most: number): string {
  const first = names.slice(0, most).join(', ');
  return names.length > most ? `${first} and ${names.length - most} more` : first;
}

/** The first lines, and one that counts the others and says `where` they can be seen. */
export function firstLines(lines: readonly string[], most: number, where: string): string[] {
  const first = lines.slice(0, most);
  if (lines.length > most) first.push(`and ${lines.length - most} more; see ${where}`);
  return first;
}
