import { block, envName, httpUrl } from './fields.js';

export const alerts = block({ webhook: httpUrl.optional(), webhook_env: envName.optional() }).prefault({});
