CREATE ROLE anon;
CREATE ROLE authenticated;
CREATE ROLE authenticator LOGIN NOINHERIT IN ROLE anon, authenticated;

CREATE SCHEMA auth;
GRANT USAGE ON SCHEMA auth TO anon, authenticated;
CREATE FUNCTION auth.uid() RETURNS text LANGUAGE sql STABLE
  AS $$ SELECT nullif(current_setting('request.jwt.claims', true), '')::jsonb ->> 'sub' $$;

CREATE TABLE profile (id text PRIMARY KEY, name text NOT NULL, email text);
CREATE TABLE team (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE membership (
  team_id int REFERENCES team,
  profile_id text REFERENCES profile,
  admin boolean NOT NULL DEFAULT false,
  PRIMARY KEY (team_id, profile_id)
);
CREATE TABLE post (
  id int PRIMARY KEY,
  team_id int NOT NULL REFERENCES team,
  author_id text NOT NULL DEFAULT auth.uid() REFERENCES profile,
  title text NOT NULL,
  published boolean NOT NULL DEFAULT false,
  likes int NOT NULL DEFAULT 0
);
CREATE VIEW draft WITH (security_invoker) AS SELECT id, team_id, title FROM post WHERE NOT published;

CREATE FUNCTION auth.is_member(team int, as_admin boolean) RETURNS boolean LANGUAGE sql STABLE SECURITY DEFINER
  AS $$ SELECT EXISTS (SELECT FROM public.membership WHERE team_id = team AND profile_id = auth.uid() AND admin >= as_admin) $$;

ALTER TABLE profile ENABLE ROW LEVEL SECURITY;
ALTER TABLE team ENABLE ROW LEVEL SECURITY;
ALTER TABLE membership ENABLE ROW LEVEL SECURITY;
ALTER TABLE post ENABLE ROW LEVEL SECURITY;
CREATE POLICY see ON profile FOR SELECT USING (true);
CREATE POLICY edit ON profile FOR UPDATE USING (id = auth.uid());
CREATE POLICY see ON team FOR SELECT USING (auth.is_member(id, false));
CREATE POLICY see ON membership FOR SELECT USING (auth.is_member(team_id, false));
CREATE POLICY see ON post FOR SELECT USING (published OR auth.is_member(team_id, false));
CREATE POLICY add ON post FOR INSERT WITH CHECK (author_id = auth.uid() AND auth.is_member(team_id, false));
CREATE POLICY edit ON post FOR UPDATE USING (author_id = auth.uid()) WITH CHECK (auth.is_member(team_id, false));
CREATE POLICY remove ON post FOR DELETE USING (auth.is_member(team_id, true));

GRANT SELECT (id, name) ON profile TO anon;
GRANT SELECT ON post, team TO anon;
GRANT SELECT ON profile, team, membership, post TO authenticated;
GRANT UPDATE (name) ON profile TO authenticated;
GRANT INSERT (id, team_id, author_id, title), UPDATE (title, team_id, published), DELETE ON post TO authenticated;
GRANT ALL ON draft TO authenticated;

CREATE FUNCTION whoami() RETURNS text LANGUAGE sql STABLE AS $$ SELECT concat_ws(' ', current_user, auth.uid()) $$;
CREATE FUNCTION on_replica() RETURNS boolean LANGUAGE sql STABLE AS $$ SELECT pg_is_in_recovery() $$;
CREATE FUNCTION post_total() RETURNS int LANGUAGE sql STABLE SECURITY DEFINER AS $$ SELECT count(*)::int FROM post $$;
REVOKE ALL ON FUNCTION post_total FROM PUBLIC;
GRANT EXECUTE ON FUNCTION post_total TO authenticated;
CREATE FUNCTION find_posts(word text) RETURNS SETOF post LANGUAGE sql STABLE
  AS $$ SELECT * FROM post WHERE strpos(title, word) > 0 $$;
CREATE FUNCTION find_posts(team int) RETURNS SETOF post LANGUAGE sql STABLE AS $$ SELECT * FROM post WHERE team_id = team $$;
CREATE FUNCTION team_size(t team) RETURNS int LANGUAGE sql STABLE
  AS $$ SELECT count(*)::int FROM membership WHERE team_id = t.id $$;
CREATE FUNCTION like_post(post_id int) RETURNS int LANGUAGE plpgsql SECURITY DEFINER AS $$
  DECLARE total int;
  BEGIN
    IF auth.uid() IS NULL THEN RAISE insufficient_privilege; END IF;
    UPDATE post SET likes = likes + 1 WHERE id = post_id RETURNING likes INTO total;
    RETURN total;
  END $$;

-- These wait for as long as the test holds the lock.
CREATE FUNCTION pause() RETURNS boolean LANGUAGE sql STABLE AS $$ SELECT true FROM pg_advisory_xact_lock(1) $$;
CREATE FUNCTION stall() RETURNS boolean LANGUAGE sql AS $$ SELECT pause() $$;
