-- espalier:format 1
-- espalier:layout e3b0c44298fc 4012711dcd0c
-- espalier:starts-at f50aede3682d
-- espalier:baseline {"kind":"table","name":"artist"}
-- espalier:baseline {"kind":"table","name":"artist_name"}

-- What "espalier pull" found. It runs on an empty database, and counts as applied where these tables exist.
SET LOCAL check_function_bodies = off;

CREATE SEQUENCE IF NOT EXISTS artist_id_seq AS integer INCREMENT 1 MINVALUE 1 MAXVALUE 2147483647 START 1;

CREATE TABLE artist (
  id integer NOT NULL DEFAULT nextval('artist_id_seq'::regclass),
  name character varying(40) NOT NULL,
  fax text
);

CREATE VIEW artist_name AS
 SELECT artist.id,
    artist.name
   FROM artist;

ALTER SEQUENCE artist_id_seq OWNED BY artist.id;

ALTER TABLE artist ADD CONSTRAINT artist_pkey PRIMARY KEY (id);

ALTER TABLE artist ADD CONSTRAINT artist_name_key UNIQUE (name);
