# Sends crowding to the control room, and faults of the installation to those who maintain it.
route:
  receiver: maintenance
  group_by: [alertname, instance]
  routes:
    - receiver: control-room
      matchers: ['alertname =~ "ThrongLimitExceeded|ThrongZoneCrowded"']
      group_wait: 0s
      group_interval: 30s
receivers:
  - name: control-room
    webhook_configs:
      - url: http://127.0.0.1:8080/control-room
  - name: maintenance
    webhook_configs:
      - url: http://127.0.0.1:8080/maintenance
