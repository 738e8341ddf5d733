# Every key of the release's YAML file.
allow_unauthenticated: false
no_coalesce: true
basis_format: json
drain_timeout: 20s
log_level: info
log_format: auto
nats: ""
context: ""
prefix: subspace
creds: ""
nkey: ""
token: ""
user: ""
password: ""
tls_ca: ""
tls_cert: ""
tls_key: ""
tls_first: false
listen: 127.0.0.1:0
listen_token: ""
listen_user: ""
listen_password: ""
listen_tls_cert: ""
listen_tls_key: ""
listen_tls_ca: ""
http: 127.0.0.1:0
http_user: ""
http_password: ""
http_tls_cert: ""
http_tls_key: ""
max_memory: 1GiB
max_streams: 100
max_channels: 100
max_message: 1MiB
max_backlog: 8MiB
parts_timeout: 30s
idle_expiry: 1h
metric_streams: 10
durable: false
data: ""
sync: false
replicas: 0
input_stream: ""
partitions: 0
checkpoint_interval: 10s
max_input: 1GiB
max_store: 1GiB
node: a
accept_loss: false

defaults:
  max_rank: 8
  tolerance: 1e-6
  reset_method: newton
  threads: 1
  model: dense
  missing: impute
  sensitivity: 0.01

streams:
  - name: radar
    subject: site.iq
    datatype: cf32_le
    channels: 8
    complex: true
    rank: 2
    forget: 0.99
    forward_backward: true
    array: ula:0.15m
    frequency: 915MHz
    wave_speed: 3e8
    conjugate: true
    calibration: none
    smoothing: 2
    sources: 2
  - name: sky
    subject: site.*.matrices
    kind: covariance
    merge: true
    update: average
  - name: pumps.*
    variance_share: 0.9
    window: 600
    center: true
    standardize: true
    baseline: 600
