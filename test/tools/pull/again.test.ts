import { existsSync } from "node:fs";
import path from "node:path";
import { createTestDatabase } from "../../support/database";
import { filesIn, writeFiles } from "../../support/folders";
import { startProject } from "../../support/project";
import { differences, pullFrom } from "./support";

const FIRST = `
  CREATE TYPE mood AS ENUM ('calm');
  CREATE TABLE artist (id serial PRIMARY KEY, name text, mood mood, old text);
  CREATE TABLE album (id serial PRIMARY KEY, artist_id integer, state smallint, producer_id integer);
  CREATE SCHEMA other;
  CREATE TABLE other.fan (id serial PRIMARY KEY, artist_id integer REFERENCES artist);
  INSERT INTO artist (name) VALUES ('Ada');
  INSERT INTO album (artist_id, state) VALUES (1, 4), (99, 1);`;

// The pulled model, with new names, a relation that has no foreign key, and an enum over magic numbers.
const EDITED = `
  enum Mood { CALM @value(is: "calm") }
  enum AlbumState @storage(as: INT) { DRAFT @value(is: 1) RELEASED @value(is: 4) }

  # My own words.
  type Artist @entity { id: Int! name: String mood: Mood old: String albums: [Album!]! }
  type Album @entity {
    id: Int!
    artist: Artist @relation(constraint: false, index: false)
    state: AlbumState @column(type: "smallint")
    producerId: Int
  }`;

let database;
beforeAll(async () => (database = await createTestDatabase()));
afterAll(() => database.close());

test("an empty database and an unknown schema are refused, and nothing is written", async () => {
  await expect(pullFrom(database)).rejects.toThrow("no table or view to pull");
  await expect(pullFrom(database, ["pubic"])).rejects.toThrow('Did you mean "public"?');
  expect(existsSync(path.join(database.dir, "schema"))).toBe(false);
});

test("--schema limits what is pulled, and a second run finds nothing new", async () => {
  await database.sql(FIRST);
  expect(await pullFrom(database, ["public"])).toContain("Wrote schema/public.graphql: 2 types and 1 enum.");
  const files = [filesIn(database.dir, "schema"), filesIn(database.dir, "migrations")];
  expect(await pullFrom(database, ["public"])).toBe("The model already maps everything that can be pulled.");
  expect([filesIn(database.dir, "schema"), filesIn(database.dir, "migrations")]).toEqual(files);
});

test("a relation without a foreign key, and an enum over numbers, need no change to the database", async () => {
  writeFiles(database.dir, { "schema/public.graphql": EDITED });
  expect(await differences(database)).toEqual([]);

  const p = await startProject({ schema: EDITED, sql: FIRST });
  try {
    expect(await p.data("{ albums(orderBy: [{ state: DESC }]) { state artist { name } } }")).toEqual({
      albums: [
        { state: "RELEASED", artist: { name: "Ada" } },
        { state: "DRAFT", artist: null },
      ],
    });
    await p.data("mutation { createAlbum(input: { state: RELEASED, artist: { id: 1 } }) { id } }");
    expect(await p.sql("SELECT state, artist_id FROM album WHERE id = 3")).toEqual([{ state: 4, artist_id: 1 }]);
    expect((await p.error("mutation { createAlbum(input: { artistId: 5 }) { id } }")).code).toBe("NOT_FOUND");
  } finally {
    await p.close();
  }
});

test("a second pull adds what is new in new files", async () => {
  await database.sql("ALTER TYPE mood ADD VALUE 'wild'");
  await database.sql(`
    ALTER TABLE artist ADD api_key text UNIQUE, ADD mentor_id integer REFERENCES artist, ADD UNIQUE (name);
    ALTER TABLE album ADD FOREIGN KEY (producer_id) REFERENCES artist;
    CREATE TABLE albums (id serial PRIMARY KEY);`);
  const report = await pullFrom(database);

  expect(report).toContain("Wrote schema/public_2.graphql: 1 type and additions to Mood, Album, Artist.");
  expect(report).toContain("Artist.apiKey looks like a secret");
  expect(filesIn(database.dir, "schema")).toEqual({
    "schema/public.graphql": EDITED,
    "schema/other.graphql": `type Fan @entity(schema: "other") {
  id: Int!
  artist: Artist @relation(index: false)
}
`,
    "schema/public_2.graphql": `extend enum Mood {
  WILD @value(is: "wild")
}

extend type Album {
  producer: Artist @relation(fields: ["producerId"], index: false)
}

type AlbumsRecord @entity(table: "albums") {
  id: Int!
}

extend type Artist @tree(parent: "mentor") @unique(fields: ["name"]) {
  apiKey: String @unique
  mentor: Artist @relation(index: false)
  fans: [Fan!]!
  albumsByProducer: [Album!]! @relation(inverse: "producer")
  children: [Artist!]!
}
`,
  });
  expect(await differences(database)).toEqual([]);
});

test("a second pull lists what has gone, and what it cannot add", async () => {
  await database.sql("ALTER TYPE mood ADD VALUE 'dull' BEFORE 'calm'; ALTER TABLE artist DROP old; DROP TABLE albums");
  const before = filesIn(database.dir, "schema");
  const report = await pullFrom(database);
  expect(report).toContain(
    "not in the database:\n  - public.artist.old, for Artist.old\n  - public.albums, for AlbumsRecord",
  );
  expect(report).toContain('add its new value "dull" to Mood yourself');
  expect(filesIn(database.dir, "schema")).toEqual(before);
});
