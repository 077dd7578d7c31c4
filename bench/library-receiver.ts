// Counts the frames of `receive()` and prints the count as fgfRecv does.
import { receive } from "envision-fgf";

const frames = receive({ port: Number(process.argv[2]) });
let count = 0;
console.error(`listening on ${await frames.listening}`);
setInterval(() => console.error(`${count} frames`), 250);
for await (const _frame of frames) count++;
