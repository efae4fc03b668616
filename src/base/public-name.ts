/** A URL for logs and the database: without a login, and without query values that may be keys. */
export const publicName = (url: string): string =>
  url.replace(/\/\/[^/]*@/, '//').replace(/([?&][^=&]*(?:key|token|secret|pass|sig|auth)[^=&]*=)[^&]*/gi, '$1…');
