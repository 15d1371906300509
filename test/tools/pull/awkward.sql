-- A database that nobody designed for Espalier.
CREATE EXTENSION citext;
CREATE SCHEMA sales;
CREATE DOMAIN code AS varchar(8) NOT NULL CHECK (VALUE <> '');
CREATE DOMAIN short_code AS code;
CREATE TYPE rating AS ENUM ('G', 'PG-13', 'in progress', 'A+', 'A-', 'a', 'A', '18', '', 'да', 'it''s');
CREATE TYPE sales.status AS ENUM ('new', 'paid');
CREATE TYPE pair AS (x integer, y text);

CREATE TABLE kinds (
  id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  small smallint, big bigint, exact numeric(21, 2), free numeric, cash money, single real, wide double precision,
  flag boolean, uid uuid, fixed char(3), bounded varchar(5), unbounded varchar, nickname citext, sku short_code DEFAULT 'x',
  at timestamptz, coarse timestamptz(0), local timestamp, day date, clock time, zoned timetz, span interval,
  years interval year, doc jsonb, loose json, blob bytea, page xml, words tsvector, period tstzrange, seats int4range,
  host inet, mac macaddr, bits bit(3), spot point, letter "char", couple pair, rating rating, ratings rating[],
  tags text[], counts smallint[], amounts numeric(5, 2)[], grid integer[][]
);
COMMENT ON TABLE kinds IS 'One column of "each" type.';
COMMENT ON COLUMN kinds.cash IS E'Two lines,\nwith a """ and a \\.';

CREATE TABLE filled (
  id bigserial PRIMARY KEY,
  ticket serial,
  counter integer GENERATED ALWAYS AS IDENTITY,
  title varchar(20) NOT NULL DEFAULT 'it''s {new}',
  price numeric(6, 2) NOT NULL DEFAULT 0,
  rounded numeric(3, 1) NOT NULL DEFAULT 1.25,
  below integer NOT NULL DEFAULT -1,
  active boolean NOT NULL DEFAULT true,
  rating rating NOT NULL DEFAULT 'PG-13',
  tags text[] NOT NULL DEFAULT '{}',
  doc jsonb NOT NULL DEFAULT '{"a": 1}',
  at timestamptz NOT NULL DEFAULT now(),
  "Unit Count" integer NOT NULL DEFAULT 2,
  total numeric GENERATED ALWAYS AS (price * "Unit Count") STORED
);

CREATE TABLE item (id serial PRIMARY KEY, "nomé" text, "Meter#" integer, meter integer, "2nd" text, "and" text,
  "zip code" text, "名前" text, _rev integer, constructor text, input text UNIQUE);
CREATE TABLE items (id uuid PRIMARY KEY DEFAULT gen_random_uuid());
CREATE TABLE item_filter (id serial PRIMARY KEY, name text);
CREATE TABLE query (id serial PRIMARY KEY, "select" text);
CREATE TABLE page_info (id serial PRIMARY KEY, name text);
CREATE TABLE object (id serial PRIMARY KEY, name text);
CREATE TABLE "2020 Résumés" ("ID" serial PRIMARY KEY, "FirstName" text);
CREATE TABLE "商品" (id serial PRIMARY KEY, name text);

CREATE TABLE "user" (id bigserial PRIMARY KEY, email citext NOT NULL UNIQUE, handle text, password_hash text,
  deleted boolean NOT NULL DEFAULT false, reports_to bigint REFERENCES "user", depth integer);
CREATE UNIQUE INDEX live_handle ON "user" (handle) WHERE NOT deleted;
CREATE UNIQUE INDEX lower_handle ON "user" (lower(handle));
CREATE TABLE profile (user_id bigint PRIMARY KEY REFERENCES "user" ON DELETE CASCADE, bio text);
CREATE TABLE follows (follower_id bigint REFERENCES "user", followee_id bigint REFERENCES "user",
  PRIMARY KEY (follower_id, followee_id));
CREATE TABLE "order" (id integer PRIMARY KEY, buyer_id integer NOT NULL REFERENCES "user",
  seller_id bigint REFERENCES "user" ON DELETE SET NULL, contact citext REFERENCES "user" (email), state smallint,
  coupon text);
CREATE INDEX ON "order" (buyer_id);
CREATE INDEX ON "order" (state DESC, id);
CREATE TABLE order_item (order_id integer REFERENCES "order", item_id integer REFERENCES item,
  PRIMARY KEY (item_id, order_id));
CREATE TABLE coupon (code text NOT NULL UNIQUE, percent integer);
CREATE TABLE age (id serial PRIMARY KEY, year integer, day date,
  years numeric GENERATED ALWAYS AS (extract(year FROM day) - year) STORED);
CREATE TABLE twin_key (item integer, id integer, item_id integer UNIQUE, PRIMARY KEY (item, id));

CREATE TABLE sales."order" (region text, number integer, status sales.status NOT NULL DEFAULT 'new',
  PRIMARY KEY (region, number));
CREATE TABLE sales.line (id serial PRIMARY KEY, region text NOT NULL, order_number integer NOT NULL,
  item_id integer REFERENCES item, FOREIGN KEY (order_number, region) REFERENCES sales."order" (number, region));

CREATE TABLE log (message text, user_id bigint REFERENCES "user");
CREATE TABLE nothing ();
CREATE VIEW users AS SELECT id, email FROM "user";
CREATE MATERIALIZED VIEW totals AS SELECT count(*) AS kinds FROM kinds;

CREATE TABLE event (id serial, day date, user_id bigint, PRIMARY KEY (id, day)) PARTITION BY RANGE (day);
CREATE TABLE event_2026 PARTITION OF event FOR VALUES FROM ('2026-01-01') TO ('2027-01-01');
CREATE TABLE event_rest PARTITION OF event DEFAULT;
ALTER TABLE event_2026 ADD FOREIGN KEY (user_id) REFERENCES "user";
