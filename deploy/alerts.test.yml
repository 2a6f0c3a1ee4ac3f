# promtool test rules deploy/alerts.test.yml
# In each case all is well, or nearly, for ten minutes, and then is not.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="throng",instance="hall"}', values: 1+0x9 0+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongDown}
      - eval_time: 28m
        alertname: ThrongDown
        exp_alerts:
          - exp_labels: {severity: critical, job: "throng", instance: "hall"}
            exp_annotations:
              summary: throng at hall does not answer.
  - interval: 1m
    input_series:
      - {series: 'throng_mqtt_connected', values: 1+0x9 0+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongWithoutBroker}
      - eval_time: 28m
        alertname: ThrongWithoutBroker
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: throng is not subscribed to its broker.
  - interval: 1m
    input_series:
      - {series: 'throng_sensor_healthy{sensor="a"}', values: 1+0x9 0+0x20}
      - {series: 'throng_sensor_healthy{sensor="b"}', values: 1+0x30}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongSensorSilent}
      - eval_time: 28m
        alertname: ThrongSensorSilent
        exp_alerts:
          - exp_labels: {severity: warning, sensor: "a"}
            exp_annotations:
              summary: Sensor a is silent or frozen.
  - interval: 1m
    input_series:
      - {series: 'throng_sensor_clock_offset_seconds{sensor="a"}', values: 0.5+0x9 -3600+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongSensorClockOff}
      - eval_time: 28m
        alertname: ThrongSensorClockOff
        exp_alerts:
          - exp_labels: {severity: warning, sensor: "a"}
            exp_annotations:
              summary: The clock of sensor a is off. Its times are corrected, but it should be set.
  - interval: 1m
    input_series:
      - {series: 'throng_lag_seconds', values: 6+0x9 30+0x20}
      - {series: 'throng_wait_seconds', values: 5+0x30}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongLagging}
      - eval_time: 28m
        alertname: ThrongLagging
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The estimates are more than five seconds behind the sensors.
  - interval: 1m
    input_series:
      - {series: 'throng_shedding_level', values: 0+0x9 1+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongSheddingWork}
      - eval_time: 28m
        alertname: ThrongSheddingWork
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The machine is too slow for this crowd, and work is left out.
  - interval: 1m
    input_series:
      - {series: 'throng_rejected_total{reason="late"}', values: 0+6x9 654+600x20}
      - {series: 'throng_frames_total', values: 0+3600x30}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongRejectingInput}
      - eval_time: 28m
        alertname: ThrongRejectingInput
        exp_alerts:
          - exp_labels: {severity: warning, reason: "late"}
            exp_annotations:
              summary: More than one input in twenty frames is rejected as late.
  - interval: 1m
    input_series:
      - {series: 'throng_disk_free_bytes', values: 20+0x9 5+0x20}
      - {series: 'throng_disk_size_bytes', values: 100+0x30}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongDiskFilling}
      - eval_time: 28m
        alertname: ThrongDiskFilling
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Less than a tenth of the disk is free.
  - interval: 1m
    input_series:
      - {series: 'throng_storage_writable', values: 1+0x9 0+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongDiskFull}
      - eval_time: 28m
        alertname: ThrongDiskFull
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: throng cannot write, and input waits at the broker.
  - interval: 1m
    input_series:
      - {series: 'throng_upload_backlog_files', values: 0+0x9 9+1x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongUploadsBehind}
      - eval_time: 28m
        alertname: ThrongUploadsBehind
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Finished tables are not reaching the store.
  - interval: 1m
    input_series:
      - {series: 'throng_inside_ellipse_ratio{horizon="0"}', values: 0.9+0x9 0.7+0x20}
      - {series: 'throng_inside_ellipse_ratio{horizon="5"}', values: 0.93+0x30}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongEllipsesDishonest}
      - eval_time: 28m
        alertname: ThrongEllipsesDishonest
        exp_alerts:
          - exp_labels: {severity: warning, horizon: "0"}
            exp_annotations:
              summary: At horizon 0, the 90% ellipses hold under 83% or over 97%.
  - interval: 1m
    input_series:
      - {series: 'throng_sensor_doubtful{sensor="cam-1"}', values: 0+0x9 1+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongSensorDoubtful}
      - eval_time: 28m
        alertname: ThrongSensorDoubtful
        exp_alerts:
          - exp_labels: {severity: warning, sensor: "cam-1"}
            exp_annotations:
              summary: What sensor cam-1 reports is in doubt. The log says why.
  - interval: 1m
    input_series:
      - {series: 'throng_zone_level_of_service{zone="gates"}', values: 4+0x9 5+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongZoneCrowded}
      - eval_time: 28m
        alertname: ThrongZoneCrowded
        exp_alerts:
          - exp_labels: {severity: warning, zone: "gates"}
            exp_annotations:
              summary: Zone gates is at level of service E or F.
  - interval: 1m
    input_series:
      - {series: 'throng_limit_exceeded{limit="long queue", zone="gates"}', values: 0+0x9 1+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongLimitExceeded}
      - eval_time: 11m
        alertname: ThrongLimitExceeded
        exp_alerts:
          - exp_labels: {severity: warning, limit: "long queue", zone: "gates"}
            exp_annotations:
              summary: Zone gates is beyond its limit "long queue".
  - interval: 1m
    input_series:
      - {series: 'throng_sensor_moved_meters{sensor="depth-1"}', values: 0+0x9 0.7+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongSensorMoved}
      - eval_time: 11m
        alertname: ThrongSensorMoved
        exp_alerts:
          - exp_labels: {severity: warning, sensor: "depth-1"}
            exp_annotations:
              summary: Sensor depth-1 is not where the site file has it. The log says what to do.
  - interval: 1m
    input_series:
      - {series: 'up{job="pods",instance="hall"}', values: 1+0x9 0+0x20}
      - {series: 'throng_build_info{job="pods",instance="hall",version="1"}', values: 1+0x9 stale}
      - {series: 'up{job="pods",instance="other"}', values: 1+0x9 0+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongDown}
      - eval_time: 28m
        alertname: ThrongDown
        exp_alerts:
          - exp_labels: {severity: critical, job: "pods", instance: "hall"}
            exp_annotations:
              summary: throng at hall does not answer.
  - interval: 1m
    input_series:
      - {series: 'up{job="pods",app="throng",instance="hall"}', values: _x10 0+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongDown}
      - eval_time: 28m
        alertname: ThrongDown
        exp_alerts:
          - exp_labels: {severity: critical, job: "pods", app: "throng", instance: "hall"}
            exp_annotations:
              summary: throng at hall does not answer.
  - interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="pods",instance="hall"}', values: 5+0x7 6+0x1 600+60x20}
      - {series: 'throng_build_info{job="pods",instance="hall",version="1"}', values: 1+0x30}
      - {series: 'process_start_time_seconds{job="pods",instance="other"}', values: 0+60x30}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongRestarting}
      - eval_time: 28m
        alertname: ThrongRestarting
        exp_alerts:
          - exp_labels: {severity: critical, job: "pods", instance: "hall"}
            exp_annotations:
              summary: throng at hall has started more than twice in a quarter of an hour.
  - interval: 1m
    input_series:
      - {series: 'throng_recovering', values: 1+0x4 0+0x4 1 stale 1 1 stale 1 1 stale 1 1 stale 1 1 stale 1 1 stale 1 1 1}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongRecoveringLong}
      - eval_time: 28m
        alertname: ThrongRecoveringLong
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: throng has not got past its recovery, and takes no input.
  - interval: 1m
    input_series:
      - {series: 'throng_engine_stall_seconds', values: 0.1+0x4 60+60x4 40+60x20}
      - {series: 'throng_storage_writable', values: 1+0x4 0+0x4 1+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongStuck}
      - eval_time: 28m
        alertname: ThrongStuck
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: The engine stands still, so all its other figures are old.
  - interval: 1m
    input_series:
      - {series: 'throng_site_reload_successful', values: 1+0x9 0+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongReloadRefused}
      - eval_time: 28m
        alertname: ThrongReloadRefused
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The site file was refused at the last reload, and would be at the next start. The log says why.
  - interval: 1m
    input_series:
      - {series: 'throng_counter_healthy{counter="a"}', values: 1+0x9 0+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongCounterSilent}
      - eval_time: 28m
        alertname: ThrongCounterSilent
        exp_alerts:
          - exp_labels: {severity: warning, counter: "a"}
            exp_annotations:
              summary: Counter a is silent, so the head counts behind it are guesses.
  - interval: 1m
    input_series:
      - {series: 'throng_counter_clock_offset_seconds{counter="a"}', values: 0+0x9 -3600+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongCounterClockOff}
      - eval_time: 28m
        alertname: ThrongCounterClockOff
        exp_alerts:
          - exp_labels: {severity: warning, counter: "a"}
            exp_annotations:
              summary: The clock of counter a is off. Its times are corrected, but it should be set.
  - interval: 1m
    input_series:
      - {series: 'throng_counter_faults_total{counter="a",fault="bad_count"}', values: 0+0x9 1+0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: ThrongCounterMiscounts}
      - eval_time: 28m
        alertname: ThrongCounterMiscounts
        exp_alerts:
          - exp_labels: {severity: warning, counter: "a", fault: "bad_count"}
            exp_annotations:
              summary: Counter a has sent a count that cannot be right. The log says which.
  - interval: 1m
    input_series:
      - {series: throng_timetable_healthy, values: 1+0x9 0+0x20}
    alert_rule_test:
      - {eval_time: 15m, alertname: ThrongTimetableFails}
      - eval_time: 28m
        alertname: ThrongTimetableFails
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: The timetable's realtime feed fails or is stale. The log says why.
