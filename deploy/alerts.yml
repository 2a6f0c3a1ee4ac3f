groups:
  - name: throng
    rules:
      - alert: ThrongDown
        expr: up{job="throng"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: throng at {{ $labels.instance }} does not answer.
      - alert: ThrongWithoutBroker
        expr: throng_mqtt_connected == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: throng is not subscribed to its broker.
      - alert: ThrongSensorSilent
        expr: throng_sensor_healthy == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: Sensor {{ $labels.sensor }} is silent or frozen.
      - alert: ThrongSensorClockOff
        expr: abs(throng_sensor_clock_offset_seconds) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The clock of sensor {{ $labels.sensor }} is off. Its times are corrected, but it should be set.
      - alert: ThrongLagging
        expr: throng_lag_seconds - throng_wait_seconds > 5
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The estimates are more than five seconds behind the sensors.
      - alert: ThrongSheddingWork
        expr: throng_shedding_level > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The machine is too slow for this crowd, and work is left out.
      - alert: ThrongRejectingInput
        expr: rate(throng_rejected_total[5m]) / ignoring (reason) group_left clamp_min(rate(throng_frames_total[5m]), 1) > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: More than one input in twenty frames is rejected as {{ $labels.reason }}.
      - alert: ThrongDiskFilling
        expr: throng_disk_free_bytes / throng_disk_size_bytes < 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Less than a tenth of the disk is free.
      - alert: ThrongDiskFull
        expr: throng_storage_writable == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: throng cannot write, and input waits at the broker.
      - alert: ThrongUploadsBehind
        expr: throng_upload_backlog_files > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Finished tables are not reaching the store.
      - alert: ThrongEllipsesDishonest
        expr: abs(throng_inside_ellipse_ratio - 0.9) > 0.07
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: At horizon {{ $labels.horizon }}, the 90% ellipses hold under 83% or over 97%.
      - alert: ThrongSensorDoubtful
        expr: throng_sensor_doubtful == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: What sensor {{ $labels.sensor }} reports is in doubt. The log says why.
      - alert: ThrongSensorMoved
        expr: throng_sensor_moved_meters > 0
        labels: {severity: warning}
        annotations:
          summary: Sensor {{ $labels.sensor }} is not where the site file has it. The log says what to do.
      - alert: ThrongZoneCrowded
        expr: throng_zone_level_of_service >= 5
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: Zone {{ $labels.zone }} is at level of service E or F.
      - alert: ThrongLimitExceeded
        expr: throng_limit_exceeded == 1
        labels: {severity: warning}
        annotations:
          summary: Zone {{ $labels.zone }} is beyond its limit "{{ $labels.limit }}".
