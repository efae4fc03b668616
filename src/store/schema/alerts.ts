import { boolean, identity, text, time, word } from './columns.js';

export const ALERT_TABLES = {
  alerts: {
    id: identity,
    siteId: text,
    kind: text,
    state: word<'firing' | 'recovered'>(),
    raisedAt: time,
    message: text,
    delivered: boolean,
  },
};
