export { createApp } from "./app";
