export { withApp as withApi } from "./with-app";
