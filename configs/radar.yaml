# A phased array that already publishes raw I/Q, and its correlator.
#   trackerd serve --config configs/radar.yaml
max_memory: 2GiB

defaults:
  forget: 0.999

streams:
  # Headerless float32 I/Q from 16 elements, on the receiver's own subject.
  - name: radar
    subject: site.north.iq
    datatype: cf32_le
    channels: 16
    array: ula:0.5
    smoothing: 3 # separates a target from its echoes

  # Covariance matrices sent to subspace.covariance.sky.
  - name: sky
    rank: 2
    update: average
    forget: 0.9
    array: antennas.csv # relative to this file
    frequency: 433.92MHz
    calibration: calibration.csv
