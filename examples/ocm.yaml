# Data acquisition from two cameras and a telescope. `node examples/observe.mjs` runs all of it. By hand:
#   npx ccfCtrl -c examples/guider.yaml -u 4840
#   npx fgfSim -u 4841 -p 59001
#   npx daqOcmServer -c examples/ocm.yaml --dataroot data
#   npx daqOcmCtl daq.start "guider wfs" tel --seconds 2 --wait
cfg:
  instrument_id: TEST
  sources:
    guider: { url: "opc.tcp://127.0.0.1:4840" }
    wfs: { url: "opc.tcp://127.0.0.1:4841" }
    tel: # Any OPC UA server will do. Here the guider stands in for the telescope's.
      url: "opc.tcp://127.0.0.1:4840"
      keywords:
        TELESCOP: Simulated
        ESO TEL TIME START: { from: i=2258, comment: The server's clock }
        ESO TEL GUID FWHM END: { from: "ns=4;s=Cameras.Guider.pipe.main.star.fwhm", at: end, comment: "[pixel]" }
