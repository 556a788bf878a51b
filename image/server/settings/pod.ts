export const podSettings = {};
