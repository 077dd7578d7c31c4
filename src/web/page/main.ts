// The page of a server that has no script of its own.
import { NodeFolds } from "./node-forms.js";
import { startShell } from "./shell.js";

startShell({ parts: [new NodeFolds()] });
