# Scrapes a daemon on the same machine.
rule_files: [alerts.yml]
scrape_configs:
  - job_name: throng
    scrape_interval: 5s
    static_configs:
      - targets: ["127.0.0.1:9464"]
