import { Counter, Gauge, Registry } from "prom-client";
import type { Metric } from "./backend.js";

/** From a new registry each time: the counts are the engine's, and Reset may change the stages. */
export async function formatMetrics(metrics: readonly Metric[]): Promise<{ type: string; body: string }> {
  const registry = new Registry();
  for (const { name, help, samples } of metrics) {
    const options = { name, help, labelNames: Object.keys(samples[0]?.[0] ?? {}), registers: [registry] };
    if (samples.length === 0) continue;
    const metric = name.endsWith("_total") ? new Counter(options) : new Gauge(options);
    for (const [labels, value] of samples) {
      if (metric instanceof Gauge) metric.set(labels, value);
      else metric.inc(labels, value);
    }
  }
  return { type: registry.contentType, body: await registry.metrics() };
}
