export const HEALTH_TABLES = {};
