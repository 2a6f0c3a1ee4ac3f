# throng with Mosquitto, Prometheus and Grafana, fed by a simulated station. Every port is published on loopback only.
#   THRONG_HTTP_TOKEN=choose-one docker compose -f deploy/compose/compose.yaml up
# For your own sensors, remove `station`, mount your site file, and give the broker passwords.
name: throng

services:
  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data

  throng:
    image: throng
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    restart: unless-stopped
    stop_grace_period: 1m
    read_only: true
    cap_drop: [ALL]
    depends_on: [mosquitto]
    command:
      - run
      - --config=/etc/throng/site.toml
      - --out=/var/lib/throng
      - --set=http.listen=0.0.0.0:9464
      - --set=mqtt.url=mqtt://mosquitto:1883
    environment:
      THRONG_HTTP_TOKEN: ${THRONG_HTTP_TOKEN:?choose a token for the live page}
    ports: ["127.0.0.1:9464:9464"]
    volumes:
      - ../../config/station.toml:/etc/throng/site.toml:ro
      - throng:/var/lib/throng

  station:
    image: throng
    pull_policy: never
    restart: unless-stopped
    depends_on: [throng]
    command: [sim, "--url=mqtt://mosquitto:1883"]

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../alerts.yml:/etc/alerts.yml:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:11.1.0
    restart: unless-stopped
    depends_on: [prometheus]
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../grafana/datasource.yml:/etc/grafana/provisioning/datasources/throng.yml:ro
      - ../grafana/provider.yml:/etc/grafana/provisioning/dashboards/throng.yml:ro
      - ../grafana/dashboard.json:/etc/grafana/dashboards/throng.json:ro
      - ../grafana/stations.json:/etc/grafana/dashboards/stations.json:ro
      - grafana:/var/lib/grafana

volumes:
  mosquitto:
  throng:
  prometheus:
  grafana:
