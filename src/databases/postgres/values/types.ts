import type { DatabaseTypes } from "../../../core/model/database-types";
import { valueLocationOf } from "./location";

export const postgresTypes: DatabaseTypes = { storage: (spec) => valueLocationOf(spec).storage };
