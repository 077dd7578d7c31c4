# Photometry of three stars in one pipeline, and lucky imaging of the same frames in another.
#   npx ccfCtrl -c examples/photometry.yaml --start --http-port 8080
#   npx fgfClient watch pipe.main.phot.ratio pipe.main.phot.ratio_error
#   npx fgfClient record --seconds 3
server:
  server_id: Photometer
  simulation: true # For a real camera: false, and its address below.
  devices:
    - { name: camera, adapter: aravis, address: 192.168.0.10, width: 256, height: 256 }
  tasks:
    processing:
      - pipeline: main
        recipes:
          - { name: phot, adapter: photometry }
        publishers:
          - { name: fits, adapter: fits }
          - { name: live, adapter: live }
      - pipeline: lucky
        recipes:
          - { name: star, adapter: guide }
          - { name: best, adapter: select }
          - { name: stack, adapter: average }
        publishers:
          - { name: fits, adapter: fits }
          - { name: live, adapter: live }

dcs:
  expo: { time: 0.01, frame_rate: 50 }
  sim: { type: Sky, gain: 1.5, jitter: 0.5 }
  main:
    phot: { count: 3, radius: 6, sky_inner: 10, sky_outer: 15, gain: 1.5 }
  lucky:
    best: { by: star.fwhm, best: lowest, share: 0.2 }
    stack: { count: 10, align: star }
