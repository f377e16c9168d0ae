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
      - {series: 'rtor_fired_total{instance="spiky"}', values: 0x70}
      - {series: 'rtor_needless_total{instance="spiky"}', values: 0x70}
      - {series: 'rtor_thin_fired_total{instance="spiky"}', values: 0+100x70}
      - {series: 'rtor_thin_needless_total{instance="spiky"}', values: 0+80x70}
      - {series: 'rtor_fired_total{instance="lossy"}', values: 0+10x70}
      - {series: 'rtor_needless_total{instance="lossy"}', values: 0x70}
      - {series: 'rtor_thin_fired_total{instance="lossy"}', values: 0+100x70}
      - {series: 'rtor_thin_needless_total{instance="lossy"}', values: 0+5x70}
      - {series: 'rtor_fired_total{instance="quiet"}', values: 0+1x70}
      - {series: 'rtor_needless_total{instance="quiet"}', values: 0+1x70}
      - {series: 'rtor_thin_fired_total{instance="quiet"}', values: 0x70}
      - {series: 'rtor_thin_needless_total{instance="quiet"}', values: 0x70}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="RtorManyNeedlessRetransmissions", alertstate="firing"})
        eval_time: 70m
        exp_samples: [{labels: '{instance="spiky"}', value: 1}]
