import type { CommandSpec } from "./command";

export const FILE_COMMANDS: CommandSpec[] = [];
