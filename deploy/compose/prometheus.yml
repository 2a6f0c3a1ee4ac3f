rule_files: [../alerts.yml]
scrape_configs:
  - job_name: throng
    scrape_interval: 5s
    static_configs:
      - targets: ["throng:9464"]
