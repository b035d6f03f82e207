scrape_configs:
  - job_name: motes
    scrape_interval: 10s
    static_configs:
      - targets: ["server:8080"]
