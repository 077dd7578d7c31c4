# ESO's standard interface, which every server has.
std:
  Init:
    type: Method
    description: From not ready to ready; a camera starts its workers and connects
    outputs: &reply
      - { name: reply, type: String }
  Enable:
    type: Method
    description: From ready to idle
    outputs: *reply
  Disable:
    type: Method
    description: Stops what is going on, and goes to ready
    outputs: *reply
  Reset:
    type: Method
    description: Reads the configuration again, and stops at not ready
    outputs: *reply
  Stop:
    type: Method
    description: Stops what is going on; succeeds in any state
    outputs: *reply
  Exit:
    type: Method
    description: Finishes the work in hand and ends the process
    outputs: *reply
  GetState:
    type: Method
    description: The same as GetStatus
    outputs: *reply
  GetStatus:
    type: Method
    description: The state and the substate, with a semicolon between them
    outputs: *reply
  GetVersion:
    type: Method
    description: The version of envision-fgf
    outputs: *reply
  SetLogLevel:
    type: Method
    description: Takes JSON with level and logger
    inputs:
      - { name: info, type: String }
    outputs: *reply
  # A label that begins with fgf:: marks a node that came after the first release. A user's node of that name wins.
  GetLogLevel:
    type: Method
    description: Returns JSON with the level of one logger or of all
    inputs:
      - { name: logger, type: String, optional: true, description: Empty is all }
    outputs: *reply
    var_comm_adapter_label: fgf::std::GetLogLevel
