-- A database whose behaviour lies in what surrounds its tables. Only the schema public is pulled at first.
CREATE SCHEMA util;
CREATE SCHEMA "Trail";
CREATE SCHEMA unrelated;
CREATE EXTENSION unaccent SCHEMA util;
CREATE EXTENSION fuzzystrmatch SCHEMA util;
CREATE EXTENSION citext SCHEMA unrelated;
CREATE TABLE unrelated.band (id integer PRIMARY KEY);

-- Functions that only other functions name.
CREATE TABLE "Trail"."Entry" (id serial PRIMARY KEY, note text NOT NULL CHECK (note <> ''));
CREATE SEQUENCE util.ticket START 100;
CREATE TYPE util.mood AS ENUM ('calm');
CREATE FUNCTION util.squeeze(text) RETURNS text LANGUAGE sql IMMUTABLE AS 'SELECT btrim($1)';
CREATE FUNCTION util.tidy(text) RETURNS text LANGUAGE sql IMMUTABLE AS 'SELECT lower(UTIL.Squeeze($1))';
CREATE FUNCTION util.hidden() RETURNS text LANGUAGE sql AS $$SELECT 'calm'::util.mood::text$$;
CREATE FUNCTION on_band() RETURNS trigger LANGUAGE plpgsql SET search_path = util, public AS $$
BEGIN
  NEW.name := tidy(NEW.name);
  NEW.sound := soundex(NEW.name);
  EXECUTE 'SELECT hidden() || nextval(''ticket'')' INTO NEW.ticket;
  INSERT INTO "Trail"."Entry" (note) VALUES (replace(NEW.name, 'x', 'y'));
  RETURN NEW;
END $$;
CREATE TABLE band (id serial PRIMARY KEY, name text, sound text, ticket text, slug text GENERATED ALWAYS AS (util.tidy(name)) STORED,
  outside_id integer REFERENCES unrelated.band);
CREATE UNIQUE INDEX ON band (util.tidy(name));
CREATE TRIGGER on_band BEFORE INSERT ON band FOR EACH ROW EXECUTE FUNCTION on_band();
CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE 'refused'; END$$;
CREATE TRIGGER on_replicas BEFORE INSERT ON band FOR EACH ROW EXECUTE FUNCTION refuse();
ALTER TABLE band ENABLE REPLICA TRIGGER on_replicas;
CREATE FUNCTION band_count() RETURNS bigint LANGUAGE sql STABLE AS 'SELECT count(*) FROM public.band';
CREATE MATERIALIZED VIEW totals AS SELECT band_count() AS bands;

-- Text search.
CREATE TEXT SEARCH DICTIONARY util.stems (template = snowball, language = french, stopwords = french);
CREATE TEXT SEARCH CONFIGURATION util.plain_french (copy = french);
ALTER TEXT SEARCH CONFIGURATION util.plain_french ALTER MAPPING FOR word, hword WITH util.unaccent, util.stems;
CREATE TEXT SEARCH CONFIGURATION util.titles (copy = english);
CREATE TABLE article (id serial PRIMARY KEY, body text, title_words tsvector,
  words tsvector GENERATED ALWAYS AS (to_tsvector('util.plain_french', body)) STORED);
CREATE TRIGGER words BEFORE INSERT ON article FOR EACH ROW EXECUTE FUNCTION tsvector_update_trigger(title_words, 'util.titles', body);

-- Rules, views and inheritance.
CREATE TABLE note (id integer GENERATED ALWAYS AS IDENTITY (MAXVALUE 9 CYCLE) PRIMARY KEY, owner text, gone boolean DEFAULT false);
CREATE RULE keep AS ON DELETE TO note DO INSTEAD (UPDATE note SET gone = true WHERE id = OLD.id; INSERT INTO "Trail"."Entry" (note) VALUES ('gone'));
CREATE VIEW live_note WITH (security_barrier) AS SELECT * FROM note WHERE NOT gone WITH CHECK OPTION;
ALTER VIEW live_note ALTER COLUMN owner SET DEFAULT 'nobody';
CREATE TABLE vehicle (id serial PRIMARY KEY, wheels integer CHECK (wheels > 0), axles integer GENERATED ALWAYS AS (wheels / 2) STORED);
CREATE TABLE util.truck (load integer) INHERITS (vehicle);
ALTER TABLE util.truck ALTER COLUMN wheels SET DEFAULT 6;
CREATE UNLOGGED TABLE cache (id integer PRIMARY KEY);
CREATE TABLE reading (day integer, source text DEFAULT 'any') PARTITION BY LIST (day);
CREATE TABLE reading_1 PARTITION OF reading (source DEFAULT 'first') FOR VALUES IN (1);

-- Types, operators and casts.
CREATE DOMAIN label AS text COLLATE "POSIX";
CREATE TYPE span AS RANGE (subtype = float8, subtype_diff = float8mi);
CREATE TYPE size AS ENUM ('s', 'm');
CREATE FUNCTION util.rank_of(size) RETURNS integer LANGUAGE sql IMMUTABLE AS $$SELECT CASE $1 WHEN 's' THEN 1 ELSE 2 END$$;
CREATE CAST (size AS integer) WITH FUNCTION util.rank_of AS ASSIGNMENT;
CREATE FUNCTION util.fits(size, size) RETURNS boolean LANGUAGE sql IMMUTABLE AS 'SELECT $1 <= $2';
CREATE OPERATOR util.<<< (function = util.fits, leftarg = size, rightarg = size);
CREATE AGGREGATE tally (*) (sfunc = int8inc, stype = bigint, initcond = '0');
CREATE TABLE shirt (id serial PRIMARY KEY, label label, span span, size size CHECK (size OPERATOR(util.<<<) 's'));
CREATE VIEW shirt_rank AS SELECT size::integer AS rank FROM shirt;

-- Row-level security and privileges. The test creates the roles.
CREATE FUNCTION util.me() RETURNS text LANGUAGE sql STABLE AS $$SELECT current_setting('app.user', true)$$;
CREATE TABLE memo (id serial PRIMARY KEY, owner text, secret text);
ALTER TABLE memo ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
CREATE POLICY "own rows" ON memo TO "ROLE_member" USING (owner = util.me()) WITH CHECK (owner = util.me());
CREATE POLICY not_banned ON memo AS RESTRICTIVE FOR SELECT USING (owner <> 'banned');
GRANT USAGE ON SCHEMA util TO "ROLE_member";
GRANT SELECT (id, owner), INSERT ON memo TO "ROLE_member";
GRANT USAGE ON SEQUENCE memo_id_seq TO "ROLE_member";
GRANT SELECT ON band TO "ROLE_login";
CREATE FUNCTION all_secrets() RETURNS SETOF text LANGUAGE sql SECURITY DEFINER AS 'SELECT secret FROM memo';
REVOKE EXECUTE ON FUNCTION all_secrets FROM PUBLIC;
