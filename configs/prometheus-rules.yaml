# Example alerts. Name this file under rule_files in prometheus.yml, and scrape /metrics as the job trackerd.
groups:
  - name: trackerd
    rules:
      - alert: TrackerdDown
        expr: up{job="trackerd"} == 0 or trackerd_ready == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} is not receiving input"}
      - alert: TrackerdLosesInput
        expr: increase(trackerd_dropped_messages_total[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "Input was lost; the dropped events say whose"}
      - alert: TrackerdCannotPublish
        expr: increase(trackerd_publish_failures_total[5m]) > 0
        labels: {severity: critical}
        annotations: {summary: "Results or replies could not be sent"}
      - alert: TrackerdStreamFailed
        expr: trackerd_streams{health="failed"} > 0
        labels: {severity: critical}
        annotations: {summary: "A stream has stopped; trackerd streams says why"}
      - alert: TrackerdRefusesInput
        expr: increase(trackerd_rejected_messages_total[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Input keeps being refused as {{ $labels.code }}"}
      - alert: TrackerdFallsBehind
        expr: trackerd_lag_messages > 1000 and deriv(trackerd_lag_messages[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Input arrives faster than it is tracked"}
      - alert: TrackerdMemoryNearlyFull
        expr: trackerd_model_bytes > 0.9 * trackerd_model_limit_bytes
        labels: {severity: warning}
        annotations: {summary: "New streams will soon be refused; raise --max-memory"}
      - alert: TrackerdStreamInAlarm
        expr: trackerd_stream_alarm == 1
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.stream }} departs from normal"}
      - alert: TrackerdBoundIsLoose
        expr: trackerd_stream_error_bound > 0.1
        for: 15m
        labels: {severity: info}
        annotations: {summary: "The data of {{ $labels.stream }} does not define a subspace of its rank"}
      - alert: TrackerdStreamsWithoutSeries
        expr: trackerd_unlabelled_streams > 0
        labels: {severity: info}
        annotations: {summary: "The two rules above miss some streams; raise --metric-streams"}
