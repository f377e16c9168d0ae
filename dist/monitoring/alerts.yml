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

      - alert: RtorWorseThanControl
        expr: rtor_worse_than_control == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.cgroup }} on {{ $labels.instance }} is worse than control"
          description: >-
            Its connections with rtor are slower than those without. `rtor stats` with the cgroup
            shows where, and attaching it with --share 0 backs out.
