# A wavefront sensor with 8 x 8 lenslets, which streams its slopes at 1 kHz.
#   npx ccfFitsCubeGen -o examples/spots.fits --pattern shack-hartmann
#   npx ccfCtrl -c examples/shack-hartmann.yaml --start --http-port 8080
#   npx fgfRecv -o slopes.fits --frames 1000
server:
  server_id: Wfs
  tasks:
    processing:
      - pipeline: main
        recipes:
          - { name: slopes, adapter: shack_hartmann }
        publishers:
          - { name: stream, adapter: rtms }

dcs:
  expo: { time: 0.0009, frame_rate: 1000 }
  sim: { file: spots.fits }
  main:
    slopes: { grid_x: 8, grid_y: 8, pitch: 16, threshold: 1050 }
    stream: { address: 127.0.0.1, port: 59000 }
