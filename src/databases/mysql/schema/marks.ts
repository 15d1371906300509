// A file is written without a database, and MySQL has no way to alter one attribute of a column. These marks in the
// SQL tell `migrate up` what to complete from the catalog. They are a stored format.

/** `values` stands for a type that only adds to an ENUM, which then also keeps any values that the file does not know. */
export type Attribute = "type" | "values" | "generated" | "null" | "default" | "identity";

export const MARKS = {
  /** In ALTER TABLE: what is gone already is not dropped, and a dropped column takes its indexes with it. */
  complete: "/* espalier:complete */",
  /** After a column's definition: all but these attributes stay as the database has them. */
  change: (attributes: readonly Attribute[]) => `/* ${["espalier:change", ...attributes].join(" ")} */`,
  /** After that: the column takes the place, the attributes and the indexes of one that the statement drops. */
  replaces: (column: string) => `/* espalier:replaces ${encodeURIComponent(column).replaceAll("*", "%2A")} */`,
  /** Stands for the SQL that an earlier statement has put in the variable. */
  insert: (variable: string) => `/* espalier:insert ${variable} */`,
  /** Before a name: stands for the database that is migrated, in the definition of an object of another one. */
  database: "/* espalier:database */",
  /** After the assignments of an UPDATE: no ON UPDATE clause changes a column. */
  keepTimestamps: "/* espalier:keep-timestamps */",
  /** The statement is not recorded, so that it runs again if the migration resumes at the next one. */
  repeatable: "/* espalier:repeatable */",
};
