# A simulated camera with an uneven response, hot pixels and cosmic rays, to practise calibration on.
#   npx ccfCtrl -c examples/calibration.yaml
#   npx fgfClient device light=0
#   npx fgfClient take dark --bad-pixels
#   npx fgfClient device light=1 lamp=4e6
#   npx fgfClient take flat
server:
  devices:
    - { adapter: simulator, width: 128, height: 128 }
  tasks:
    processing:
      - recipes:
          - { name: cal, adapter: calibrate }
          - { name: levels, adapter: statistics }
        publishers:
          - { name: fits, adapter: fits }

dcs:
  expo: { time: 0.01, frame_rate: 50 }
  sim: { type: Sky, response_spread: 0.03, hot_pixels: 40, hot_columns: 1, cosmic_rays: 0.5 }
