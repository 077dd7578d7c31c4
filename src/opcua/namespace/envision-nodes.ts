// Written by fgfGenerator. Change the namespace's YAML file, not this one.

/** The camera's nodes, by their paths from its root. */
export interface Nodes {
  variables: {
    /** Exposure time [s] */
    "ctrl.lrExpoTime": number;
    /** Frame rate; the exposure time may hold it lower [Hz] */
    "ctrl.lrFrameRate": number;
    /** Columns summed into one pixel */
    "ctrl.nBinX": number;
    /** Rows summed into one pixel */
    "ctrl.nBinY": number;
    /** Frames of a finite acquisition */
    "ctrl.nFrameTarget": number;
    /** 1 is finite, 2 is continuous */
    "ctrl.nOpMode": number;
    /** First column of the window, from 0 [px] */
    "ctrl.nOffsetX": number;
    /** First row of the window, from 0 [px] */
    "ctrl.nOffsetY": number;
    /** Width of the window before binning; at first, the chip's [px] */
    "ctrl.nWidth": number;
    /** Height of the window before binning; at first, the chip's [px] */
    "ctrl.nHeight": number;
    /** Exposure time in force [s] */
    "stat.lrExpoTime": number;
    /** Frame rate, measured over about a second [Hz] */
    "stat.lrFrameRate": number;
    /** Frames acquired since Start, modulo 2^32 */
    "stat.nFrameCounter": number;
    /** Frames acquired since the process started, modulo 2^32 */
    "stat.nTotalFrameCounter": number;
    /** Width of the frames that go out [px] */
    "stat.nWidth": number;
    /** Height of the frames that go out [px] */
    "stat.nHeight": number;
    /** Protocol, hardware interface and SDK, with slashes between them */
    "stat.sCameraInterface": string;
    /** The camera's model */
    "stat.sCameraModel": string;
    /** The camera's name in the instrument */
    "stat.sCameraName": string;
    /** The camera's serial number */
    "stat.sCameraSn": string;
    /** Why the last method was refused; empty after a success */
    "stat.sRpcErrorText": string;
    /** Off, On or Operational */
    "stat.sState": string;
    /** NotRunning, Initialising, Idle, Acquisition or Error */
    "stat.sSubstate": string;
    /** The cause of the Error substate */
    "stat.sSystemErrorText": string;
    /** Time left of the exposure under way, or 0 [s] */
    "stat.lrExpoRemaining": number;
    /** Width of the whole chip [px] */
    "stat.nChipWidth": number;
    /** Height of the whole chip [px] */
    "stat.nChipHeight": number;
    /** Pixel type of the frames, such as uint16 */
    "stat.sPixelType": string;
    /** How RTMS packets leave, batched or dgram */
    "stat.sTransport": string;
    /** Frames lost at the camera since the process started, modulo 2^32 */
    "stat.nLostFrames": number;
    /** Frames skipped at full queues since the process started, modulo 2^32 */
    "stat.nSkippedFrames": number;
  };
  writable:
    | "ctrl.lrExpoTime"
    | "ctrl.lrFrameRate"
    | "ctrl.nBinX"
    | "ctrl.nBinY"
    | "ctrl.nFrameTarget"
    | "ctrl.nOpMode"
    | "ctrl.nOffsetX"
    | "ctrl.nOffsetY"
    | "ctrl.nWidth"
    | "ctrl.nHeight";
  methods: {
    /** Reads the configuration again, reconnects, and puts the configured values back */
    "Reset": { inputs: []; outputs: [status: number] };
    /** Applies the ctrl values; in Idle only */
    "Setup": { inputs: [unused?: string]; outputs: [status: number] };
    /** Applies the ctrl values and starts acquiring */
    "Start": { inputs: [time?: string]; outputs: [status: number] };
    /** Stops acquiring, or cancels a timed start */
    "Stop": { inputs: []; outputs: [status: number] };
    /** Lists the loggers */
    "GetLoggers": { inputs: []; outputs: [loggers: string] };
    /** Sets the level of one logger or of all */
    "SetLogLevel": { inputs: [level: string, logger?: string]; outputs: [status: number] };
    /** All parameters with their values, as JSON */
    "device.List": { inputs: []; outputs: [reply: string] };
    /** One parameter's value */
    "device.Read": { inputs: [name: string]; outputs: [reply: string] };
    /** Sets one parameter */
    "device.Write": { inputs: [name: string, value: string]; outputs: [reply: string] };
    /** Begins a recording, and returns its RecStatus */
    "rec.RecStart": { inputs: [properties?: string]; outputs: [reply: string] };
    /** Like RecStart, for exposures that begin after the call. It also takes time, and starts an idle camera */
    "rec.Expose": { inputs: [properties?: string]; outputs: [reply: string] };
    /** Writes what has been accepted, closes the files, and returns the RecStatus. With an id, only of that */
    "rec.RecStop": { inputs: [id?: string]; outputs: [reply: string] };
    /** Ends the recording, and removes its files. With an id, only that one, even if it has ended */
    "rec.RecAbort": { inputs: [id?: string]; outputs: [reply: string] };
    /** Leaves frames out until RecContinue */
    "rec.RecPause": { inputs: []; outputs: [reply: string] };
    /** Ends a pause */
    "rec.RecContinue": { inputs: []; outputs: [reply: string] };
    /** The RecStatus of a recording; by default of the active or the last one */
    "rec.RecStatus": { inputs: [id?: string]; outputs: [reply: string] };
    /** Waits for the recording's end, and returns a RecWaitStatus */
    "rec.RecWait": { inputs: [waitSpec?: string]; outputs: [reply: string] };
    /** Takes JSON with id and offset, and returns that recording's files from there on, a page at a time */
    "rec.RecFiles": { inputs: [request?: string]; outputs: [reply: string] };
    /** Like RecFiles, with each file's name for downloading, its size and a digest */
    "rec.DescribeFiles": { inputs: [request?: string]; outputs: [reply: string] };
    /** Adds or replaces FITS keywords of the active recording */
    "rec.UpdateKeywords": { inputs: [id: string, keywords: string]; outputs: [reply: string] };
    /** From not ready to ready; a camera starts its workers and connects */
    "std.Init": { inputs: []; outputs: [reply: string] };
    /** From ready to idle */
    "std.Enable": { inputs: []; outputs: [reply: string] };
    /** Stops what is going on, and goes to ready */
    "std.Disable": { inputs: []; outputs: [reply: string] };
    /** Reads the configuration again, and stops at not ready */
    "std.Reset": { inputs: []; outputs: [reply: string] };
    /** Stops what is going on; succeeds in any state */
    "std.Stop": { inputs: []; outputs: [reply: string] };
    /** Finishes the work in hand and ends the process */
    "std.Exit": { inputs: []; outputs: [reply: string] };
    /** The same as GetStatus */
    "std.GetState": { inputs: []; outputs: [reply: string] };
    /** The state and the substate, with a semicolon between them */
    "std.GetStatus": { inputs: []; outputs: [reply: string] };
    /** The version of envision-fgf */
    "std.GetVersion": { inputs: []; outputs: [reply: string] };
    /** Takes JSON with level and logger */
    "std.SetLogLevel": { inputs: [info: string]; outputs: [reply: string] };
    /** Returns JSON with the level of one logger or of all */
    "std.GetLogLevel": { inputs: [logger?: string]; outputs: [reply: string] };
  };
}
