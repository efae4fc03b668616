# Merge these two blocks into Prometheus's own config. See docs/monitoring.md.
rule_files:
  - prometheus-alerts.yml

scrape_configs:
  # The alerts and the dashboard know the service by this name.
  - job_name: reefcast
    # Each scrape reads every site's health from the database.
    scrape_interval: 1m
    scrape_timeout: 30s
    static_configs:
      - targets: ['127.0.0.1:8080']
    # With server.token_env:
    # authorization:
    #   credentials_file: /etc/prometheus/reefcast-token
