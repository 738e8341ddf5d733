# Machines that publish JSON readings, such as {"flow": 31.9, "pressure": 0.05, "current": 1.3}.
#   trackerd serve --config configs/telemetry.yaml
idle_expiry: 24h

defaults:
  standardize: true # the sensors have different units
  variance_share: 0.9
  missing: impute

streams:
  # plant.pump7.readings feeds the stream machines.pump7, and so on for each machine.
  - name: machines
    subject: plant.*.readings
    baseline: 600

  # An entry with a stream's exact name wins over a pattern.
  - name: machines.compressor
    window: 3600
    sensitivity: 0.0001
