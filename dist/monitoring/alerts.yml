# Prometheus alert rules for the metrics of `rtor stats --prometheus`.
groups:
  - name: rtor
    rules:
      - alert: RtorNotLoaded
        expr: rtor_loaded == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: rtor is not loaded on {{ $labels.instance }}
          description: New connections get the default algorithm. `rtor status` says more.

      - alert: RtorNotInForce
        expr: rtor_healthy == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Something that was asked of rtor on {{ $labels.instance }} is not in force
          description: "`rtor status --health` names the cause, and the command that mends it."

      # The second condition keeps a handful of retransmissions from raising it.
      - alert: RtorManyNeedlessRetransmissions
        expr: |
          (increase(rtor_needless_total[30m]) + increase(rtor_thin_needless_total[30m]))
            / (increase(rtor_fired_total[30m]) + increase(rtor_thin_fired_total[30m])) > 0.5
          and increase(rtor_fired_total[30m]) + increase(rtor_thin_fired_total[30m]) > 1000
        for: 30m
        labels:
          severity: info
        annotations:
          summary: Most of rtor's early retransmissions on {{ $labels.instance }} are needless
          description: >-
            ACKs are late there more often than segments are lost. `rtor sockets` shows the
            connections; leave their path out, or raise floor_min_ms.
