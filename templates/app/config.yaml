server:
  server_id: MyCamera
  namespace: nodes.yaml
  devices:
    - { name: camera, adapter: ./dist/adapter.js }
  tasks:
    processing:
      - pipeline: main
        publishers:
          - { name: stream, adapter: rtms }
          - { name: fits, adapter: fits, allow_frame_skipping: true }

dcs:
  expo: { time: 0.01, frame_rate: 50 }
  main:
    stream: { address: 127.0.0.1, port: 59000 }
