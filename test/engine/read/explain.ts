/** Runs an operation, then its statements again under EXPLAIN ANALYZE: the indexes used, and the rows looked at. */
export async function explained(project, query, variables = {}) {
  let data;
  const statements = await project.statements(async () => (data = await project.data(query, variables)));
  return { data, ...(await explainStatements(project, statements)) };
}

/** The same for statements that have been recorded, and that only read. */
export async function explainStatements(project, statements) {
  const indexes = new Set();
  let touched = 0;
  const visit = (node) => {
    if (node["Index Name"]) indexes.add(node["Index Name"]);
    const removed = (node["Rows Removed by Filter"] ?? 0) + (node["Rows Removed by Join Filter"] ?? 0);
    touched += ((/Scan$/.test(node["Node Type"]) ? node["Actual Rows"] : 0) + removed) * node["Actual Loops"];
    node.Plans?.forEach(visit);
  };
  for (const { text, values } of statements) {
    const [row] = await project.sql(`EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ${text}`, values);
    visit(JSON.parse(row["QUERY PLAN"])[0].Plan);
  }
  return { touched, indexes: [...indexes], statements: statements.length };
}
