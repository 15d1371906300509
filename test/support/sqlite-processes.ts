import { execFileSync } from "node:child_process";
import { SqliteConnection } from "../../src/databases/sqlite/connection/connection";
import { Lines } from "../../src/databases/sqlite/connection/protocol";

/** The ids of the processes that hold a SQLite connection for the process `parent`. */
export function sqliteProcesses(parent = process.pid) {
  const lines = execFileSync("ps", ["-A", "-ww", "-o", "pid=,args="], { encoding: "utf8" }).split("\n");
  return lines.filter((line) => line.endsWith(`connection/child.js ${parent}`)).map((line) => parseInt(line));
}

/** Kills the process of the next commit, before it gets the request, or once it has answered, and drops that answer. */
export function killAtCommit(fault: "drop-request" | "drop-reply") {
  const spy = jest.spyOn(SqliteConnection.prototype, "commit").mockImplementation(function (this: SqliteConnection) {
    spy.mockRestore();
    if (fault === "drop-request") this.destroy();
    else {
      const replies = jest.spyOn(Lines.prototype, "add").mockImplementation(() => {
        replies.mockRestore();
        this.destroy();
      });
    }
    return this.commit();
  });
}
