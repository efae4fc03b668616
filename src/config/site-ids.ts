export const idsOf = (sites: readonly { readonly id: string }[]): string[] => sites.map(({ id }) => id);
