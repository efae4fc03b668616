import { print } from '../../output.js';

export const LABEL_WORDS = {
  end: 'ends its period',
  start: 'starts its period',
  instant: 'is an instant',
  change: 'marks a change',
};
export const MOST_WARNINGS = 8;
const WIDTH = 79;
const TOPIC_WIDTH = 8;

/** Under `lead`, broken between words. */
function wrapped(lead: string, text: string): string {
  const lines = text.match(new RegExp(`\\S.{0,${WIDTH - lead.length - 1}}(?= |$)|\\S+`, 'g')) ?? [];
  return lead + lines.join(`\n${' '.repeat(lead.length)}`);
}

/** What was understood by topic, then each of `shown`, then the doubts. */
export function printSummary(
  understood: Record<string, string>,
  shown: readonly string[][],
  doubts: readonly string[],
): void {
  const parts = [
    Object.entries(understood).map(([topic, words]) => wrapped(topic.padEnd(TOPIC_WIDTH), words)),
    ...shown,
    doubts.length > 0 ? ['Doubts', ...doubts.map((doubt) => wrapped('  - ', doubt))] : ['No doubts.'],
    ['For the hourly means as CSV, pipe this or add --csv.'],
  ];
  print(parts.flatMap((lines) => (lines.length > 0 ? [lines.join('\n')] : [])).join('\n\n'));
}
