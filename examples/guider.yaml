# A guide camera: follows a drifting star among hot pixels and cosmic rays, and streams the frames.
#   npx ccfCtrl -c examples/guider.yaml --start
#   npx fgfClient call pipe.main.star.Lock
#   npx fgfClient watch pipe.main.star.dx pipe.main.star.dy
#   npx fgfClient alarms
#   npx fgfClient record --frames 500
server:
  server_id: Guider
  simulation: true # For a real camera: false, and its address below.
  devices:
    - { name: guider, adapter: aravis, address: 192.168.0.10, width: 256, height: 256 }
  alarms:
    star_lost:
      { type: MinMaxAlarm, dp: pipe.main.star.snr, lowOn: 6, lowOff: 10, delay: 2, priority: 3, desc: The star is lost }
    sky_bright: !cfg.type:MinMaxAlarm # ESO's way to write the type
      dp: /pipe/main/levels/mean
      highOn: 30000
      highOff: 25000
      priority: 1
      desc: The sky is bright
  tasks:
    processing:
      - pipeline: main
        recipes:
          - { name: star, adapter: guide }
          - { name: levels, adapter: statistics }
        publishers:
          - { name: stream, adapter: rtms }
          - { name: fits, adapter: fits, allow_frame_skipping: true }

dcs:
  expo: { time: 0.005, frame_rate: 100 }
  sim: { type: Sky, drift_x: 0.04, drift_y: -0.02, jitter: 0.3, hot_pixels: 30, cosmic_rays: 0.2 }
  main:
    star: { box: 32, min_snr: 6 }
    stream: { address: 127.0.0.1, port: 59000 }
