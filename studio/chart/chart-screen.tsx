import { ChartColumn } from "lucide-react";
import { useOperation } from "../api/queries";
import { ToCode } from "../export/to-code";
import type { Entity, Row } from "../model/model";
import { useParams } from "../shell/address";
import { FilterBar, ResetViewButton } from "../table/filter-bar";
import { useView } from "../table/view";
import { Empty, Failure, Loading } from "../ui/states";
import { isDate } from "../values/kinds";
import { Bars } from "./bars";
import { BUCKETS } from "./buckets";
import { ChartControls } from "./chart-controls";
import { barsOf, type Chart, groupings, groupsOperation, MAX_BUCKETS, MAX_GROUPS, measures } from "./groups";

export default function ChartScreen({ entity }: { readonly entity: Entity }) {
  const view = useView(entity);
  const chart = chartOf(entity, useParams());
  const operation = chart && !view.error ? groupsOperation(entity, chart, view.where) : undefined;
  const query = useOperation<Row[]>(operation);
  const reset = (view.error ?? view.where) !== undefined && <ResetViewButton />;

  function body() {
    if (!chart)
      return <Empty icon={ChartColumn} title="Nothing to group by" text="No field that you can read can be grouped." />;
    if (view.error ?? query.error)
      return (
        <Failure error={view.error ?? query.error} retry={query.refetch}>
          {reset}
        </Failure>
      );
    if (!query.data) return <Loading />;
    if (query.data.length === 0)
      return (
        <Empty icon={ChartColumn} title="Nothing to chart" text="There are no rows in this view.">
          {reset}
        </Empty>
      );
    const { by, measure, bucket } = chart;
    const bars = barsOf(chart, query.data);
    const isCut = query.data.length > (bucket ? MAX_BUCKETS : MAX_GROUPS);
    return (
      <section className="chart" aria-label="Chart" tabIndex={0}>
        <figure className="card">
          <Bars bars={bars} title={`${measure.label} by ${by.label}`} overTime={bucket !== undefined} />
          <figcaption className="muted">
            {isCut &&
              (bucket ? `The latest ${MAX_BUCKETS} periods that have rows. ` : `The ${MAX_GROUPS} largest groups. `)}
            {bucket && by.scalar === "DateTime" && "Periods are in UTC."}
          </figcaption>
        </figure>
        <table className="comparison card">
          <thead>
            <tr>
              <th>{by.label}</th>
              <th className="numeric">{measure.label}</th>
            </tr>
          </thead>
          <tbody>
            {bars.map(({ label, text }, index) => (
              <tr key={index}>
                <td>{label}</td>
                <td className="numeric number">{text}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </section>
    );
  }

  return (
    <>
      <FilterBar entity={entity} view={view}>
        <ToCode operation={operation} />
      </FilterBar>
      {chart && <ChartControls entity={entity} chart={chart} />}
      {body()}
    </>
  );
}

function chartOf(entity: Entity, params: URLSearchParams): Chart | undefined {
  const [fields, offered] = [groupings(entity), measures(entity)];
  const by = fields.find(({ name }) => name === params.get("by")) ?? fields[0];
  const measure = offered.find(({ id }) => id === params.get("measure")) ?? offered[0];
  const bucket = BUCKETS.find((one) => one === params.get("bucket")) ?? "MONTH";
  return by && { by, measure, bucket: isDate(by) ? bucket : undefined };
}
