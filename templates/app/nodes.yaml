# This camera's own nodes. The standard ENVision ones are added.
ctrl:
  nGain:
    type: UInt16
    val: 1
    perm: ReadWrite
    min: 1
    max: 100
    description: Gain of the amplifier
    var_comm_adapter_label: gain
telemetry:
  lrChipTemp:
    type: Double
    perm: Read
    unit: K
    description: Temperature of the chip
    var_comm_adapter_label: chipTemperature
OpenShutter:
  type: Method
  description: Opens or closes the shutter, and says whether it was open
  inputs:
    - { name: open, type: Boolean }
  outputs:
    - { name: wasOpen, type: Boolean }
  var_comm_adapter_label: openShutter
