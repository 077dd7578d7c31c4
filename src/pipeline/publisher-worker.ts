import { type PublisherEvent, PublisherRole } from "./publisher-role.js";
import { WorkerLink } from "./worker-link.js";

const link = new WorkerLink<PublisherEvent>();

void link.serve(new PublisherRole(link));
