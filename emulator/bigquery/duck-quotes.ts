export const quoteName = (name: string): string => `"${name.replaceAll('"', '""')}"`;
export const quoteText = (text: string): string =>
  `'${text.replaceAll("'", "''").replaceAll("\0", "' || chr(0) || '")}'`;
