# A simulated camera with hot pixels and cosmic rays, to practise calibration on.
#   npx ccfCtrl -c examples/calibration.yaml
#   npx fgfClient device light=0
#   npx fgfClient take dark --bad-pixels
server:
  devices:
    - { adapter: simulator, width: 128, height: 128 }
  tasks:
    processing:
      - recipes:
          - { name: cal, adapter: calibrate }
          - { name: levels, adapter: statistics }

dcs:
  expo: { time: 0.01, frame_rate: 50 }
  sim: { type: Field, noise: 5, hot_pixels: 40, hot_columns: 1, cosmic_rays: 0.5 }
