# For `promtool test rules`.
rule_files: [../../dist/monitoring/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'rtor_healthy{instance="broken"}', values: 0x10}
      - {series: 'rtor_healthy{instance="mended"}', values: 0x7 1x2}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="RtorNotInForce", alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="broken"}', value: 1}]

  - interval: 1m
    input_series:
      - {series: 'rtor_loaded{instance="down"}', values: 0x10}
      - {series: 'rtor_loaded{instance="up"}', values: 1x10}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="RtorNotLoaded", alertstate="firing"})
        eval_time: 10m
        exp_samples: [{labels: '{instance="down"}', value: 1}]

  - interval: 1m
    input_series:
      - {series: 'rtor_worse_than_control{cgroup="/hurt"}', values: 1x20}
      - {series: 'rtor_worse_than_control{cgroup="/helped"}', values: 0x20}
      - {series: 'rtor_worse_than_control{cgroup="/by-chance"}', values: 0x14 1x5}
    promql_expr_test:
      - expr: count by (cgroup) (ALERTS{alertname="RtorWorseThanControl", alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{cgroup="/hurt"}', value: 1}]
