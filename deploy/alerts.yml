groups:
  - name: throng
    rules:
      - alert: ThrongDown
        # Whatever the job is called: a target that has been throng within a day, or that is labelled so.
        expr: |
          (up == 0 and on (job, instance) last_over_time(throng_build_info[1d]))
          or up{job="throng"} == 0 or up{app="throng"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: throng at {{ $labels.instance }} does not answer.
      - alert: ThrongRestarting
        expr: changes(process_start_time_seconds[15m]) > 2 and on (job, instance) last_over_time(throng_build_info[15m])
        labels: {severity: critical}
        annotations:
          summary: throng at {{ $labels.instance }} has started more than twice in a quarter of an hour.
      - alert: ThrongRecoveringLong
        # A crash between two scrapes must not start the wait again.
        expr: min_over_time(throng_recovering[2m]) == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: throng has not got past its recovery, and takes no input.
      - alert: ThrongStuck
        expr: throng_engine_stall_seconds > 30 unless throng_storage_writable == 0
        labels: {severity: critical}
        annotations:
          summary: The engine stands still, so all its other figures are old.
      - alert: ThrongReloadRefused
        expr: throng_site_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The site file was refused at the last reload, and would be at the next start. The log says why.
      - alert: ThrongWithoutBroker
        expr: throng_mqtt_connected == 0 unless throng_recovering == 1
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
      - alert: ThrongCounterSilent
        expr: throng_counter_healthy == 0
        # One that sends sums may take a quarter of an hour to send its first.
        for: 16m
        labels: {severity: warning}
        annotations:
          summary: Counter {{ $labels.counter }} is silent, so the head counts behind it are guesses.
      - alert: ThrongCounterClockOff
        expr: throng_counter_clock_offset_seconds != 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The clock of counter {{ $labels.counter }} is off. Its times are corrected, but it should be set.
      - alert: ThrongCounterMiscounts
        expr: increase(throng_counter_faults_total{fault="bad_count"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: Counter {{ $labels.counter }} has sent a count that cannot be right. The log says which.
      - alert: ThrongTimetableFails
        expr: throng_timetable_healthy == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The timetable's realtime feed fails or is stale. The log says why.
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
