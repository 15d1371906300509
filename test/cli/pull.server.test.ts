import { runCli } from "../support/cli";
import { createTestPlace, onServer, sqlAt } from "../support/database";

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
});
