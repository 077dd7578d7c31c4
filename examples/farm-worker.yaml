# One worker of a farm: takes its share of the frames of farm-grabber.yaml, and publishes what it measures.
server:
  server_id: Worker
  devices:
    - name: farm
      adapter: nats
      address: nats://127.0.0.1:4222
      width: 128
      height: 128
      properties:
        - { name: subject, value: cam.frames }
        - { name: group, value: farm }
        - { name: durable, value: true }
  tasks:
    processing:
      - pipeline: main
        recipes:
          - { name: star, adapter: centroid }
        publishers:
          - { name: results, adapter: nats }

dcs:
  main:
    star: { delay: 0.05 } # Stands for a slow recipe: one worker manages 20 of the 30 frames a second.
    results: { url: "nats://127.0.0.1:4222", subject: cam.results, content: results, durable: true }
