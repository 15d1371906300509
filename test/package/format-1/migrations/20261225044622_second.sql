-- espalier:format 1
-- espalier:layout c503233d9d25+ aed031d198b8
-- espalier:drop "album.notes"

-- Drop the foreign key on album (artist_id) to artist.
ALTER TABLE "album" DROP CONSTRAINT IF EXISTS "album_artist_id_fkey";

-- Rename the column album.name to title.
-- This breaks a server that still runs the old model.
ALTER TABLE "album" RENAME COLUMN "name" TO "title";
UPDATE espalier.audit_log SET
  before = CASE WHEN before ? 'name' THEN before - 'name' || jsonb_build_object('title', before -> 'name') ELSE before END,
  after = CASE WHEN after ? 'name' THEN after - 'name' || jsonb_build_object('title', after -> 'name') ELSE after END
  WHERE table_name = 'album' AND table_schema = current_schema() AND (before ? 'name' OR after ? 'name');

-- Add the column album.grades (integer[]).
ALTER TABLE "album" ADD COLUMN "grades" integer[];

-- Add the column album.price (numeric(8,2), required).
ALTER TABLE "album" ADD COLUMN "price" numeric(8,2);

-- Add the column album.more (jsonb).
ALTER TABLE "album" ADD COLUMN "more" jsonb;

-- Add the column album.code (text).
ALTER TABLE "album" ADD COLUMN "code" text;

-- Add the column album.created_at (timestamp with time zone, required).
ALTER TABLE "album" ADD COLUMN "created_at" timestamp with time zone NOT NULL DEFAULT now();

-- Add the generated column album.twice (numeric).
ALTER TABLE "album" ADD COLUMN "twice" numeric GENERATED ALWAYS AS ("price" * 2) STORED;

-- Tell the audit triggers of album its columns.
DROP TRIGGER IF EXISTS espalier_audit_insert ON "album";
DROP TRIGGER IF EXISTS espalier_audit_update ON "album";
DROP TRIGGER IF EXISTS espalier_audit_delete ON "album";
DROP TRIGGER IF EXISTS espalier_audit_truncate ON "album";
CREATE TRIGGER espalier_audit_insert AFTER INSERT ON "album" REFERENCING NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.audit('{"id"}', '{"artist_id","code","created_at","grades","id","more","price","size","title","twice"}', '{"code"}');
CREATE TRIGGER espalier_audit_update AFTER UPDATE ON "album" REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.audit('{"id"}', '{"artist_id","code","created_at","grades","id","more","price","size","title","twice"}', '{"code"}');
CREATE TRIGGER espalier_audit_delete AFTER DELETE ON "album" REFERENCING OLD TABLE AS old_rows
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.audit('{"id"}', '{"artist_id","code","created_at","grades","id","more","price","size","title","twice"}', '{"code"}');
CREATE TRIGGER espalier_audit_truncate BEFORE TRUNCATE ON "album"
  FOR EACH STATEMENT EXECUTE FUNCTION espalier.audit('{"id"}', '{"artist_id","code","created_at","grades","id","more","price","size","title","twice"}', '{"code"}');

-- Fill album.price with 0 where it is null.
DO $$ BEGIN
  LOCK TABLE "album" IN ACCESS EXCLUSIVE MODE;
  SET LOCAL row_security = off;
  SET CONSTRAINTS ALL IMMEDIATE;
  UPDATE "album" SET "price" = (0) WHERE "price" IS NULL;
END $$;

-- Set the default of album.size to 'L'.
ALTER TABLE "album" ALTER COLUMN "size" SET DEFAULT 'L';

-- Make album.price required.
-- This breaks a server that still runs the old model.
ALTER TABLE "album" ALTER COLUMN "price" SET NOT NULL;

-- Add the index on album (price).
CREATE INDEX "album_price_desc_idx" ON "album" ("price" DESC);

-- Add the check ("price" >= 0) on album.
ALTER TABLE "album" ADD CONSTRAINT "album_price_check" CHECK ("price" >= 0);

-- Add the check (array_remove("grades", NULL) <@ '{"0","1"}') on album.
ALTER TABLE "album" ADD CONSTRAINT "album_grades_enum_check" CHECK (array_remove("grades", NULL) <@ '{"0","1"}');

-- Add the foreign key on album (artist_id) to artist, on delete SET_NULL.
ALTER TABLE "album" ADD CONSTRAINT "album_artist_id_fkey" FOREIGN KEY ("artist_id") REFERENCES "artist" ("id") ON DELETE SET NULL DEFERRABLE;

-- Drop the column album.notes and all its values.
-- This breaks a server that still runs the old model.
ALTER TABLE "album" DROP COLUMN "notes";
UPDATE espalier.audit_log SET
  before = CASE WHEN before ? 'notes' THEN before - 'notes' ELSE before END,
  after = CASE WHEN after ? 'notes' THEN after - 'notes' ELSE after END
  WHERE table_name = 'album' AND table_schema = current_schema() AND (before ? 'notes' OR after ? 'notes');
