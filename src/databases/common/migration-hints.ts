/** What to do when a statement of a migration fails. Each dialect picks one by its own errors. */
export const HINTS = {
  required: "Give the field @backfill(sql: ...) or a @default to fill the rows that exist, or leave it optional.",
  link: "Some rows refer to rows that do not exist. If you renamed their type, give it @renamed; else fix those links first.",
  unique: "Some rows share a value that is to be unique. Fix them first.",
  check: "Some rows fail the check. Fix them first; a required field of a variant can have @backfill.",
  exists: 'If it is there from before Espalier, "espalier pull" takes it into the migrations.',
  dependents: "Drop what depends on it before this step, and create that again after.",
  busy: "Another session holds a table that this needs. Try again when it has finished.",
  needsNoTransaction: 'Put that statement in a file of its own, with the line "-- espalier:no-transaction".',
};
