# The ENVision nodes and methods. A camera's address space is built from this file and std.yaml.
Cameras:
  Sim:
    ctrl:
      lrExpoTime:
        type: Double
        val: 0.001
        perm: ReadWrite
        unit: s
        min: 0.000001
        description: Exposure time
        var_comm_adapter_label: ifw::fgf::common::CTRL_EXPO_TIME_STR
      lrFrameRate:
        type: Double
        val: 10
        perm: ReadWrite
        unit: Hz
        min: 0.000001
        description: Frame rate; the exposure time may hold it lower
        var_comm_adapter_label: ifw::fgf::common::CTRL_FRAME_RATE_STR
      nBinX:
        type: UInt32
        val: 1
        perm: ReadWrite
        min: 1
        max: 65535
        description: Columns summed into one pixel
        var_comm_adapter_label: ifw::fgf::common::CTRL_BIN_X_STR
      nBinY:
        type: UInt32
        val: 1
        perm: ReadWrite
        min: 1
        max: 65535
        description: Rows summed into one pixel
        var_comm_adapter_label: ifw::fgf::common::CTRL_BIN_Y_STR
      nFrameTarget:
        type: UInt32
        val: 1
        perm: ReadWrite
        min: 1
        description: Frames of a finite acquisition
        var_comm_adapter_label: ifw::fgf::common::CTRL_FRAME_TARGET_STR
      nOpMode:
        type: UInt32
        val: 2
        perm: ReadWrite
        min: 1
        max: 2
        description: 1 is finite, 2 is continuous
        var_comm_adapter_label: ifw::fgf::common::CTRL_OP_MODE_STR
      nOffsetX:
        type: UInt32
        val: 0
        perm: ReadWrite
        unit: px
        description: First column of the window, from 0
        var_comm_adapter_label: ifw::fgf::common::CTRL_OFFSET_X_STR
      nOffsetY:
        type: UInt32
        val: 0
        perm: ReadWrite
        unit: px
        description: First row of the window, from 0
        var_comm_adapter_label: ifw::fgf::common::CTRL_OFFSET_Y_STR
      nWidth:
        type: UInt32
        val: 0
        perm: ReadWrite
        unit: px
        min: 1
        description: Width of the window before binning; at first, the chip's
        var_comm_adapter_label: ifw::fgf::common::CTRL_WIDTH_STR
      nHeight:
        type: UInt32
        val: 0
        perm: ReadWrite
        unit: px
        min: 1
        description: Height of the window before binning; at first, the chip's
        var_comm_adapter_label: ifw::fgf::common::CTRL_HEIGHT_STR
    stat:
      lrExpoTime:
        type: Double
        val: 0
        perm: Read
        unit: s
        description: Exposure time in force
        var_comm_adapter_label: ifw::fgf::common::STAT_EXPO_TIME_STR
      lrFrameRate:
        type: Double
        val: 0
        perm: Read
        unit: Hz
        description: Frame rate, measured over about a second
        var_comm_adapter_label: ifw::fgf::common::STAT_FRAME_RATE_STR
      nFrameCounter:
        type: UInt32
        val: 0
        perm: Read
        description: Frames acquired since Start, modulo 2^32
        var_comm_adapter_label: ifw::fgf::common::STAT_FRAME_COUNTER_STR
      nTotalFrameCounter:
        type: UInt32
        val: 0
        perm: Read
        description: Frames acquired since the process started, modulo 2^32
        var_comm_adapter_label: ifw::fgf::common::STAT_TOTAL_FRAME_COUNTER_STR
      nWidth:
        type: UInt32
        val: 0
        perm: Read
        unit: px
        description: Width of the frames that go out
        var_comm_adapter_label: ifw::fgf::common::STAT_WIDTH_STR
      nHeight:
        type: UInt32
        val: 0
        perm: Read
        unit: px
        description: Height of the frames that go out
        var_comm_adapter_label: ifw::fgf::common::STAT_HEIGHT_STR
      sCameraInterface:
        type: String
        val: ""
        perm: Read
        description: Protocol, hardware interface and SDK, with slashes between them
        var_comm_adapter_label: ifw::fgf::common::STAT_CAMERA_INTERFACE_STR
      sCameraModel:
        type: String
        val: ""
        perm: Read
        description: The camera's model
        var_comm_adapter_label: ifw::fgf::common::STAT_CAMERA_MODEL_STR
      sCameraName:
        type: String
        val: ""
        perm: Read
        description: The camera's name in the instrument
        var_comm_adapter_label: ifw::fgf::common::STAT_CAMERA_NAME_STR
      sCameraSn:
        type: String
        val: ""
        perm: Read
        description: The camera's serial number
        var_comm_adapter_label: ifw::fgf::common::STAT_CAMERA_SN_STR
      sRpcErrorText:
        type: String
        val: ""
        perm: Read
        description: Why the last method was refused; empty after a success
        var_comm_adapter_label: ifw::fgf::common::STAT_RPC_ERROR_TEXT_STR
      sState:
        type: String
        val: ""
        perm: Read
        description: Off, On or Operational
        var_comm_adapter_label: ifw::fgf::common::STAT_STATE_STR
      sSubstate:
        type: String
        val: ""
        perm: Read
        description: NotRunning, Initialising, Idle, Acquisition or Error
        var_comm_adapter_label: ifw::fgf::common::STAT_SUBSTATE_STR
      sSystemErrorText:
        type: String
        val: ""
        perm: Read
        description: The cause of the Error substate
        var_comm_adapter_label: ifw::fgf::common::STAT_SYSTEM_ERROR_TEXT_STR
      # Beyond ESO's set.
      lrExpoRemaining:
        type: Double
        val: 0
        perm: Read
        unit: s
        description: Time left of the exposure under way, or 0
        var_comm_adapter_label: fgf::stat::lrExpoRemaining
      nChipWidth:
        type: UInt32
        val: 0
        perm: Read
        unit: px
        description: Width of the whole chip
        var_comm_adapter_label: ifw::fgf::common::STAT_CHIP_WIDTH_STR
      nChipHeight:
        type: UInt32
        val: 0
        perm: Read
        unit: px
        description: Height of the whole chip
        var_comm_adapter_label: ifw::fgf::common::STAT_CHIP_HEIGHT_STR
      sPixelType:
        type: String
        val: ""
        perm: Read
        description: Pixel type of the frames, such as uint16
        var_comm_adapter_label: ifw::fgf::common::STAT_PIXEL_TYPE_STR
      sTransport:
        type: String
        val: ""
        perm: Read
        description: How RTMS packets leave, batched or dgram
        var_comm_adapter_label: ifw::fgf::common::STAT_TRANSPORT_STR
      nLostFrames:
        type: UInt32
        val: 0
        perm: Read
        description: Frames lost at the camera since the process started, modulo 2^32
        var_comm_adapter_label: ifw::fgf::common::STAT_LOST_FRAMES_STR
      nSkippedFrames:
        type: UInt32
        val: 0
        perm: Read
        description: Frames skipped at full queues since the process started, modulo 2^32
        var_comm_adapter_label: ifw::fgf::common::STAT_SKIPPED_FRAMES_STR
    Reset:
      type: Method
      description: Reads the configuration again, reconnects, and puts the configured values back
      outputs:
        - { name: status, type: Int16, description: "0 is success, 1 a refusal" }
    Setup:
      type: Method
      description: Applies the ctrl values; in Idle only
      inputs:
        - { name: unused, type: String, optional: true }
      outputs:
        - { name: status, type: Int16, description: "0 is success, 1 a refusal" }
    Start:
      type: Method
      description: Applies the ctrl values and starts acquiring
      inputs:
        - { name: time, type: String, optional: true, description: "ISO 8601, UTC by default; empty is now" }
      outputs:
        - { name: status, type: Int16, description: "0 is success, 1 a refusal" }
    Stop:
      type: Method
      description: Stops acquiring, or cancels a timed start
      outputs:
        - { name: status, type: Int16, description: "0 is success, 1 a refusal" }
    GetLoggers:
      type: Method
      description: Lists the loggers
      outputs:
        - { name: loggers, type: String, description: Names with commas between them }
    SetLogLevel:
      type: Method
      description: Sets the level of one logger or of all
      inputs:
        - { name: level, type: String, description: "ERROR, WARNING, INFO, DEBUG or TRACE" }
        - { name: logger, type: String, optional: true, description: Empty is all }
      outputs:
        - { name: status, type: Int16, description: "0 is success, 1 a refusal" }
    # The camera's own parameters, by way of its adapter.
    device:
      List:
        type: Method
        description: All parameters with their values, as JSON
        outputs: &reply
          - { name: reply, type: String }
      Read:
        type: Method
        description: One parameter's value
        inputs:
          - { name: name, type: String }
        outputs: *reply
      Write:
        type: Method
        description: Sets one parameter
        inputs:
          - { name: name, type: String }
          - { name: value, type: String }
        outputs: *reply
    # ESO's recording interface. Structures go as JSON.
    rec:
      RecStart:
        type: Method
        description: Begins a recording, and returns its RecStatus
        inputs:
          - { name: properties, type: String, optional: true }
        outputs: *reply
      Expose:
        type: Method
        description: Like RecStart, for exposures that begin after the call. It also takes time, and starts an idle camera
        inputs:
          - { name: properties, type: String, optional: true }
        outputs: *reply
        var_comm_adapter_label: fgf::rec::Expose
      RecStop:
        type: Method
        description: Writes what has been accepted, closes the files, and returns the RecStatus. With an id, only of that
        inputs:
          - { name: id, type: String, optional: true }
        outputs: *reply
      RecAbort:
        type: Method
        description: Ends the recording, and removes its files. With an id, only that one, even if it has ended
        inputs:
          - { name: id, type: String, optional: true }
        outputs: *reply
      RecPause:
        type: Method
        description: Leaves frames out until RecContinue
        outputs: *reply
      RecContinue:
        type: Method
        description: Ends a pause
        outputs: *reply
      RecStatus:
        type: Method
        description: The RecStatus of a recording; by default of the active or the last one
        inputs:
          - { name: id, type: String, optional: true }
        outputs: *reply
      RecWait:
        type: Method
        description: Waits for the recording's end, and returns a RecWaitStatus
        inputs:
          - { name: waitSpec, type: String, optional: true }
        outputs: *reply
      RecFiles:
        type: Method
        description: Takes JSON with id and offset, and returns that recording's files from there on, a page at a time
        inputs:
          - { name: request, type: String, optional: true }
        outputs: *reply
        var_comm_adapter_label: fgf::rec::RecFiles
      DescribeFiles:
        type: Method
        description: Like RecFiles, with each file's name for downloading, its size and a digest
        inputs:
          - { name: request, type: String, optional: true }
        outputs: *reply
        var_comm_adapter_label: fgf::rec::DescribeFiles
      UpdateKeywords:
        type: Method
        description: Adds or replaces FITS keywords of the active recording
        inputs:
          - { name: id, type: String }
          - { name: keywords, type: String }
        outputs: *reply
