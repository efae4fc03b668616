/** Text with the minus signs and dashes of typesetters, and of East Asian keyboards, as ASCII. */
export const plainSigns = (text: string): string => text.replace(/[−‐‑‒–—﹣－]/g, '-').replace(/＋/g, '+');
