export { type Bucket, groupFields } from "./aggregates";
