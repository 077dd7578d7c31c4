# A camera whose frames go into a work queue on NATS, for the workers of farm-worker.yaml. In four terminals:
#   nats-server -js -a 127.0.0.1
#   npx ccfCtrl -c examples/farm-grabber.yaml --start
#   npx ccfCtrl -c examples/farm-worker.yaml -u 4841 --start
#   npx ccfCtrl -c examples/farm-worker.yaml -u 4842 --start
server:
  server_id: Grabber
  simulation: true
  devices:
    - { name: camera, adapter: simulator, width: 128, height: 128 }
  tasks:
    processing:
      - pipeline: main
        publishers:
          - { name: farm, adapter: nats, allow_frame_skipping: true }

dcs:
  expo: { time: 0.005, frame_rate: 30 }
  sim: { type: Sky, stars: 1, jitter: 2 }
  main:
    farm: { url: "nats://127.0.0.1:4222", subject: cam.frames, durable: true }
