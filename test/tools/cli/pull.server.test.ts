import { runCli } from "../../support/cli";
import { createTestPlace, onServer, serverUrl, sqlAt } from "../../support/database";

onServer("pull", () => {
  test("writes a project into a new folder, which serves the chosen schema until a column goes missing", async () => {
    const { dir, url, remove } = await createTestPlace();
    const espalier = (...args) => runCli([...args, "--dir", "pulled", "--db", url], { dir });
    try {
      await sqlAt(
        url,
        "CREATE SCHEMA sales; CREATE TABLE sales.deals (id int PRIMARY KEY, size int); CREATE TABLE other (id int)",
      );
      await sqlAt(url, "INSERT INTO sales.deals VALUES (1, 5)");
      expect(await espalier("pull", "--schema", "sales")).toMatchObject({
        status: 0,
        stdout: expect.stringContaining("Wrote schema/"),
      });
      const { stdout } = await espalier("run", "-e", "{ deals { size } _model { entities { name } } }");
      expect(JSON.parse(stdout).data).toEqual({ deals: [{ size: 5 }], _model: { entities: [{ name: "Deal" }] } });

      await sqlAt(url, "ALTER TABLE sales.deals DROP size");
      expect(await espalier("serve", "--port", "0")).toMatchObject({
        status: 1,
        stdout: "",
        stderr: expect.stringContaining("size"),
      });
    } finally {
      await remove();
    }
  });

  test("a role with few privileges gets what it may read, and is told of the rest", async () => {
    const { dir, url, remove } = await createTestPlace();
    const role = new URL(url).pathname.slice(1);
    const limited = Object.assign(new URL(url), { username: role, password: role }).href;
    const espalier = (...args) => runCli([...args, "--db", limited], { dir });
    try {
      await sqlAt(
        url,
        `CREATE ROLE ${role} LOGIN PASSWORD '${role}';
        CREATE TABLE closed (id int PRIMARY KEY);
        CREATE TABLE member (id int PRIMARY KEY, name text, pin text UNIQUE);
        INSERT INTO member VALUES (1, 'Ada', '1234');
        GRANT SELECT (id, name) ON member TO ${role}`,
      );
      expect((await espalier("pull")).stdout).toMatch(
        /public\.closed: this role may not read it[^]*public\.member\.pin: this role may not read it/,
      );
      const { stdout } = await espalier("run", "-e", "{ members { id name } }");
      expect(JSON.parse(stdout)).toEqual({ data: { members: [{ id: 1, name: "Ada" }] } });

      await sqlAt(url, "CREATE SCHEMA espalier; CREATE TABLE espalier.migration ()");
      expect((await espalier("migrate", "check")).stderr).toMatch(/schema espalier.*grant this one USAGE/);
    } finally {
      await remove();
      await sqlAt(serverUrl, `DROP ROLE IF EXISTS ${role}`);
    }
  });
});
