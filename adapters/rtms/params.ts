import { fixedParam, type ParamsOf } from "envision-fgf";
import { RECEIVER_PARAMS, type ReceiverParams } from "../../src/rtms/stream-params.js";

const { address, port, netif, topic_id, tai_offset, transport, buffer_mb } = RECEIVER_PARAMS;

/** The socket is opened once, with these. */
export const params = {
  stream_address: fixedParam(address),
  stream_port: fixedParam(port),
  stream_netif: fixedParam(netif),
  topic_id: fixedParam(topic_id),
  tai_offset: fixedParam(tai_offset),
  transport: fixedParam(transport),
  buffer_mb: fixedParam(buffer_mb),
};

export type Params = ParamsOf<typeof params>;

export function receiverParamsOf({
  stream_address,
  stream_port,
  stream_netif,
  ...rest
}: Params): Omit<ReceiverParams, "max_image_mb"> {
  return { ...rest, address: stream_address, port: stream_port, netif: stream_netif };
}
