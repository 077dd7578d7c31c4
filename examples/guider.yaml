# A guide camera: measures a drifting star in every frame, and streams the frames.
#   npx ccfCtrl -c examples/guider.yaml --start
#   npx fgfClient watch pipe.main.star.x pipe.main.star.y
#   npx fgfClient record --frames 500
server:
  server_id: Guider
  simulation: true # For a real camera: false, and its address below.
  devices:
    - { name: guider, adapter: aravis, address: 192.168.0.10, width: 256, height: 256 }
  tasks:
    processing:
      - pipeline: main
        recipes:
          - { name: star, adapter: centroid }
          - { name: levels, adapter: statistics }
        publishers:
          - { name: stream, adapter: rtms }
          - { name: fits, adapter: fits, allow_frame_skipping: true }

dcs:
  expo: { time: 0.005, frame_rate: 100 }
  sim: { type: Pattern, noise: 20, max_shift: 30, max_shift_pr_frame: 0.5 }
  main:
    star: { method: gauss }
    stream: { address: 127.0.0.1, port: 59000 }
