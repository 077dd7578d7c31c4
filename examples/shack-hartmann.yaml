# A wavefront sensor with 8 x 8 lenslets behind a round pupil, which streams its slopes at 1 kHz.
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
  sim: { type: Spots, grid: 8, pitch: 16, star_flux: 2.0e+7, turbulence: 0.8, wind: 20 }
  main:
    slopes: { grid_x: 8, grid_y: 8, pitch: 16, threshold: 1020 }
    stream: { address: 127.0.0.1, port: 59000 }
