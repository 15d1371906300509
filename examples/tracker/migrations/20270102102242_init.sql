-- espalier:format 1
-- espalier:layout e3b0c44298fc e3f62f318141
-- espalier:starts-at f50aede3682d

-- Create the enum type role.
CREATE TYPE "role" AS ENUM ('ADMIN', 'MEMBER');

-- Create the enum type status.
CREATE TYPE "status" AS ENUM ('TODO', 'DOING', 'DONE');

-- Create the table user.
CREATE TABLE "user" (
  "id" uuid NOT NULL DEFAULT gen_random_uuid(),
  "name" text NOT NULL,
  "email" text NOT NULL,
  "password" text NOT NULL,
  CONSTRAINT "user_pkey" PRIMARY KEY ("id")
);
CREATE UNIQUE INDEX "user_email_key" ON "user" (lower("email"));

-- Create the table org.
CREATE TABLE "org" (
  "id" uuid NOT NULL DEFAULT gen_random_uuid(),
  "name" text NOT NULL,
  "deleted_at" timestamp with time zone,
  CONSTRAINT "org_pkey" PRIMARY KEY ("id")
);
CREATE INDEX "org_deleted_at_bfbdacbd_idx" ON "org" ("deleted_at") WHERE ("deleted_at" IS NOT NULL);

-- Create the table member.
CREATE TABLE "member" (
  "id" uuid NOT NULL DEFAULT gen_random_uuid(),
  "org_id" uuid NOT NULL,
  "created_at" timestamp with time zone NOT NULL DEFAULT now(),
  "email" text NOT NULL,
  "user_id" uuid,
  "role" "role" NOT NULL DEFAULT 'MEMBER',
  "deleted_at" timestamp with time zone,
  CONSTRAINT "member_pkey" PRIMARY KEY ("id")
);
CREATE UNIQUE INDEX "member_org_id_email_key" ON "member" ("org_id", lower("email")) WHERE ("deleted_at" IS NULL);
CREATE UNIQUE INDEX "member_user_id_org_id_key" ON "member" ("user_id", "org_id") WHERE ("deleted_at" IS NULL);
CREATE INDEX "member_email_idx" ON "member" ("email");
CREATE INDEX "member_org_id_idx" ON "member" ("org_id");
CREATE INDEX "member_user_id_idx" ON "member" ("user_id");

-- Create the table team.
CREATE TABLE "team" (
  "id" uuid NOT NULL DEFAULT gen_random_uuid(),
  "org_id" uuid NOT NULL,
  "created_at" timestamp with time zone NOT NULL DEFAULT now(),
  "key" character varying(8) NOT NULL,
  "name" text NOT NULL,
  "deleted_at" timestamp with time zone,
  CONSTRAINT "team_pkey" PRIMARY KEY ("id")
);
CREATE UNIQUE INDEX "team_org_id_key_key" ON "team" ("org_id", "key") WHERE ("deleted_at" IS NULL);
CREATE INDEX "team_org_id_idx" ON "team" ("org_id");

-- Create the table label.
CREATE TABLE "label" (
  "id" uuid NOT NULL DEFAULT gen_random_uuid(),
  "org_id" uuid NOT NULL,
  "created_at" timestamp with time zone NOT NULL DEFAULT now(),
  "name" text NOT NULL,
  "deleted_at" timestamp with time zone,
  CONSTRAINT "label_pkey" PRIMARY KEY ("id")
);
CREATE UNIQUE INDEX "label_org_id_name_key" ON "label" ("org_id", lower("name")) WHERE ("deleted_at" IS NULL);
CREATE INDEX "label_org_id_idx" ON "label" ("org_id");

-- Create the table issue.
CREATE TABLE "issue" (
  "id" uuid NOT NULL DEFAULT gen_random_uuid(),
  "org_id" uuid NOT NULL,
  "created_at" timestamp with time zone NOT NULL DEFAULT now(),
  "team_id" uuid NOT NULL,
  "number" integer NOT NULL,
  "title" text NOT NULL,
  "body" text,
  "status" "status" NOT NULL DEFAULT 'TODO',
  "rank" integer NOT NULL,
  "assignee_id" uuid,
  "parent_id" uuid,
  "version" integer NOT NULL DEFAULT 1,
  "deleted_at" timestamp with time zone,
  "espalier_search" tsvector GENERATED ALWAYS AS (ts_delete(setweight(to_tsvector('english', translate(left(coalesce("title"::text, ''), 64000), '<', ' ')), 'A') || '<:16'::tsvector || setweight(to_tsvector('english', translate(left(coalesce("body"::text, ''), greatest(64000 - length(coalesce("title"::text, '')), 0)), '<', ' ')), 'B') || '<:16'::tsvector || setweight(to_tsvector('simple', translate(left(coalesce("title"::text, ''), 64000), '<', ' ')), 'A') || '<:16'::tsvector || setweight(to_tsvector('simple', translate(left(coalesce("body"::text, ''), greatest(64000 - length(coalesce("title"::text, '')), 0)), '<', ' ')), 'B'), '<'::text)) STORED,
  CONSTRAINT "issue_pkey" PRIMARY KEY ("id"),
  CONSTRAINT "issue_team_id_number_key" UNIQUE ("team_id", "number")
);
CREATE INDEX "issue_espalier_search_idx" ON "issue" USING gin ("espalier_search");
CREATE INDEX "issue_deleted_at_bfbdacbd_idx" ON "issue" ("deleted_at") WHERE ("deleted_at" IS NOT NULL);
CREATE INDEX "issue_team_id_status_rank_idx" ON "issue" ("team_id", "status", "rank");
CREATE INDEX "issue_org_id_idx" ON "issue" ("org_id");
CREATE INDEX "issue_assignee_id_idx" ON "issue" ("assignee_id");
CREATE INDEX "issue_parent_id_idx" ON "issue" ("parent_id");

-- Create the table comment.
CREATE TABLE "comment" (
  "id" uuid NOT NULL DEFAULT gen_random_uuid(),
  "org_id" uuid NOT NULL,
  "created_at" timestamp with time zone NOT NULL DEFAULT now(),
  "issue_id" uuid NOT NULL,
  "author_id" uuid,
  "text" text NOT NULL,
  "deleted_at" timestamp with time zone,
  CONSTRAINT "comment_pkey" PRIMARY KEY ("id")
);
CREATE INDEX "comment_org_id_idx" ON "comment" ("org_id");
CREATE INDEX "comment_issue_id_idx" ON "comment" ("issue_id");
CREATE INDEX "comment_author_id_idx" ON "comment" ("author_id");

-- Create the table time_entry.
CREATE TABLE "time_entry" (
  "id" uuid NOT NULL DEFAULT gen_random_uuid(),
  "org_id" uuid NOT NULL,
  "created_at" timestamp with time zone NOT NULL DEFAULT now(),
  "issue_id" uuid NOT NULL,
  "author_id" uuid,
  "day" date NOT NULL,
  "duration" interval NOT NULL,
  "amount" numeric(12,2) NOT NULL,
  "deleted_at" timestamp with time zone,
  CONSTRAINT "time_entry_pkey" PRIMARY KEY ("id")
);
CREATE INDEX "time_entry_org_id_idx" ON "time_entry" ("org_id");
CREATE INDEX "time_entry_issue_id_idx" ON "time_entry" ("issue_id");
CREATE INDEX "time_entry_author_id_idx" ON "time_entry" ("author_id");

-- Create the table issue_label.
CREATE TABLE "issue_label" (
  "issue_id" uuid NOT NULL,
  "label_id" uuid NOT NULL,
  CONSTRAINT "issue_label_pkey" PRIMARY KEY ("issue_id", "label_id")
);
CREATE INDEX "issue_label_label_id_idx" ON "issue_label" ("label_id");

-- Create the table issue_number_team_id_counter.
CREATE TABLE "issue_number_team_id_counter" (
  "team_id" uuid NOT NULL,
  "number" integer NOT NULL,
  CONSTRAINT "issue_number_team_id_counter_pkey" PRIMARY KEY ("team_id")
);

-- Create the audit log, espalier.audit_log.
CREATE SCHEMA IF NOT EXISTS espalier;
CREATE TABLE IF NOT EXISTS espalier.audit_log (
  id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  format smallint NOT NULL DEFAULT 1,
  table_schema text NOT NULL,
  table_name text NOT NULL,
  row_key text[] NOT NULL,
  at timestamptz NOT NULL DEFAULT statement_timestamp(),
  action text NOT NULL,
  actor text,
  request_id text,
  before jsonb,
  after jsonb
);
CREATE INDEX IF NOT EXISTS audit_log_row_idx ON espalier.audit_log (table_name, row_key, id);
CREATE OR REPLACE FUNCTION espalier.audit() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_catalog, pg_temp SET jit = off
  SET TimeZone = 'UTC' SET DateStyle = 'ISO' SET IntervalStyle = 'iso_8601' SET extra_float_digits = 1 SET bytea_output = 'hex'
AS $$
DECLARE
  row_key text;
  recorded text;
  unchanged text;
  changes text;
BEGIN
  SELECT format('ARRAY[%s]', string_agg(format('r.%I::text', name), ', ')) INTO row_key
    FROM unnest(TG_ARGV[0]::text[]) AS name;
  SELECT format('jsonb_object(%L::text[], ARRAY[%s]::text[])%s',
      coalesce(array_agg(name) FILTER (WHERE NOT secret), '{}'),
      string_agg(format('r.%I::text', name), ', ') FILTER (WHERE NOT secret),
      string_agg(format(' || jsonb_build_object(%1$L, CASE WHEN r.%1$I IS NOT NULL THEN true END)', name), '') FILTER (WHERE secret)),
    format('ARRAY[%s]', string_agg(format('CASE WHEN o.texts[%1$s] IS NOT DISTINCT FROM n.texts[%1$s] THEN %2$L END', position, name), ', ')),
    format('ARRAY[%s]', string_agg(format('r.%I::text COLLATE "C"', name), ', '))
    INTO recorded, unchanged, changes
    FROM unnest(TG_ARGV[1]::text[]) WITH ORDINALITY AS columns(name, position),
      LATERAL (SELECT name = ANY (TG_ARGV[2]::text[]) AS secret) AS kinds;
  changes := CASE TG_OP
    WHEN 'INSERT' THEN format('SELECT %s, ''CREATE'', NULL::jsonb, %s FROM new_rows r', row_key, recorded)
    WHEN 'DELETE' THEN format('SELECT %s, ''DELETE'', %s, NULL::jsonb FROM old_rows r', row_key, recorded)
    WHEN 'TRUNCATE' THEN format('SELECT %s, ''DELETE'', %s, NULL::jsonb FROM %s r', row_key, recorded, TG_RELID::regclass)
    ELSE format('SELECT n.row_key, ''UPDATE'', o.recorded - %4$s, n.recorded - %4$s
      FROM (SELECT row_number() OVER () AS position, %2$s AS recorded, %3$s AS texts FROM old_rows r) o
      JOIN (SELECT row_number() OVER () AS position, %2$s AS recorded, %3$s AS texts, %1$s AS row_key FROM new_rows r) n
      USING (position) WHERE o.texts <> n.texts', row_key, recorded, changes, unchanged)
  END;
  EXECUTE 'INSERT INTO espalier.audit_log (table_schema, table_name, actor, request_id, row_key, action, before, after)
    SELECT $1, $2, $3, $4, * FROM (' || changes || ') AS changes'
    USING TG_TABLE_SCHEMA::text, TG_TABLE_NAME::text,
      nullif(current_setting('espalier.actor', true), ''), nullif(current_setting('espalier.request_id', true), '');
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION espalier.audit() FROM PUBLIC;

-- Audit issue.
CREATE TRIGGER espalier_audit_insert AFTER INSERT ON "issue" REFERENCING NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.audit('{"id"}', '{"assignee_id","body","created_at","deleted_at","id","number","org_id","parent_id","rank","status","team_id","title","version"}', '{}');
CREATE TRIGGER espalier_audit_update AFTER UPDATE ON "issue" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.audit('{"id"}', '{"assignee_id","body","created_at","deleted_at","id","number","org_id","parent_id","rank","status","team_id","title","version"}', '{}');
CREATE TRIGGER espalier_audit_delete AFTER DELETE ON "issue" REFERENCING OLD TABLE AS old_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.audit('{"id"}', '{"assignee_id","body","created_at","deleted_at","id","number","org_id","parent_id","rank","status","team_id","title","version"}', '{}');
CREATE TRIGGER espalier_audit_truncate BEFORE TRUNCATE ON "issue"
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.audit('{"id"}', '{"assignee_id","body","created_at","deleted_at","id","number","org_id","parent_id","rank","status","team_id","title","version"}', '{}');

-- Add the foreign key on member (org_id) to org, on delete CASCADE.
ALTER TABLE "member" ADD CONSTRAINT "member_org_id_fkey" FOREIGN KEY ("org_id") REFERENCES "org" ("id") ON DELETE CASCADE DEFERRABLE;

-- Add the foreign key on member (user_id) to user.
ALTER TABLE "member" ADD CONSTRAINT "member_user_id_fkey" FOREIGN KEY ("user_id") REFERENCES "user" ("id") DEFERRABLE;

-- Add the foreign key on team (org_id) to org, on delete CASCADE.
ALTER TABLE "team" ADD CONSTRAINT "team_org_id_fkey" FOREIGN KEY ("org_id") REFERENCES "org" ("id") ON DELETE CASCADE DEFERRABLE;

-- Add the foreign key on label (org_id) to org, on delete CASCADE.
ALTER TABLE "label" ADD CONSTRAINT "label_org_id_fkey" FOREIGN KEY ("org_id") REFERENCES "org" ("id") ON DELETE CASCADE DEFERRABLE;

-- Add the foreign key on issue (org_id) to org, on delete CASCADE.
ALTER TABLE "issue" ADD CONSTRAINT "issue_org_id_fkey" FOREIGN KEY ("org_id") REFERENCES "org" ("id") ON DELETE CASCADE DEFERRABLE;

-- Add the foreign key on issue (team_id) to team.
ALTER TABLE "issue" ADD CONSTRAINT "issue_team_id_fkey" FOREIGN KEY ("team_id") REFERENCES "team" ("id") DEFERRABLE;

-- Add the foreign key on issue (assignee_id) to member, on delete SET_NULL.
ALTER TABLE "issue" ADD CONSTRAINT "issue_assignee_id_fkey" FOREIGN KEY ("assignee_id") REFERENCES "member" ("id") ON DELETE SET NULL DEFERRABLE;

-- Add the foreign key on issue (parent_id) to issue, on delete CASCADE.
ALTER TABLE "issue" ADD CONSTRAINT "issue_parent_id_fkey" FOREIGN KEY ("parent_id") REFERENCES "issue" ("id") ON DELETE CASCADE DEFERRABLE;

-- Add the foreign key on comment (org_id) to org, on delete CASCADE.
ALTER TABLE "comment" ADD CONSTRAINT "comment_org_id_fkey" FOREIGN KEY ("org_id") REFERENCES "org" ("id") ON DELETE CASCADE DEFERRABLE;

-- Add the foreign key on comment (issue_id) to issue, on delete CASCADE.
ALTER TABLE "comment" ADD CONSTRAINT "comment_issue_id_fkey" FOREIGN KEY ("issue_id") REFERENCES "issue" ("id") ON DELETE CASCADE DEFERRABLE;

-- Add the foreign key on comment (author_id) to user.
ALTER TABLE "comment" ADD CONSTRAINT "comment_author_id_fkey" FOREIGN KEY ("author_id") REFERENCES "user" ("id") DEFERRABLE;

-- Add the foreign key on time_entry (org_id) to org, on delete CASCADE.
ALTER TABLE "time_entry" ADD CONSTRAINT "time_entry_org_id_fkey" FOREIGN KEY ("org_id") REFERENCES "org" ("id") ON DELETE CASCADE DEFERRABLE;

-- Add the foreign key on time_entry (issue_id) to issue, on delete CASCADE.
ALTER TABLE "time_entry" ADD CONSTRAINT "time_entry_issue_id_fkey" FOREIGN KEY ("issue_id") REFERENCES "issue" ("id") ON DELETE CASCADE DEFERRABLE;

-- Add the foreign key on time_entry (author_id) to user.
ALTER TABLE "time_entry" ADD CONSTRAINT "time_entry_author_id_fkey" FOREIGN KEY ("author_id") REFERENCES "user" ("id") DEFERRABLE;

-- Add the foreign key on issue_label (issue_id) to issue, on delete CASCADE.
ALTER TABLE "issue_label" ADD CONSTRAINT "issue_label_issue_id_fkey" FOREIGN KEY ("issue_id") REFERENCES "issue" ("id") ON DELETE CASCADE DEFERRABLE;

-- Add the foreign key on issue_label (label_id) to label, on delete CASCADE.
ALTER TABLE "issue_label" ADD CONSTRAINT "issue_label_label_id_fkey" FOREIGN KEY ("label_id") REFERENCES "label" ("id") ON DELETE CASCADE DEFERRABLE;

-- Create the change log.
CREATE SCHEMA IF NOT EXISTS espalier;
CREATE TABLE IF NOT EXISTS espalier.change_log (
  xid xid8 NOT NULL DEFAULT pg_current_xact_id(),
  format smallint NOT NULL DEFAULT 1,
  table_schema text NOT NULL,
  table_name text NOT NULL,
  columns text NOT NULL,
  keys text[]
);
CREATE INDEX IF NOT EXISTS change_log_xid_idx ON espalier.change_log (xid);
ALTER TABLE espalier.change_log REPLICA IDENTITY FULL;

-- Log the changes of user, for live queries.
CREATE OR REPLACE FUNCTION espalier.log_changes_de37e6a3() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_catalog, pg_temp AS $$ BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."email"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'UPDATE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 2000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."email"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64)] FROM old_rows r UNION ALL SELECT ARRAY[left(r."email"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 2001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."email"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64)] FROM old_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSE
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys) SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], NULL;
  END IF;
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION espalier.log_changes_de37e6a3() FROM PUBLIC;
DROP TRIGGER IF EXISTS espalier_live_insert ON "user";
CREATE TRIGGER espalier_live_insert AFTER INSERT ON "user" REFERENCING NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_de37e6a3('{"email","id"}');
DROP TRIGGER IF EXISTS espalier_live_update ON "user";
CREATE TRIGGER espalier_live_update AFTER UPDATE ON "user" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_de37e6a3('{"email","id"}');
DROP TRIGGER IF EXISTS espalier_live_delete ON "user";
CREATE TRIGGER espalier_live_delete AFTER DELETE ON "user" REFERENCING OLD TABLE AS old_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_de37e6a3('{"email","id"}');
DROP TRIGGER IF EXISTS espalier_live_truncate ON "user";
CREATE TRIGGER espalier_live_truncate AFTER TRUNCATE ON "user"
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_de37e6a3('{"email","id"}');
ALTER TABLE "user" ENABLE ALWAYS TRIGGER espalier_live_insert, ENABLE ALWAYS TRIGGER espalier_live_update, ENABLE ALWAYS TRIGGER espalier_live_delete, ENABLE ALWAYS TRIGGER espalier_live_truncate;

-- Log the changes of org, for live queries.
CREATE OR REPLACE FUNCTION espalier.log_changes_fc949a4d() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_catalog, pg_temp AS $$ BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'UPDATE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 2000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."id"::text COLLATE "C", 64)] FROM old_rows r UNION ALL SELECT ARRAY[left(r."id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 2001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."id"::text COLLATE "C", 64)] FROM old_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSE
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys) SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], NULL;
  END IF;
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION espalier.log_changes_fc949a4d() FROM PUBLIC;
DROP TRIGGER IF EXISTS espalier_live_insert ON "org";
CREATE TRIGGER espalier_live_insert AFTER INSERT ON "org" REFERENCING NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_fc949a4d('{"id"}');
DROP TRIGGER IF EXISTS espalier_live_update ON "org";
CREATE TRIGGER espalier_live_update AFTER UPDATE ON "org" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_fc949a4d('{"id"}');
DROP TRIGGER IF EXISTS espalier_live_delete ON "org";
CREATE TRIGGER espalier_live_delete AFTER DELETE ON "org" REFERENCING OLD TABLE AS old_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_fc949a4d('{"id"}');
DROP TRIGGER IF EXISTS espalier_live_truncate ON "org";
CREATE TRIGGER espalier_live_truncate AFTER TRUNCATE ON "org"
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_fc949a4d('{"id"}');
ALTER TABLE "org" ENABLE ALWAYS TRIGGER espalier_live_insert, ENABLE ALWAYS TRIGGER espalier_live_update, ENABLE ALWAYS TRIGGER espalier_live_delete, ENABLE ALWAYS TRIGGER espalier_live_truncate;

-- Log the changes of member, for live queries.
CREATE OR REPLACE FUNCTION espalier.log_changes_f543f20f() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_catalog, pg_temp AS $$ BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."email"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64), left(r."user_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'UPDATE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 2000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."email"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64), left(r."user_id"::text COLLATE "C", 64)] FROM old_rows r UNION ALL SELECT ARRAY[left(r."email"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64), left(r."user_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 2001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."email"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64), left(r."user_id"::text COLLATE "C", 64)] FROM old_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSE
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys) SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], NULL;
  END IF;
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION espalier.log_changes_f543f20f() FROM PUBLIC;
DROP TRIGGER IF EXISTS espalier_live_insert ON "member";
CREATE TRIGGER espalier_live_insert AFTER INSERT ON "member" REFERENCING NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_f543f20f('{"email","id","org_id","user_id"}');
DROP TRIGGER IF EXISTS espalier_live_update ON "member";
CREATE TRIGGER espalier_live_update AFTER UPDATE ON "member" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_f543f20f('{"email","id","org_id","user_id"}');
DROP TRIGGER IF EXISTS espalier_live_delete ON "member";
CREATE TRIGGER espalier_live_delete AFTER DELETE ON "member" REFERENCING OLD TABLE AS old_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_f543f20f('{"email","id","org_id","user_id"}');
DROP TRIGGER IF EXISTS espalier_live_truncate ON "member";
CREATE TRIGGER espalier_live_truncate AFTER TRUNCATE ON "member"
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_f543f20f('{"email","id","org_id","user_id"}');
ALTER TABLE "member" ENABLE ALWAYS TRIGGER espalier_live_insert, ENABLE ALWAYS TRIGGER espalier_live_update, ENABLE ALWAYS TRIGGER espalier_live_delete, ENABLE ALWAYS TRIGGER espalier_live_truncate;

-- Log the changes of team, for live queries.
CREATE OR REPLACE FUNCTION espalier.log_changes_89024057() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_catalog, pg_temp AS $$ BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."id"::text COLLATE "C", 64), left(r."key"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'UPDATE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 2000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."id"::text COLLATE "C", 64), left(r."key"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM old_rows r UNION ALL SELECT ARRAY[left(r."id"::text COLLATE "C", 64), left(r."key"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 2001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."id"::text COLLATE "C", 64), left(r."key"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM old_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSE
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys) SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], NULL;
  END IF;
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION espalier.log_changes_89024057() FROM PUBLIC;
DROP TRIGGER IF EXISTS espalier_live_insert ON "team";
CREATE TRIGGER espalier_live_insert AFTER INSERT ON "team" REFERENCING NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_89024057('{"id","key","org_id"}');
DROP TRIGGER IF EXISTS espalier_live_update ON "team";
CREATE TRIGGER espalier_live_update AFTER UPDATE ON "team" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_89024057('{"id","key","org_id"}');
DROP TRIGGER IF EXISTS espalier_live_delete ON "team";
CREATE TRIGGER espalier_live_delete AFTER DELETE ON "team" REFERENCING OLD TABLE AS old_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_89024057('{"id","key","org_id"}');
DROP TRIGGER IF EXISTS espalier_live_truncate ON "team";
CREATE TRIGGER espalier_live_truncate AFTER TRUNCATE ON "team"
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_89024057('{"id","key","org_id"}');
ALTER TABLE "team" ENABLE ALWAYS TRIGGER espalier_live_insert, ENABLE ALWAYS TRIGGER espalier_live_update, ENABLE ALWAYS TRIGGER espalier_live_delete, ENABLE ALWAYS TRIGGER espalier_live_truncate;

-- Log the changes of label, for live queries.
CREATE OR REPLACE FUNCTION espalier.log_changes_d6253638() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_catalog, pg_temp AS $$ BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."id"::text COLLATE "C", 64), left(r."name"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'UPDATE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 2000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."id"::text COLLATE "C", 64), left(r."name"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM old_rows r UNION ALL SELECT ARRAY[left(r."id"::text COLLATE "C", 64), left(r."name"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 2001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."id"::text COLLATE "C", 64), left(r."name"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM old_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSE
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys) SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], NULL;
  END IF;
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION espalier.log_changes_d6253638() FROM PUBLIC;
DROP TRIGGER IF EXISTS espalier_live_insert ON "label";
CREATE TRIGGER espalier_live_insert AFTER INSERT ON "label" REFERENCING NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_d6253638('{"id","name","org_id"}');
DROP TRIGGER IF EXISTS espalier_live_update ON "label";
CREATE TRIGGER espalier_live_update AFTER UPDATE ON "label" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_d6253638('{"id","name","org_id"}');
DROP TRIGGER IF EXISTS espalier_live_delete ON "label";
CREATE TRIGGER espalier_live_delete AFTER DELETE ON "label" REFERENCING OLD TABLE AS old_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_d6253638('{"id","name","org_id"}');
DROP TRIGGER IF EXISTS espalier_live_truncate ON "label";
CREATE TRIGGER espalier_live_truncate AFTER TRUNCATE ON "label"
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_d6253638('{"id","name","org_id"}');
ALTER TABLE "label" ENABLE ALWAYS TRIGGER espalier_live_insert, ENABLE ALWAYS TRIGGER espalier_live_update, ENABLE ALWAYS TRIGGER espalier_live_delete, ENABLE ALWAYS TRIGGER espalier_live_truncate;

-- Log the changes of issue, for live queries.
CREATE OR REPLACE FUNCTION espalier.log_changes_f82243da() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_catalog, pg_temp AS $$ BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."assignee_id"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64), left(r."parent_id"::text COLLATE "C", 64), left(r."team_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'UPDATE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 2000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."assignee_id"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64), left(r."parent_id"::text COLLATE "C", 64), left(r."team_id"::text COLLATE "C", 64)] FROM old_rows r UNION ALL SELECT ARRAY[left(r."assignee_id"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64), left(r."parent_id"::text COLLATE "C", 64), left(r."team_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 2001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."assignee_id"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64), left(r."parent_id"::text COLLATE "C", 64), left(r."team_id"::text COLLATE "C", 64)] FROM old_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSE
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys) SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], NULL;
  END IF;
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION espalier.log_changes_f82243da() FROM PUBLIC;
DROP TRIGGER IF EXISTS espalier_live_insert ON "issue";
CREATE TRIGGER espalier_live_insert AFTER INSERT ON "issue" REFERENCING NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_f82243da('{"assignee_id","id","org_id","parent_id","team_id"}');
DROP TRIGGER IF EXISTS espalier_live_update ON "issue";
CREATE TRIGGER espalier_live_update AFTER UPDATE ON "issue" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_f82243da('{"assignee_id","id","org_id","parent_id","team_id"}');
DROP TRIGGER IF EXISTS espalier_live_delete ON "issue";
CREATE TRIGGER espalier_live_delete AFTER DELETE ON "issue" REFERENCING OLD TABLE AS old_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_f82243da('{"assignee_id","id","org_id","parent_id","team_id"}');
DROP TRIGGER IF EXISTS espalier_live_truncate ON "issue";
CREATE TRIGGER espalier_live_truncate AFTER TRUNCATE ON "issue"
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_f82243da('{"assignee_id","id","org_id","parent_id","team_id"}');
ALTER TABLE "issue" ENABLE ALWAYS TRIGGER espalier_live_insert, ENABLE ALWAYS TRIGGER espalier_live_update, ENABLE ALWAYS TRIGGER espalier_live_delete, ENABLE ALWAYS TRIGGER espalier_live_truncate;

-- Log the changes of comment, for live queries.
CREATE OR REPLACE FUNCTION espalier.log_changes_3e7b1ae5() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_catalog, pg_temp AS $$ BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."author_id"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."issue_id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'UPDATE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 2000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."author_id"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."issue_id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM old_rows r UNION ALL SELECT ARRAY[left(r."author_id"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."issue_id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 2001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."author_id"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."issue_id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM old_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSE
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys) SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], NULL;
  END IF;
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION espalier.log_changes_3e7b1ae5() FROM PUBLIC;
DROP TRIGGER IF EXISTS espalier_live_insert ON "comment";
CREATE TRIGGER espalier_live_insert AFTER INSERT ON "comment" REFERENCING NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_3e7b1ae5('{"author_id","id","issue_id","org_id"}');
DROP TRIGGER IF EXISTS espalier_live_update ON "comment";
CREATE TRIGGER espalier_live_update AFTER UPDATE ON "comment" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_3e7b1ae5('{"author_id","id","issue_id","org_id"}');
DROP TRIGGER IF EXISTS espalier_live_delete ON "comment";
CREATE TRIGGER espalier_live_delete AFTER DELETE ON "comment" REFERENCING OLD TABLE AS old_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_3e7b1ae5('{"author_id","id","issue_id","org_id"}');
DROP TRIGGER IF EXISTS espalier_live_truncate ON "comment";
CREATE TRIGGER espalier_live_truncate AFTER TRUNCATE ON "comment"
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_3e7b1ae5('{"author_id","id","issue_id","org_id"}');
ALTER TABLE "comment" ENABLE ALWAYS TRIGGER espalier_live_insert, ENABLE ALWAYS TRIGGER espalier_live_update, ENABLE ALWAYS TRIGGER espalier_live_delete, ENABLE ALWAYS TRIGGER espalier_live_truncate;

-- Log the changes of time_entry, for live queries.
CREATE OR REPLACE FUNCTION espalier.log_changes_3e7b1ae5() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_catalog, pg_temp AS $$ BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."author_id"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."issue_id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'UPDATE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 2000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."author_id"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."issue_id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM old_rows r UNION ALL SELECT ARRAY[left(r."author_id"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."issue_id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 2001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."author_id"::text COLLATE "C", 64), left(r."id"::text COLLATE "C", 64), left(r."issue_id"::text COLLATE "C", 64), left(r."org_id"::text COLLATE "C", 64)] FROM old_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSE
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys) SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], NULL;
  END IF;
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION espalier.log_changes_3e7b1ae5() FROM PUBLIC;
DROP TRIGGER IF EXISTS espalier_live_insert ON "time_entry";
CREATE TRIGGER espalier_live_insert AFTER INSERT ON "time_entry" REFERENCING NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_3e7b1ae5('{"author_id","id","issue_id","org_id"}');
DROP TRIGGER IF EXISTS espalier_live_update ON "time_entry";
CREATE TRIGGER espalier_live_update AFTER UPDATE ON "time_entry" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_3e7b1ae5('{"author_id","id","issue_id","org_id"}');
DROP TRIGGER IF EXISTS espalier_live_delete ON "time_entry";
CREATE TRIGGER espalier_live_delete AFTER DELETE ON "time_entry" REFERENCING OLD TABLE AS old_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_3e7b1ae5('{"author_id","id","issue_id","org_id"}');
DROP TRIGGER IF EXISTS espalier_live_truncate ON "time_entry";
CREATE TRIGGER espalier_live_truncate AFTER TRUNCATE ON "time_entry"
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_3e7b1ae5('{"author_id","id","issue_id","org_id"}');
ALTER TABLE "time_entry" ENABLE ALWAYS TRIGGER espalier_live_insert, ENABLE ALWAYS TRIGGER espalier_live_update, ENABLE ALWAYS TRIGGER espalier_live_delete, ENABLE ALWAYS TRIGGER espalier_live_truncate;

-- Log the changes of issue_label, for live queries.
CREATE OR REPLACE FUNCTION espalier.log_changes_f24e7e93() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET search_path = pg_catalog, pg_temp AS $$ BEGIN
  IF TG_OP = 'INSERT' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."issue_id"::text COLLATE "C", 64), left(r."label_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'UPDATE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 2000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."issue_id"::text COLLATE "C", 64), left(r."label_id"::text COLLATE "C", 64)] FROM old_rows r UNION ALL SELECT ARRAY[left(r."issue_id"::text COLLATE "C", 64), left(r."label_id"::text COLLATE "C", 64)] FROM new_rows r LIMIT 2001) changed(key) HAVING count(*) > 0;
  ELSIF TG_OP = 'DELETE' THEN
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys)
      SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], CASE WHEN count(*) <= 1000 THEN array_agg(changed.key) END
      FROM (SELECT ARRAY[left(r."issue_id"::text COLLATE "C", 64), left(r."label_id"::text COLLATE "C", 64)] FROM old_rows r LIMIT 1001) changed(key) HAVING count(*) > 0;
  ELSE
    INSERT INTO espalier.change_log (table_schema, table_name, columns, keys) SELECT TG_TABLE_SCHEMA, TG_TABLE_NAME, TG_ARGV[0], NULL;
  END IF;
  RETURN NULL;
END $$;
REVOKE ALL ON FUNCTION espalier.log_changes_f24e7e93() FROM PUBLIC;
DROP TRIGGER IF EXISTS espalier_live_insert ON "issue_label";
CREATE TRIGGER espalier_live_insert AFTER INSERT ON "issue_label" REFERENCING NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_f24e7e93('{"issue_id","label_id"}');
DROP TRIGGER IF EXISTS espalier_live_update ON "issue_label";
CREATE TRIGGER espalier_live_update AFTER UPDATE ON "issue_label" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_f24e7e93('{"issue_id","label_id"}');
DROP TRIGGER IF EXISTS espalier_live_delete ON "issue_label";
CREATE TRIGGER espalier_live_delete AFTER DELETE ON "issue_label" REFERENCING OLD TABLE AS old_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_f24e7e93('{"issue_id","label_id"}');
DROP TRIGGER IF EXISTS espalier_live_truncate ON "issue_label";
CREATE TRIGGER espalier_live_truncate AFTER TRUNCATE ON "issue_label"
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.log_changes_f24e7e93('{"issue_id","label_id"}');
ALTER TABLE "issue_label" ENABLE ALWAYS TRIGGER espalier_live_insert, ENABLE ALWAYS TRIGGER espalier_live_update, ENABLE ALWAYS TRIGGER espalier_live_delete, ENABLE ALWAYS TRIGGER espalier_live_truncate;

-- Create the queue of jobs.
DO $body2$ BEGIN
  IF to_regclass('espalier_jobs.job_common') IS NULL THEN
  EXECUTE $body1$
CREATE SCHEMA IF NOT EXISTS espalier_jobs;
CREATE TYPE espalier_jobs.job_state AS ENUM (
  'created',
  'retry',
  'active',
  'completed',
  'cancelled',
  'failed'
  );
CREATE FUNCTION espalier_jobs.job_now()
  RETURNS timestamp with time zone AS
  $$
  SELECT pg_catalog.now();
  $$
  LANGUAGE sql STABLE;
CREATE TABLE espalier_jobs.version (
  version int primary key,
  cron_on timestamp with time zone,
  bam_on timestamp with time zone,
  flow_on timestamp with time zone,
  reindex_on timestamp with time zone,
  monitor_backoff_on timestamp with time zone
  );
CREATE TABLE espalier_jobs.queue (
  name text NOT NULL,
  policy text NOT NULL,
  retry_limit int NOT NULL,
  retry_delay int NOT NULL,
  retry_backoff bool NOT NULL,
  retry_delay_max int,
  expire_seconds int NOT NULL,
  retention_seconds int NOT NULL,
  deletion_seconds int NOT NULL,
  dead_letter text REFERENCES espalier_jobs.queue (name) CHECK (dead_letter IS DISTINCT FROM name),
  partition bool NOT NULL,
  table_name text NOT NULL,
  deferred_count int NOT NULL default 0,
  blocked_count int NOT NULL default 0,
  queued_count int NOT NULL default 0,
  ready_count int NOT NULL default 0,
  warning_queued int NOT NULL default 0,
  active_count int NOT NULL default 0,
  failed_count int NOT NULL default 0,
  total_count int NOT NULL default 0,
  retained_count int,
  retained_on timestamp with time zone,
  created_delta int NOT NULL default 0,
  completed_delta int NOT NULL default 0,
  failed_delta int NOT NULL default 0,
  delta_on timestamp with time zone,
  delta_seconds int,
  wait_bins int[],
  run_bins int[],
  ready_oldest_seconds int,
  ready_history int[] NOT NULL default '{}',
  heartbeat_seconds int,
  notify bool NOT NULL DEFAULT false,
  paused_on timestamp with time zone,
  singletons_active text[],
  monitor_claim_on timestamp with time zone,
  monitor_on timestamp with time zone,
  maintain_on timestamp with time zone,
  created_on timestamp with time zone not null default now(),
  updated_on timestamp with time zone not null default now(),
  PRIMARY KEY (name)
  );
CREATE TABLE espalier_jobs.schedule (
  name text REFERENCES espalier_jobs.queue ON DELETE CASCADE,
  key text not null DEFAULT '',
  kind text not null DEFAULT 'cron' CHECK (kind IN ('cron', 'rrule')),
  cron text not null,
  timezone text DEFAULT 'UTC',
  data jsonb,
  options jsonb,
  created_on timestamp with time zone not null default now(),
  updated_on timestamp with time zone not null default now(),
  last_job_id uuid,
  sent_on timestamp with time zone,
  PRIMARY KEY (name, key)
  );
CREATE TABLE espalier_jobs.subscription (
  event text not null,
  name text not null REFERENCES espalier_jobs.queue ON DELETE CASCADE,
  created_on timestamp with time zone not null default now(),
  updated_on timestamp with time zone not null default now(),
  PRIMARY KEY(event, name)
  );
CREATE TABLE espalier_jobs.bam (
  id uuid PRIMARY KEY default gen_random_uuid(),
  name text NOT NULL,
  version int NOT NULL,
  status text NOT NULL DEFAULT 'pending',
  queue text,
  table_name text NOT NULL,
  command text NOT NULL,
  error text,
  created_on timestamp with time zone NOT NULL DEFAULT clock_timestamp(),
  started_on timestamp with time zone,
  completed_on timestamp with time zone
  );
CREATE FUNCTION espalier_jobs.job_table_format(command text, table_name text)
  RETURNS text AS
  $$
  SELECT format(
  regexp_replace(
  regexp_replace(command, '\.job\y', '.%1$I', 'g'),
  '\yjob_i(\d+)', '%1$s_i\1', 'g'
  ),
  table_name
  );
  $$
  LANGUAGE sql IMMUTABLE;
CREATE FUNCTION espalier_jobs.job_table_run(command text, tbl_name text DEFAULT NULL, queue_name text DEFAULT NULL)
  RETURNS VOID AS
  $$
  DECLARE
  tbl RECORD;
  BEGIN
  IF queue_name IS NOT NULL THEN
  SELECT table_name INTO tbl_name FROM espalier_jobs.queue WHERE name = queue_name;
  END IF;
  IF tbl_name IS NOT NULL THEN
  EXECUTE espalier_jobs.job_table_format(command, tbl_name);
  RETURN;
  END IF;
  EXECUTE espalier_jobs.job_table_format(command, 'job_common');
  FOR tbl IN SELECT table_name FROM espalier_jobs.queue WHERE partition = true
  LOOP
  EXECUTE espalier_jobs.job_table_format(command, tbl.table_name);
  END LOOP;
  END;
  $$
  LANGUAGE plpgsql;
CREATE FUNCTION espalier_jobs.job_table_run_async(command_name text, version int, command text, tbl_name text DEFAULT NULL, queue_name text DEFAULT NULL)
  RETURNS VOID AS
  $$
  BEGIN
  IF queue_name IS NOT NULL THEN
  SELECT table_name INTO tbl_name FROM espalier_jobs.queue WHERE name = queue_name;
  END IF;
  IF tbl_name IS NOT NULL THEN
  INSERT INTO espalier_jobs.bam (name, version, status, queue, table_name, command)
  VALUES (
  command_name,
  version,
  'pending',
  queue_name,
  tbl_name,
  espalier_jobs.job_table_format(command, tbl_name)
  );
  RETURN;
  END IF;
  INSERT INTO espalier_jobs.bam (name, version, status, queue, table_name, command)
  SELECT
  command_name,
  version,
  'pending',
  NULL,
  'job_common',
  espalier_jobs.job_table_format(command, 'job_common')
  UNION ALL
  SELECT
  command_name,
  version,
  'pending',
  queue.name,
  queue.table_name,
  espalier_jobs.job_table_format(command, queue.table_name)
  FROM espalier_jobs.queue
  WHERE partition = true;
  END;
  $$
  LANGUAGE plpgsql;
CREATE TABLE espalier_jobs.job (
  id uuid not null default gen_random_uuid(),
  name text not null,
  priority integer not null default(0),
  data jsonb,
  state espalier_jobs.job_state not null default 'created',
  retry_limit integer not null default 2,
  retry_count integer not null default 0,
  retry_delay integer not null default 0,
  retry_backoff boolean not null default false,
  retry_delay_max integer,
  expire_seconds int not null default 900,
  deletion_seconds int not null default 604800,
  singleton_key text,
  singleton_on timestamp without time zone,
  group_id text,
  group_tier text,
  start_after timestamp with time zone not null default now(),
  created_on timestamp with time zone not null default now(),
  started_on timestamp with time zone,
  completed_on timestamp with time zone,
  keep_until timestamp with time zone NOT NULL default now() + interval '1209600',
  output jsonb,
  dead_letter text,
  policy text,
  heartbeat_on timestamp with time zone,
  heartbeat_seconds int,
  blocked boolean not null default false,
  blocking boolean not null default false,
  pending_dependencies int not null default 0,
  source_name text,
  source_id uuid,
  source_created_on timestamp with time zone,
  source_retry_count int,
  source_output jsonb,
  source_root_id uuid,
  trace_context jsonb,
  upsert_by_key bool
  ) PARTITION BY LIST (name);
ALTER TABLE espalier_jobs.job ADD PRIMARY KEY (name, id);
CREATE TABLE espalier_jobs.job_common (LIKE espalier_jobs.job INCLUDING GENERATED INCLUDING DEFAULTS);
SELECT espalier_jobs.job_table_run($cmd$ALTER TABLE espalier_jobs.job ADD PRIMARY KEY (name, id)$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$ALTER TABLE espalier_jobs.job ADD CONSTRAINT q_fkey FOREIGN KEY (name) REFERENCES espalier_jobs.queue (name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$ALTER TABLE espalier_jobs.job ADD CONSTRAINT dlq_fkey FOREIGN KEY (dead_letter) REFERENCES espalier_jobs.queue (name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE UNIQUE INDEX job_i1 ON espalier_jobs.job (name, COALESCE(singleton_key, '')) WHERE state = 'created' AND policy = 'short'$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE UNIQUE INDEX job_i2 ON espalier_jobs.job (name, COALESCE(singleton_key, '')) WHERE state = 'active' AND policy = 'singleton'$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE UNIQUE INDEX job_i3 ON espalier_jobs.job (name, state, COALESCE(singleton_key, '')) WHERE state <= 'active' AND policy = 'stately'$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE UNIQUE INDEX job_i6 ON espalier_jobs.job (name, COALESCE(singleton_key, '')) WHERE state <= 'active' AND policy = 'exclusive'$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE UNIQUE INDEX job_i8 ON espalier_jobs.job (name, singleton_key) WHERE state IN ('active', 'retry', 'failed') AND policy = 'key_strict_fifo'$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE INDEX job_i10 ON espalier_jobs.job (name, singleton_key, state DESC, created_on, id) INCLUDE (start_after) WHERE state < 'active' AND NOT blocked AND policy = 'key_strict_fifo'$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$ALTER TABLE espalier_jobs.job ADD CONSTRAINT job_key_strict_fifo_singleton_key_check CHECK (NOT (policy = 'key_strict_fifo' AND singleton_key IS NULL))$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE UNIQUE INDEX job_i4 ON espalier_jobs.job (name, singleton_on, COALESCE(singleton_key, '')) WHERE state <> 'cancelled' AND singleton_on IS NOT NULL$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE INDEX job_i11 ON espalier_jobs.job (name, priority DESC, created_on, start_after) WHERE state < 'active' AND NOT blocked$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE INDEX job_i7 ON espalier_jobs.job (name, group_id) WHERE state = 'active' AND group_id IS NOT NULL$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE INDEX job_i9 ON espalier_jobs.job (name, id) WHERE blocking AND state = 'completed'$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE INDEX job_i12 ON espalier_jobs.job (source_root_id) WHERE source_root_id IS NOT NULL$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE UNIQUE INDEX job_i13 ON espalier_jobs.job (name, singleton_key) WHERE state = 'created' AND upsert_by_key$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE INDEX job_i14 ON espalier_jobs.job (name, state, blocked, start_after) WHERE state IN ('created', 'retry', 'active', 'failed')$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE INDEX job_i15 ON espalier_jobs.job (name, created_on)$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE INDEX job_i16 ON espalier_jobs.job (name, completed_on) WHERE completed_on IS NOT NULL$cmd$, 'job_common');
SELECT espalier_jobs.job_table_run($cmd$CREATE INDEX job_i17 ON espalier_jobs.job (name, singleton_key, created_on) WHERE state < 'active' AND singleton_key IS NOT NULL$cmd$, 'job_common');
ALTER TABLE espalier_jobs.job ATTACH PARTITION espalier_jobs.job_common DEFAULT;
CREATE TABLE espalier_jobs.warning (
  id uuid PRIMARY KEY default gen_random_uuid(),
  type text NOT NULL,
  message text NOT NULL,
  data jsonb,
  created_on timestamp with time zone NOT NULL DEFAULT now()
  );
CREATE INDEX warning_i1 ON espalier_jobs.warning (created_on DESC);
CREATE TABLE espalier_jobs.queue_stats (
  id uuid NOT NULL DEFAULT gen_random_uuid(),
  name text NOT NULL,
  deferred_count int NOT NULL DEFAULT 0,
  queued_count   int NOT NULL DEFAULT 0,
  ready_count    int NOT NULL DEFAULT 0,
  active_count   int NOT NULL DEFAULT 0,
  failed_count   int NOT NULL DEFAULT 0,
  total_count    int NOT NULL DEFAULT 0,
  created_delta   int,
  completed_delta int,
  failed_delta    int,
  delta_seconds   int,
  delta_on        timestamptz,
  wait_bins       int[],
  run_bins        int[],
  ready_oldest_seconds int,
  captured_on timestamptz NOT NULL DEFAULT now(),
  PRIMARY KEY (id, captured_on)
  ) PARTITION BY RANGE (captured_on);
CREATE INDEX queue_stats_i1 ON espalier_jobs.queue_stats (name, captured_on DESC) INCLUDE (deferred_count, queued_count, ready_count, active_count, failed_count, total_count);
DO $$
  DECLARE
  d date;
  i int;
  part_name text;
  BEGIN
  FOR i IN 0..1 LOOP
  d := (espalier_jobs.job_now() AT TIME ZONE 'UTC')::date + i;
  part_name := 'queue_stats_' || to_char(d, 'YYYYMMDD');
  IF NOT EXISTS (
  SELECT 1 FROM pg_class c
  JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE n.nspname = 'espalier_jobs' AND c.relname = part_name
  ) THEN
  EXECUTE format(
  'CREATE TABLE espalier_jobs.%I PARTITION OF espalier_jobs.queue_stats FOR VALUES FROM (%L) TO (%L)',
  part_name,
  to_char(d, 'YYYY-MM-DD') || ' 00:00:00+00',
  to_char(d + 1, 'YYYY-MM-DD') || ' 00:00:00+00'
  );
  END IF;
  END LOOP;
  END;
  $$;
CREATE TABLE espalier_jobs.job_dependency (
  child_name text NOT NULL,
  child_id uuid NOT NULL,
  parent_name text NOT NULL,
  parent_id uuid NOT NULL,
  PRIMARY KEY (child_name, child_id, parent_name, parent_id)
  );
CREATE INDEX IF NOT EXISTS job_dep_parent_idx ON espalier_jobs.job_dependency (parent_name, parent_id);
CREATE TABLE espalier_jobs.instance (
  id uuid PRIMARY KEY,
  name text,
  host text NOT NULL,
  pid int NOT NULL,
  version text NOT NULL,
  node_version text NOT NULL,
  application_name text,
  heartbeat_seconds int NOT NULL,
  supervise bool NOT NULL,
  schedule bool NOT NULL,
  migrate bool NOT NULL,
  persist_queue_stats bool NOT NULL,
  persist_warnings bool NOT NULL,
  pool_max int,
  pool_total int,
  pool_idle int,
  pool_waiting int,
  workers jsonb NOT NULL DEFAULT '[]'::jsonb,
  metrics jsonb,
  config jsonb NOT NULL DEFAULT '{}'::jsonb,
  crash_restarts int NOT NULL DEFAULT 0,
  crash_restarts_since timestamptz,
  started_on timestamptz NOT NULL DEFAULT now(),
  heartbeat_on timestamptz NOT NULL DEFAULT now(),
  stopped_on timestamptz
  );
CREATE FUNCTION espalier_jobs.create_queue(queue_name text, options jsonb)
  RETURNS VOID AS
  $$
  DECLARE
  tablename varchar := CASE WHEN options->>'partition' = 'true'
  THEN 'j' || encode(sha224(queue_name::bytea), 'hex')
  ELSE 'job_common'
  END;
  queue_created_on timestamptz;
  BEGIN
  WITH q as (
  INSERT INTO espalier_jobs.queue (
  name,
  policy,
  retry_limit,
  retry_delay,
  retry_backoff,
  retry_delay_max,
  expire_seconds,
  retention_seconds,
  deletion_seconds,
  warning_queued,
  dead_letter,
  partition,
  table_name,
  heartbeat_seconds,
  notify,
  created_on,
  updated_on
  )
  VALUES (
  queue_name,
  options->>'policy',
  COALESCE((options->>'retryLimit')::int, 2),
  COALESCE((options->>'retryDelay')::int, 0),
  COALESCE((options->>'retryBackoff')::bool, false),
  (options->>'retryDelayMax')::int,
  COALESCE((options->>'expireInSeconds')::int, 900),
  COALESCE((options->>'retentionSeconds')::int, 1209600),
  COALESCE((options->>'deleteAfterSeconds')::int, 604800),
  COALESCE((options->>'warningQueueSize')::int, 0),
  options->>'deadLetter',
  COALESCE((options->>'partition')::bool, false),
  tablename,
  (options->>'heartbeatSeconds')::int,
  COALESCE((options->>'notify')::bool, false),
  espalier_jobs.job_now(),
  espalier_jobs.job_now()
  )
  ON CONFLICT DO NOTHING
  RETURNING created_on
  )
  SELECT created_on into queue_created_on from q;
  IF queue_created_on IS NULL OR options->>'partition' IS DISTINCT FROM 'true' THEN
  RETURN;
  END IF;
  EXECUTE format('CREATE TABLE espalier_jobs.%I (LIKE espalier_jobs.job INCLUDING DEFAULTS)', tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$ALTER TABLE espalier_jobs.job ADD PRIMARY KEY (name, id)$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$ALTER TABLE espalier_jobs.job ADD CONSTRAINT q_fkey FOREIGN KEY (name) REFERENCES espalier_jobs.queue (name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$ALTER TABLE espalier_jobs.job ADD CONSTRAINT dlq_fkey FOREIGN KEY (dead_letter) REFERENCES espalier_jobs.queue (name) ON DELETE RESTRICT DEFERRABLE INITIALLY DEFERRED$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE INDEX job_i11 ON espalier_jobs.job (name, priority DESC, created_on, start_after) WHERE state < 'active' AND NOT blocked$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE UNIQUE INDEX job_i4 ON espalier_jobs.job (name, singleton_on, COALESCE(singleton_key, '')) WHERE state <> 'cancelled' AND singleton_on IS NOT NULL$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE INDEX job_i7 ON espalier_jobs.job (name, group_id) WHERE state = 'active' AND group_id IS NOT NULL$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE INDEX job_i9 ON espalier_jobs.job (name, id) WHERE blocking AND state = 'completed'$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE INDEX job_i12 ON espalier_jobs.job (source_root_id) WHERE source_root_id IS NOT NULL$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE UNIQUE INDEX job_i13 ON espalier_jobs.job (name, singleton_key) WHERE state = 'created' AND upsert_by_key$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE INDEX job_i14 ON espalier_jobs.job (name, state, blocked, start_after) WHERE state IN ('created', 'retry', 'active', 'failed')$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE INDEX job_i15 ON espalier_jobs.job (name, created_on)$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE INDEX job_i16 ON espalier_jobs.job (name, completed_on) WHERE completed_on IS NOT NULL$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE INDEX job_i17 ON espalier_jobs.job (name, singleton_key, created_on) WHERE state < 'active' AND singleton_key IS NOT NULL$cmd$, tablename);
  IF options->>'policy' = 'short' THEN
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE UNIQUE INDEX job_i1 ON espalier_jobs.job (name, COALESCE(singleton_key, '')) WHERE state = 'created' AND policy = 'short'$cmd$, tablename);
  ELSIF options->>'policy' = 'singleton' THEN
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE UNIQUE INDEX job_i2 ON espalier_jobs.job (name, COALESCE(singleton_key, '')) WHERE state = 'active' AND policy = 'singleton'$cmd$, tablename);
  ELSIF options->>'policy' = 'stately' THEN
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE UNIQUE INDEX job_i3 ON espalier_jobs.job (name, state, COALESCE(singleton_key, '')) WHERE state <= 'active' AND policy = 'stately'$cmd$, tablename);
  ELSIF options->>'policy' = 'exclusive' THEN
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE UNIQUE INDEX job_i6 ON espalier_jobs.job (name, COALESCE(singleton_key, '')) WHERE state <= 'active' AND policy = 'exclusive'$cmd$, tablename);
  ELSIF options->>'policy' = 'key_strict_fifo' THEN
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE UNIQUE INDEX job_i8 ON espalier_jobs.job (name, singleton_key) WHERE state IN ('active', 'retry', 'failed') AND policy = 'key_strict_fifo'$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$CREATE INDEX job_i10 ON espalier_jobs.job (name, singleton_key, state DESC, created_on, id) INCLUDE (start_after) WHERE state < 'active' AND NOT blocked AND policy = 'key_strict_fifo'$cmd$, tablename);
  EXECUTE espalier_jobs.job_table_format($cmd$ALTER TABLE espalier_jobs.job ADD CONSTRAINT job_key_strict_fifo_singleton_key_check CHECK (NOT (policy = 'key_strict_fifo' AND singleton_key IS NULL))$cmd$, tablename);
  END IF;
  EXECUTE format('ALTER TABLE espalier_jobs.%I ADD CONSTRAINT cjc CHECK (name=%L)', tablename, queue_name);
  EXECUTE format('ALTER TABLE espalier_jobs.job ATTACH PARTITION espalier_jobs.%I FOR VALUES IN (%L)', tablename, queue_name);
  END;
  $$
  LANGUAGE plpgsql;
CREATE FUNCTION espalier_jobs.delete_queue(queue_name text)
  RETURNS VOID AS
  $$
  DECLARE
  v_table varchar;
  v_partition bool;
  BEGIN
  SELECT table_name, partition
  FROM espalier_jobs.queue
  WHERE name = queue_name
  INTO v_table, v_partition;
  IF v_partition THEN
  EXECUTE format('DROP TABLE IF EXISTS espalier_jobs.%I', v_table);
  ELSE
  EXECUTE format('DELETE FROM espalier_jobs.%I WHERE name = %L', v_table, queue_name);
  END IF;
  DELETE FROM espalier_jobs.queue WHERE name = queue_name;
  END;
  $$
  LANGUAGE plpgsql;
INSERT INTO espalier_jobs.version(version) VALUES ('48');
SELECT espalier_jobs.create_queue('espalier', '{"policy": "standard"}');
$body1$;
  END IF;
END $body2$;

-- Queue the event issueClosed for changes to issue.
DROP FUNCTION IF EXISTS "espalier_jobs"."event_issueClosed"() CASCADE;
CREATE FUNCTION "espalier_jobs"."event_issueClosed"() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
  SET TimeZone = 'UTC' SET DateStyle = 'ISO' SET IntervalStyle = 'iso_8601' SET extra_float_digits = 1 SET bytea_output = 'hex'
AS $$ DECLARE gone record; BEGIN
  IF TG_OP = 'UPDATE'
    AND ((OLD."deleted_at" IS NULL) IS TRUE)
    AND NOT (((OLD."deleted_at" IS NULL AND OLD."status" = ('DONE')::"status")) IS TRUE)
    AND (((NEW."deleted_at" IS NULL AND NEW."status" = ('DONE')::"status")) IS TRUE)
    AND ARRAY[OLD."id"::text COLLATE "C", OLD."org_id"::text COLLATE "C", OLD."created_at"::text COLLATE "C", OLD."team_id"::text COLLATE "C", OLD."number"::text COLLATE "C", OLD."title"::text COLLATE "C", OLD."body"::text COLLATE "C", OLD."status"::text COLLATE "C", OLD."rank"::text COLLATE "C", OLD."assignee_id"::text COLLATE "C", OLD."parent_id"::text COLLATE "C", OLD."version"::text COLLATE "C", OLD."deleted_at"::text COLLATE "C"] IS DISTINCT FROM ARRAY[NEW."id"::text COLLATE "C", NEW."org_id"::text COLLATE "C", NEW."created_at"::text COLLATE "C", NEW."team_id"::text COLLATE "C", NEW."number"::text COLLATE "C", NEW."title"::text COLLATE "C", NEW."body"::text COLLATE "C", NEW."status"::text COLLATE "C", NEW."rank"::text COLLATE "C", NEW."assignee_id"::text COLLATE "C", NEW."parent_id"::text COLLATE "C", NEW."version"::text COLLATE "C", NEW."deleted_at"::text COLLATE "C"]
    AND NOT ((OLD."rank" IS DISTINCT FROM NEW."rank") AND strpos(current_query(), '/* renumbering */') > 0) THEN
    INSERT INTO espalier_jobs.job_common (name, policy, created_on, start_after, data)
    VALUES ('espalier', 'standard', clock_timestamp(), now(), jsonb_build_object('at', to_char(clock_timestamp() AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"'))
    || '{"format":1,"name":"issueClosed","action":"UPDATE"}'::jsonb || jsonb_build_object(
    'before', '{"type":"Issue","fields":[{"name":"assigneeId","type":"UUID"},{"name":"body","type":"String"},{"name":"createdAt","type":"DateTime"},{"name":"deletedAt","type":"DateTime"},{"name":"id","type":"UUID"},{"name":"number","type":"Int"},{"name":"orgId","type":"UUID"},{"name":"parentId","type":"UUID"},{"name":"rank","type":"Int"},{"name":"status","type":"enum"},{"name":"teamId","type":"UUID"},{"name":"title","type":"String"},{"name":"version","type":"Int"}]}'::jsonb
      || jsonb_build_object('texts', ARRAY[(OLD."assignee_id")::text COLLATE "C", (OLD."body")::text COLLATE "C", (OLD."created_at")::text COLLATE "C", (OLD."deleted_at")::text COLLATE "C", (OLD."id")::text COLLATE "C", (OLD."number")::text COLLATE "C", (OLD."org_id")::text COLLATE "C", (OLD."parent_id")::text COLLATE "C", (OLD."rank")::text COLLATE "C", (OLD."status")::text COLLATE "C", (OLD."team_id")::text COLLATE "C", (OLD."title")::text COLLATE "C", (OLD."version")::text COLLATE "C"]::text[]),
    'after', '{"type":"Issue","fields":[{"name":"assigneeId","type":"UUID"},{"name":"body","type":"String"},{"name":"createdAt","type":"DateTime"},{"name":"deletedAt","type":"DateTime"},{"name":"id","type":"UUID"},{"name":"number","type":"Int"},{"name":"orgId","type":"UUID"},{"name":"parentId","type":"UUID"},{"name":"rank","type":"Int"},{"name":"status","type":"enum"},{"name":"teamId","type":"UUID"},{"name":"title","type":"String"},{"name":"version","type":"Int"}]}'::jsonb
      || jsonb_build_object('texts', ARRAY[(NEW."assignee_id")::text COLLATE "C", (NEW."body")::text COLLATE "C", (NEW."created_at")::text COLLATE "C", (NEW."deleted_at")::text COLLATE "C", (NEW."id")::text COLLATE "C", (NEW."number")::text COLLATE "C", (NEW."org_id")::text COLLATE "C", (NEW."parent_id")::text COLLATE "C", (NEW."rank")::text COLLATE "C", (NEW."status")::text COLLATE "C", (NEW."team_id")::text COLLATE "C", (NEW."title")::text COLLATE "C", (NEW."version")::text COLLATE "C"]::text[])));
  END IF;
  RETURN NULL;
END $$;
DO $$ BEGIN
  EXECUTE 'ALTER FUNCTION "espalier_jobs"."event_issueClosed"() SET search_path = ' || (SELECT string_agg(quote_ident(each), ', ') FROM unnest(current_schemas(false) || '{pg_temp}') AS each);
END $$;
REVOKE ALL ON FUNCTION "espalier_jobs"."event_issueClosed"() FROM PUBLIC;
COMMENT ON FUNCTION "espalier_jobs"."event_issueClosed"() IS '22343f3affda';
CREATE TRIGGER "espalier_event_issueClosed" AFTER UPDATE ON "issue"
  FOR EACH ROW EXECUTE FUNCTION "espalier_jobs"."event_issueClosed"();
